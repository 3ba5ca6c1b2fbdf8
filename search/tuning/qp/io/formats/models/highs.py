"""Read a quadratic program from a QPS, MPS or LP file, with the parser of HiGHS."""

import re
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from certifier import InputError
from search.tuning.qp.io.formats.data_file import DataFile
from search.tuning.qp.io.formats.models import lp, mps
from search.tuning.qp.io.formats.models.rewritten import RewrittenModel, not_continuous, unescape
from search.tuning.qp.io.formats.models.series import LABELS, Labels
from search.tuning.qp.io.formats.text import read_lines
from search.tuning.qp.validation.arrays import NamedArrays

_SMALLEST_ENTRY = 1e-12  # HiGHS drops smaller matrix entries


def read_model(file: DataFile) -> list[NamedArrays]:
    """Return the named arrays of the quadratic program in a QPS, MPS or LP file, with its `Labels`.

    Raise InputError if part of the file would be lost, or has no place in a quadratic program.
    """
    import highspy

    # HiGHS chooses its parser by the suffix, and knows QPS as MPS.
    if file.suffix == ".lp":
        rewritten, copy_name = lp.rewrite(read_lines(file.path)), "model.lp"
    else:
        rewritten, copy_name = mps.rewrite(read_lines(file.path)), "model.mps"
    highs = highspy.Highs()
    status, complaints = _load(highs, rewritten, copy_name)
    model = highs.getLp()
    data_losses = [complaint for complaint in complaints if _reports_lost_data(complaint)]
    if status == highspy.HighsStatus.kError or model.num_col_ == 0 or data_losses:
        causes = data_losses or complaints or ["it has no variables"]
        raise InputError(f"not a readable {file.suffix} file ({causes[0]})")

    variables = [unescape(name) for name in model.col_names_]
    for variable, kind in zip(variables, model.integrality_, strict=False):
        if kind == highspy.HighsVarType.kSemiContinuous:
            raise InputError(not_continuous("semi-continuous", example=variable))
        if kind != highspy.HighsVarType.kContinuous:
            raise InputError(not_continuous("integer", example=variable))
    maximise = model.sense_ == highspy.ObjSense.kMaximize
    arrays = _named_arrays(model, highs.getModel().hessian_, maximise)
    for row, (lower, upper) in rewritten.ranges.items():
        arrays["l"][row] = lower
        arrays["u"][row] = upper
    arrays[LABELS] = Labels(variables, rewritten.row_names, [*rewritten.notes, *complaints])
    return [arrays]


def _load(highs: Any, rewritten: RewrittenModel, copy_name: str) -> tuple[Any, list[str]]:
    """Load a model into a Highs object, and return the status with the warnings and errors."""
    log: list[str] = []
    highs.setOptionValue("log_to_console", False)
    highs.setOptionValue("small_matrix_value", _SMALLEST_ENTRY)
    highs.cbLogging.subscribe(lambda event: log.append(event.message))
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, copy_name)
        with copy.open("w", encoding="utf-8", newline="\n") as stream:
            stream.writelines(rewritten.text)
        status = highs.readModel(str(copy))
    # On an LP file, HiGHS gives the place as an arrow to the file, above a drawing of the line.
    place = re.compile(rf"\s*--> {re.escape(str(copy))}:(\d+):.*", re.DOTALL)
    log = [place.sub(r", on line \1", message).replace(str(copy), "it") for message in log]
    return status, [unescape(text) for text in _warnings_and_errors(log)]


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


def _named_arrays(model: Any, hessian: Any, maximise: bool) -> NamedArrays:
    """Convert a HighsLp and a HighsHessian to the arrays of a minimisation problem."""
    n = model.num_col_
    sign = -1 if maximise else 1
    arrays = {"P": None, "q": sign * np.array(model.col_cost_), "r": sign * model.offset_}
    if hessian.dim_:
        # HiGHS stores the columns of the lower triangle, which are the rows of the upper one.
        upper = sp.csr_matrix((hessian.value_, hessian.index_, hessian.start_), (n, n))
        arrays["P"] = sign * upper
    if model.num_row_:
        A = model.a_matrix_
        arrays["A"] = sp.csc_matrix((A.value_, A.index_, A.start_), (model.num_row_, n))
        arrays["l"] = np.array(model.row_lower_)
        arrays["u"] = np.array(model.row_upper_)
    if np.isfinite([model.col_lower_, model.col_upper_]).any():
        arrays["lb"] = np.array(model.col_lower_)
        arrays["ub"] = np.array(model.col_upper_)
    arrays["maximise"] = maximise
    return arrays
