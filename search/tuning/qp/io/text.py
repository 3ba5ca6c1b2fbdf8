"""Text files: an array as CSV or Matrix Market, a problem as MPS or LP, and the log of C code."""

import itertools
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse as sp

from certifier import InputError
from certifier.support.text import counted
from lasso_bench.readers.cells import is_missing, parse_number
from lasso_bench.readers.damage import reporting_damage
from lasso_bench.readers.delimited import read_rows
from lasso_bench.readers.options import Options
from lasso_bench.readers.text import TextFile
from search.tuning.qp.io.recording import Recording
from search.tuning.qp.problem import Array, check_bytes
from search.workspace.progress import say

LOG_START = "osqp log"
_DETECT = Options((), (), None, None, None, None, None, None, "error", (), (), (), None)
_COMMENT = re.compile(r"\s*(#(?![A-Z/0]+[!?]|N/A|NV)|%|//)")  # but no spreadsheet's #DIV/0!


def _text(path: Path) -> TextFile:
    try:
        return TextFile.open(path, _DETECT)
    except InputError:
        raise InputError("not a text file: it holds bytes of zero") from None


def lines_of(path: Path) -> Iterator[str]:
    """Whatever the encoding, line ends and compression."""
    size = 0
    for line in _text(path).lines():
        check_bytes(size := size + len(line))
        yield line


def delimiter_of(path: Path, usual: str = ",") -> str:
    """`usual`, that of the other files, tells a column of numbers like 1,5 from two columns."""
    lines = (line.strip() for line in lines_of(path) if not _COMMENT.match(line))
    sample = list(itertools.islice(filter(None, lines), 20))
    sample = [line for line in sample if not re.search("[a-df-z]{4}", line.lower())] or sample
    for mark in "\t;|":
        if any(mark in line for line in sample):
            return mark
    if any(re.search(r"\d +[-+.\d]", line) for line in sample):
        return " "
    return usual if all(line.count(",") <= 1 and "." not in line for line in sample) else ","


def read_table(path: Path, usual: str) -> Array:
    """Numbers, perhaps below a header and beside the rows' labels."""
    delimiter, decimals = delimiter_of(path, usual), ".,"
    rows: list[Array] = []
    has_labels, size = False, 0
    table = read_rows(_text(path), delimiter)
    table = (row for row in table if not _COMMENT.match(row[1][0]))
    for (line, cells), after in itertools.pairwise(itertools.chain(table, [(0, [])])):
        if not rows and _is_header(cells, after[1]):
            has_labels = not cells[0].strip()
            continue
        if not rows and len(cells) > 1 and after[1] and cells == [*map(str, range(len(cells)))]:
            say(f"note: {path}: line {line} is read as numbers; if it is a header, delete it")
        cells = cells[has_labels:]
        if rows and len(cells) != len(rows[0]):
            raise InputError(
                f"line {line} has {counted(len(cells), 'number')}, but those above {len(rows[0])}"
            )
        try:
            rows.append(np.array(cells, float))
        except ValueError:
            rows.append(np.array([_number(cell, line) for cell in cells]))
        # Beside a decimal comma, a point could part the thousands.
        joined = " ".join(cells)
        decimals = "".join(mark for mark in decimals if mark not in joined)
        if not decimals:
            raise InputError(f"line {line}: numbers have both points and commas; use points only")
        check_bytes(size := size + 8 * len(cells))
    if not rows:
        raise InputError("holds no numbers; fill it, or delete it")
    return np.array(rows)


def _is_header(cells: list[str], below: list[str]) -> bool:
    # pandas numbers the columns from 0, and writes every other number with a point.
    numbers = [cell for cell in cells if cell.strip()]
    if numbers == [str(k) for k in range(len(numbers))]:
        is_float = all("." in cell or "e" in cell or "inf" in cell for cell in below)
        is_padded = len(cells) > 1 or any(cell.endswith((".0", "inf")) for cell in below)
        return not cells[0].strip() or (bool(below) and is_float and is_padded)
    is_data = r"\s*[-+−($€]?\s*([.,]?\d|inf(inity)?\s*$|∞)"
    return not any(re.match(is_data, cell.lower()) or is_missing(cell) for cell in numbers)


def _number(cell: str, line: int) -> float:
    if infinite := re.fullmatch(r"([-−]?)\+?(inf|infinity|∞)", cell.strip().lower()):
        return -np.inf if infinite[1] else np.inf
    value = parse_number(cell, "," if "," in cell else ".")
    if value is None:
        raise InputError(f"line {line}: {cell.strip()[:30]!r} is not a number")
    return value


def read_market(path: Path) -> Any:
    with reporting_damage("Matrix Market"), tempfile.TemporaryDirectory() as folder:
        plain = _plain_copy(path, Path(folder, "plain.mtx"))
        _, _, entries, layout, *_ = scipy.io.mminfo(plain)
        check_bytes(entries * (16 if layout == "coordinate" else 8))
        return scipy.io.mmread(plain)


def _plain_copy(path: Path, copy: Path) -> str:
    with copy.open("w", encoding="utf-8", newline="\n") as file:
        for line in lines_of(path):
            # The libraries would read 1,5 as 1, and say nothing.
            if not line.startswith(("%", "*", "\\")) and (
                comma := re.search(r"(?<!\S)[-+]?\d+,\d+", line)
            ):
                raise InputError(f"{comma[0]} has a comma; write numbers with a decimal point")
            file.write(line if line.endswith("\n") else line + "\n")
    return str(copy)


def read_model(path: Path, suffix: str) -> dict[str, Any]:
    """Through HiGHS, which goes by a file's ending, and knows QPS as MPS."""
    import highspy

    highs, complaints = highspy.Highs(), []
    highs.setOptionValue("log_to_console", False)
    highs.setOptionValue("small_matrix_value", 1e-12)
    highs.cbLogging.subscribe(lambda event: complaints.append(" ".join(event.message.split())))
    with tempfile.TemporaryDirectory() as folder:
        copy = _plain_copy(path, Path(folder, "model.lp" if suffix == ".lp" else "model.mps"))
        status = highs.readModel(copy)
    complaints = [each for each in complaints if each.startswith(("WARNING", "ERROR"))]
    complaints = [each.split(":", 1)[-1].strip().replace(copy, path.name) for each in complaints]
    lp, hessian = highs.getLp(), highs.getModel().hessian_
    lost = [each for each in complaints if "ignored" in each and "|value" not in each]
    if status == highspy.HighsStatus.kError or not lp.num_col_ or lost:
        cause = [*lost, *complaints, "it has no variables"][0]
        raise InputError(f"not a readable {suffix} file ({cause})")
    if complaints:
        say(f"note: {path}: {complaints[0]}")
    if any(kind != highspy.HighsVarType.kContinuous for kind in lp.integrality_):
        raise InputError("not convex: it has integer variables")
    n, sign = lp.num_col_, -1 if lp.sense_ == highspy.ObjSense.kMaximize else 1
    arrays = {"P": None, "q": sign * np.array(lp.col_cost_), "r": sign * lp.offset_}
    if hessian.dim_:  # the columns of the lower triangle are the rows of the upper one
        arrays["P"] = sign * sp.csr_matrix((hessian.value_, hessian.index_, hessian.start_), (n, n))
    if lp.num_row_:
        A = lp.a_matrix_
        arrays["A"] = sp.csc_matrix((A.value_, A.index_, A.start_), (lp.num_row_, n))
        arrays |= {"l": lp.row_lower_, "u": lp.row_upper_}
    if np.isfinite([lp.col_lower_, lp.col_upper_]).any():
        arrays |= {"lb": lp.col_lower_, "ub": lp.col_upper_}
    return arrays | {"maximise": sign < 0}


def read_log(path: Path) -> dict[str, Any]:
    """A line is an array's name and its new numbers, and the line "solve" ends an instance."""
    recording = Recording()
    texts: dict[str, str] = {}
    for number, line in enumerate(lines_of(path), 1):
        name, text = [*line.split(maxsplit=1), "", ""][:2]
        if name == "solve":
            recording.note_solve()
        elif not line.endswith("\n"):
            say(f"note: {path}: the last step is cut short, and is left out")
        elif name and line.strip() != LOG_START and texts.get(name) != text:
            try:
                recording.current[name], texts[name] = np.array(text.split(), float), text
            except ValueError as error:
                raise InputError(f"line {number}: {error}") from None
    return recording.arrays
