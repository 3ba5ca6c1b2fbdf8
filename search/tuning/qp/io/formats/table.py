"""Read one matrix or vector from a delimited text file, such as P.csv."""

import itertools
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from certifier import InputError
from certifier.support.text import counted
from lasso_bench.readers.cells import is_missing, parse_number
from lasso_bench.readers.delimited import read_rows
from search.tuning.qp.io.formats.data_file import DataFile, stem_of
from search.tuning.qp.io.formats.text import open_text, read_lines
from search.tuning.qp.validation.arrays import Array, NamedArrays
from search.tuning.qp.validation.limits import BYTES_PER_NUMBER, check_bytes
from search.workspace.progress import say

SUFFIXES = (".csv", ".tsv", ".txt", ".dat")

_SAMPLE_LINES = 20  # from which the delimiter is detected
_COMMENT = re.compile(r"\s*(#(?![A-Z/0]+[!?]|N/A|NV)|%|//)")  # but not a spreadsheet's #DIV/0!
_WORD = re.compile("[a-df-z]{4}")  # without e, which may mark an exponent
_SPACE_BETWEEN_NUMBERS = re.compile(r"\d +[-+.\d]")
_START_OF_NUMBER = re.compile(r"\s*[-+−($€]?\s*([.,]?\d|inf(inity)?\s*$|∞)")
_INFINITY = re.compile(r"(?P<minus>[-−]?)\+?(inf|infinity|∞)")
_MAX_CELL_IN_MESSAGE = 30  # characters


class _Row(NamedTuple):
    line_number: int
    cells: list[str]


def detect_delimiter(path: Path, usual: str = ",") -> str:
    """Guess the delimiter of a table of numbers from its first lines.

    A line such as 1,5 may be two numbers, or one with a decimal comma. If all the lines are like
    that, return `usual`, the delimiter of the other tables in the folder.
    """
    sample = _sample_lines(path)
    for delimiter in ("\t", ";", "|"):
        if any(delimiter in line for line in sample):
            return delimiter
    if any(_SPACE_BETWEEN_NUMBERS.search(line) for line in sample):
        return " "
    may_be_one_column = all(line.count(",") <= 1 and "." not in line for line in sample)
    return usual if may_be_one_column else ","


def read_table(file: DataFile) -> list[NamedArrays]:
    """Read a table of numbers as one array, and name it after the file.

    Comments, a header and a column of row labels are skipped.
    """
    rows: list[Array] = []
    has_point = False
    has_comma = False
    size = 0
    for line_number, cells in _data_rows(file):
        if rows and len(cells) != len(rows[0]):
            raise InputError(
                f"line {line_number} has {counted(len(cells), 'number')}, "
                f"but those above {len(rows[0])}"
            )
        rows.append(_parse_row(cells, line_number))
        text = " ".join(cells)
        has_point = has_point or "." in text
        has_comma = has_comma or "," in text
        if has_point and has_comma:  # beside a decimal comma, a point could separate thousands
            raise InputError(
                f"line {line_number}: numbers have both points and commas; use points only"
            )
        size += BYTES_PER_NUMBER * len(cells)
        check_bytes(size)
    if not rows:
        raise InputError("holds no numbers; fill it, or delete it")
    return [{stem_of(file.path): np.array(rows)}]


def _sample_lines(path: Path) -> list[str]:
    """Return the first lines that are no comments, without those that have words if any remain."""
    stripped = (line.strip() for line in read_lines(path) if not _COMMENT.match(line))
    sample = list(itertools.islice(filter(None, stripped), _SAMPLE_LINES))
    without_words = [line for line in sample if not _WORD.search(line.lower())]
    return without_words or sample


def _data_rows(file: DataFile) -> Iterator[_Row]:
    """Yield the rows of a table below its header, without the column of row labels."""
    end = _Row(line_number=0, cells=[])
    rows = itertools.chain(_rows_without_comments(file), [end])
    is_above_data = True
    label_columns = 0
    for row, row_below in itertools.pairwise(rows):
        if is_above_data:
            if _is_header(row.cells, row_below.cells):
                label_columns = 1 if _has_blank_corner(row.cells) else 0
                continue
            is_above_data = False
            if len(row.cells) > 1 and row_below.cells and _count_from_zero(row.cells):
                say(
                    f"note: {file.path}: line {row.line_number} is read as numbers; "
                    "if it is a header, delete it"
                )
        yield _Row(row.line_number, row.cells[label_columns:])


def _rows_without_comments(file: DataFile) -> Iterator[_Row]:
    delimiter = detect_delimiter(file.path, file.usual_delimiter)
    for line_number, cells in read_rows(open_text(file.path), delimiter):
        if not _COMMENT.match(cells[0]):
            yield _Row(line_number, cells)


def _is_header(cells: list[str], cells_below: list[str]) -> bool:
    """Return whether a row holds column names, or pandas' column numbers, and not data."""
    filled = [cell for cell in cells if cell.strip()]
    if _count_from_zero(filled):
        return _has_blank_corner(cells) or _are_floats_from_pandas(cells_below, len(cells))
    return not any(_START_OF_NUMBER.match(cell.lower()) or is_missing(cell) for cell in filled)


def _has_blank_corner(header: list[str]) -> bool:
    """Return whether a header's first cell is blank, as it is above a column of row labels."""
    return not header[0].strip()


def _count_from_zero(cells: list[str]) -> bool:
    """Return whether the cells are 0, 1, 2 and so on, which is how pandas names its columns."""
    return cells == [str(number) for number in range(len(cells))]


def _are_floats_from_pandas(cells: list[str], columns: int) -> bool:
    """Return whether a row is written as pandas writes floats, never as bare integers."""
    if not cells or not all("." in cell or "e" in cell or "inf" in cell for cell in cells):
        return False
    # A single 0 above 0.5 may well be data. Above 1.0, the same writer would have put 0.0.
    return columns > 1 or any(cell.endswith((".0", "inf")) for cell in cells)


def _parse_row(cells: list[str], line_number: int) -> Array:
    try:
        return np.array(cells, float)
    except ValueError:  # the slow way also understands decimal commas and signs such as ∞
        return np.array([_parse_cell(cell, line_number) for cell in cells])


def _parse_cell(cell: str, line_number: int) -> float:
    infinity = _INFINITY.fullmatch(cell.strip().lower())
    if infinity:
        return -np.inf if infinity["minus"] else np.inf
    decimal_mark = "," if "," in cell else "."
    value = parse_number(cell, decimal_mark)
    if value is None:
        shown = cell.strip()[:_MAX_CELL_IN_MESSAGE]
        raise InputError(f"line {line_number}: {shown!r} is not a number")
    return value
