"""Decide whether a table's first row of numbers is a header, such as 0,1,2 or years, or is data."""

import itertools
from collections.abc import Callable, Sequence
from enum import Enum, auto

from lasso_bench.readers.cells import Row, is_number, is_text, parse_number
from lasso_bench.readers.names import is_index_name

_EXAMINED_CELLS = 30  # at the start of a row
_DIFFERENCE_DIGITS = 9  # decimals to which differences are rounded before they are compared
_MAX_PARSED_DIGITS = 18

# Numbers that rise or fall throughout may be chance, unless there are at least so many differences.
_SHORT_RUN = 3  # with other evidence
_LONG_RUN = 7  # without


class RowKind(Enum):
    HEADER = auto()
    DATA = auto()
    AMBIGUOUS = auto()  # the user must say


def classify_numeric_row(
    names: Sequence[str],
    *,
    line: int,
    below: Sequence[Row],
    width: int,
    requested: Sequence[str],
    raw_line: Callable[[int], str],
) -> RowKind:
    """Decide whether a table's first row with numbers is its header, by comparing it with the rest.

    `names` are the row's cells, and `width` is the length of most rows. `requested` are columns
    that the user named. `raw_line(number)` returns a line of the file with its quotes.
    """
    if not below:
        return RowKind.DATA
    if any(name in names and not _could_be_position(name, width) for name in requested):
        return RowKind.HEADER

    corner = names[0]
    differences = _differences(names)
    are_rising_integers = bool(differences) and min(differences) > 0 and _are_integers(names)
    counts_by_one = set(differences) == {1}
    if (not corner or len(names) == width - 1) and start_with_row_labels(below):
        if are_rising_integers and (counts_by_one or not corner):
            return RowKind.HEADER  # as R and pandas write, above their row names
        if not corner or all(len(row.cells) == width for row in below):
            return RowKind.AMBIGUOUS

    if not are_rising_integers:
        return RowKind.AMBIGUOUS if _looks_like_axis(differences, below) else RowKind.DATA

    is_quoted = raw_line(line).endswith('"') and not raw_line(below[0].line).endswith('"')
    if is_quoted or (is_text(corner) and is_index_name(corner)):
        return RowKind.HEADER
    if _looks_like_numbering(names, differences, below):
        return RowKind.AMBIGUOUS
    return RowKind.DATA


def start_with_row_labels(rows: Sequence[Row], *, any_order: bool = True) -> bool:
    """Return whether the first cells of the rows are labels: mostly text, or distinct integers.

    Unless `any_order`, integers must count up from 0 or 1.
    """
    labels = [row.cells[0].strip() for row in rows]
    numbers = [label for label in labels if is_number(label)]
    if 2 * len(numbers) < len(labels):
        return 2 * sum(map(is_text, labels)) > len(labels)
    if any_order:
        return all(map(str.isdecimal, numbers)) and len(set(numbers)) == len(numbers)
    from_zero = [str(number) for number in range(len(numbers))]
    from_one = [str(number + 1) for number in range(len(numbers))]
    return numbers in (from_zero, from_one)


def _could_be_position(name: str, width: int) -> bool:
    return name.isdecimal() and 1 <= int(name[:_MAX_PARSED_DIGITS]) <= width


def _looks_like_axis(differences: Sequence[float], below: Sequence[Row]) -> bool:
    """Return whether a row looks like a header of axis values, such as a spectrum's wavelengths.

    Its numbers must rise or fall throughout, unlike those of most rows `below`. `differences` are
    those between its successive numbers.
    """
    if len(differences) < _SHORT_RUN or not _are_monotone(differences):
        return False
    monotone_rows = sum(_are_monotone(_differences(row.cells)) for row in below)
    if 2 * monotone_rows > len(below):
        return False
    return len(differences) >= _LONG_RUN or _is_unusually_even(differences, below)


def _looks_like_numbering(
    names: Sequence[str], differences: Sequence[float], below: Sequence[Row]
) -> bool:
    """Return whether a row of rising integers may be a header that numbers the columns.

    It may if it is too regular, or too unlike the rows `below`, to be data. `names` are its cells,
    and `differences` those between its successive numbers.
    """
    numbers = [name for name in names if is_number(name)]
    if numbers[0] == "0" and set(differences) == {1}:
        return True
    if _is_unusually_even(differences, below) and (len(differences) > 1 or numbers == ["1", "2"]):
        return True
    integer_rows = [row for row in below if _are_integers(row.cells)]
    if any(_are_monotone(_differences(row.cells)) for row in integer_rows):
        return False
    min_run = _LONG_RUN if integer_rows else _SHORT_RUN
    return len(differences) >= min_run


def _is_unusually_even(differences: Sequence[float], below: Sequence[Row]) -> bool:
    """Return whether a row's numbers are evenly spaced, in a way that most rows below are not."""
    if len(set(differences)) != 1:
        return False
    same_spacing = sum(_differences(row.cells) == differences for row in below)
    return 2 * same_spacing <= len(below)


def _differences(cells: Sequence[str]) -> list[float]:
    """Return the differences between successive numbers at the start of a row."""
    parsed = (parse_number(cell.replace(",", "."), ".") for cell in cells[:_EXAMINED_CELLS])
    pairs = itertools.pairwise(number for number in parsed if number is not None)
    return [round(second - first, _DIFFERENCE_DIGITS) for first, second in pairs]


def _are_monotone(differences: Sequence[float]) -> bool:
    return bool(differences) and (min(differences) > 0 or max(differences) < 0)


def _are_integers(cells: Sequence[str]) -> bool:
    """Return whether all the numbers at the start of a row are written with digits alone."""
    return all(cell.strip().isdecimal() for cell in cells[:_EXAMINED_CELLS] if is_number(cell))
