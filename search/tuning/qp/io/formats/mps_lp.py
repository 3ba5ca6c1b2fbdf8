"""Read a quadratic program from a QPS, MPS or LP file, with the parser of HiGHS."""

import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from certifier import InputError
from search.tuning.qp.io.formats.data_file import DataFile
from search.tuning.qp.io.formats.text import write_plain_copy
from search.tuning.qp.validation.arrays import NamedArrays
from search.workspace.progress import say

_SMALLEST_ENTRY = 1e-12  # HiGHS drops smaller matrix entries


def read_model(file: DataFile) -> list[NamedArrays]:
    """Return the named arrays of the quadratic program in a QPS, MPS or LP file.

    Raise InputError if HiGHS fails or ignores part of the file, or if a variable is an integer.
    """
    import highspy

    highs = highspy.Highs()
    status, complaints = _load(highs, file)
    lp = highs.getLp()
    data_losses = [complaint for complaint in complaints if _reports_lost_data(complaint)]
    if status == highspy.HighsStatus.kError or lp.num_col_ == 0 or data_losses:
        causes = data_losses or complaints or ["it has no variables"]
        raise InputError(f"not a readable {file.suffix} file ({causes[0]})")
    if complaints:
        say(f"note: {file.path}: {complaints[0]}")
    if any(kind != highspy.HighsVarType.kContinuous for kind in lp.integrality_):
        raise InputError("not convex: it has integer variables")
    maximise = lp.sense_ == highspy.ObjSense.kMaximize
    return [_named_arrays(lp, highs.getModel().hessian_, maximise)]


def _load(highs: Any, file: DataFile) -> tuple[Any, list[str]]:
    """Load a file into a Highs object, and return the status with the warnings and errors."""
    log: list[str] = []
    highs.setOptionValue("log_to_console", False)
    highs.setOptionValue("small_matrix_value", _SMALLEST_ENTRY)
    highs.cbLogging.subscribe(lambda event: log.append(event.message))
    with tempfile.TemporaryDirectory() as folder:
        # HiGHS chooses its parser by the suffix, and knows QPS as MPS.
        copy = Path(folder, "model.lp" if file.suffix == ".lp" else "model.mps")
        write_plain_copy(file.path, copy)
        status = highs.readModel(str(copy))
    complaints = [text.replace(str(copy), file.path.name) for text in _warnings_and_errors(log)]
    return status, complaints


def _warnings_and_errors(log: Sequence[str]) -> list[str]:
    """Return the warnings and errors in HiGHS's log, each on one line and without its label."""
    complaints = []
    for message in log:
        line = " ".join(message.split())
        if line.startswith(("WARNING", "ERROR")):
            *_label, text = line.split(":", maxsplit=1)
            complaints.append(text.strip())
    return complaints


def _reports_lost_data(complaint: str) -> bool:
    """Return whether a warning of HiGHS says that it ignored more than a tiny matrix entry.

    HiGHS tells this only in the text of its log.
    """
    return "ignored" in complaint and "|value" not in complaint


def _named_arrays(lp: Any, hessian: Any, maximise: bool) -> NamedArrays:
    """Convert a HighsLp and a HighsHessian to the arrays of a minimisation problem."""
    n = lp.num_col_
    sign = -1 if maximise else 1
    arrays = {"P": None, "q": sign * np.array(lp.col_cost_), "r": sign * lp.offset_}
    if hessian.dim_:
        # HiGHS stores the columns of the lower triangle, which are the rows of the upper one.
        upper = sp.csr_matrix((hessian.value_, hessian.index_, hessian.start_), (n, n))
        arrays["P"] = sign * upper
    if lp.num_row_:
        A = lp.a_matrix_
        arrays["A"] = sp.csc_matrix((A.value_, A.index_, A.start_), (lp.num_row_, n))
        arrays["l"] = lp.row_lower_
        arrays["u"] = lp.row_upper_
    if np.isfinite([lp.col_lower_, lp.col_upper_]).any():
        arrays["lb"] = lp.col_lower_
        arrays["ub"] = lp.col_upper_
    arrays["maximise"] = maximise
    return arrays
