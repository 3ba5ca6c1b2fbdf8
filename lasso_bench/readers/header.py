"""Find which of a table's first rows is its header, among titles, comments and data."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from certifier.support.errors import InputError
from lasso_bench.readers.cells import Row, is_missing, is_number, is_text
from lasso_bench.readers.names import column_name, fold
from lasso_bench.readers.numeric_header import RowKind, classify_numeric_row
from lasso_bench.readers.options import Options

_TYPING_ROWS = 20  # of data, which show the columns that hold numbers
_LOOKAHEAD_ROWS = 10  # in which a fuller header may follow a line that names the target


@dataclass(frozen=True)
class TableTop:
    """The first rows of a table, and what is known about how they were written."""

    rows: Sequence[Row]
    width: int  # of most rows that hold numbers
    delimiter: str
    raw_line: Callable[[int], str]  # returns a line as it is in the file, with its quotes

    def names_in(self, row: Row) -> list[str]:
        """Return the column names that a row gives if it is the header."""
        names = [column_name(cell) for cell in row.cells]
        # numpy.savetxt writes its header as a comment.
        if names[0] == "#" and self.delimiter == " " and len(names) > self.width:
            del names[0]
        names[0] = names[0].removeprefix("# ")
        return names


class TableStart(NamedTuple):
    """The positions, among a table's first rows, of its header and of its first row of data."""

    header: int | None
    data: int


def is_comment(cells: Sequence[str]) -> bool:
    """Return whether a row is a comment. A row of data may start with "#N/A" or "#12" too."""
    first = cells[0]
    if not first.startswith("#") or is_missing(first):
        return False
    if first == "#" or first.startswith("# "):
        return True
    _, *others = cells
    return not any(map(is_number, others))


def find_header(top: TableTop, options: Options) -> TableStart:
    """Locate a table's header and its first row of data. Raise InputError if they are in doubt.

    The header is the row that names the targets, or else the last row of text above the numbers.
    """
    targets = {fold(name) for name in options.targets if not is_number(name)}
    is_numeric = _numeric_columns(top)
    header = None
    for position, row in enumerate(top.rows):
        if targets and _is_header_with_targets(top, position, targets):
            return TableStart(header=position, data=position + 1)
        if is_comment(row.cells):
            if len(top.names_in(row)) == top.width:
                header = position
            continue

        # Only the cells above columns of numbers can tell a header from data.
        cells = [cell for cell, numeric in zip(row.cells, is_numeric, strict=False) if numeric]
        has_numbers = any(map(is_number, cells))
        has_words = any(map(is_text, cells))
        if _is_title(row, top.width, has_numbers=has_numbers, has_words=has_words):
            continue
        if has_words and not has_numbers:
            if header is not None and not targets and not is_comment(top.rows[header].cells):
                raise InputError(
                    f"line {top.rows[header].line} or line {row.line} could be the header; "
                    "give --header-line, or name the target"
                )
            header = position
            continue

        # This row holds numbers or only missing values. Below a header, it is data.
        if header is not None:
            return TableStart(header=header, data=header + 1)
        kind = classify_numeric_row(
            top.names_in(row),
            line=row.line,
            below=top.rows[position + 1 :],
            width=top.width,
            requested=(*options.targets, *options.drop),
            raw_line=top.raw_line,
        )
        if kind is RowKind.HEADER:
            return TableStart(header=position, data=position + 1)
        if kind is RowKind.DATA and not has_words:
            return TableStart(header=None, data=position)
        detail = f" (no cell of it is {options.targets[0]!r})" if targets else ""
        raise InputError(
            f"line {row.line} could be the header or data{detail}; "
            f"give --header-line {row.line}, or --header-line 0 if it is data"
        )
    return TableStart(header=header, data=len(top.rows))


def _numeric_columns(top: TableTop) -> list[bool]:
    """Return for each column whether it holds a number, judging by rows well below any header."""
    middle = len(top.rows) // 2
    rows = top.rows[middle : middle + _TYPING_ROWS]
    return [
        any(column < len(row.cells) and is_number(row.cells[column]) for row in rows)
        for column in range(top.width)
    ]


def _is_header_with_targets(top: TableTop, position: int, targets: Collection[str]) -> bool:
    """Return whether the row at a position is at least half filled and names all the targets.

    Return False if a row shortly below names them too, is at least as long and holds no number.
    That row is then the header, and this one is a remark such as "Target,y".
    """

    def names_targets(row: Row) -> bool:
        return set(map(fold, top.names_in(row))).issuperset(targets)

    row = top.rows[position]
    if _count_filled(row) < max(2, top.width / 2) or not names_targets(row):
        return False
    for later in top.rows[position + 1 : position + 1 + _LOOKAHEAD_ROWS]:
        is_as_long = len(later.cells) >= len(row.cells)
        if is_as_long and names_targets(later) and not any(map(is_number, later.cells)):
            return False
    return True


def _is_title(row: Row, width: int, *, has_numbers: bool, has_words: bool) -> bool:
    """Return whether a row is a short line that starts with text, such as "Year,2024".

    `has_numbers` and `has_words` describe the row's cells above the table's columns of numbers.
    """
    if has_numbers and not has_words:
        return False
    is_mostly_empty = _count_filled(row) <= max(1, width / 2)
    ends_early = has_numbers and len(row.cells) < width
    if not is_mostly_empty and not ends_early:
        return False
    first_filled = next(cell for cell in row.cells if cell.strip())
    return is_text(first_filled)


def _count_filled(row: Row) -> int:
    return sum(bool(cell.strip()) for cell in row.cells)
