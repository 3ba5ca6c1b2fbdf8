"""Find the columns of a table that the user named with --target, --drop and similar flags."""

import difflib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from certifier.support.errors import InputError
from lasso_bench.inputs import listing
from lasso_bench.readers.cells import Row
from lasso_bench.readers.names import display_names, find_matches
from lasso_bench.readers.options import Options

_POSITION_PREFIX = "column "  # "column 3" is the third, even if another column is called "3"
_MAX_POSITION_DIGITS = 9
_MAX_LISTED_COLUMNS = 12
_MAX_LISTED_MATCHES = 5
_MIN_SIMILARITY = 0.7  # of a name that is suggested in place of a misspelt one


@dataclass(frozen=True)
class ColumnSelection:
    """The positions of the columns that --target, --drop, --keep and --categorical name."""

    targets: list[int]
    dropped: set[int] = field(default_factory=set)
    kept: set[int] = field(default_factory=set)
    categorical: set[int] = field(default_factory=set)

    def is_required(self, column: int) -> bool:
        """Return whether the user asked for a column, so that it must not be left out."""
        return column in self.targets or column in self.kept or column in self.categorical

    def feature_count(self, columns: int) -> int:
        """Return how many of a table's columns are neither targets nor dropped."""
        return columns - len(self.targets) - len(self.dropped)

    def without_dropped(self, rows: Iterable[Row]) -> Iterator[Row]:
        for line, cells in rows:
            used = [cell for column, cell in enumerate(cells) if column not in self.dropped]
            yield Row(line, used)


def select_columns(header: Sequence[str], options: Options, notes: list[str]) -> ColumnSelection:
    """Find the columns that the options name in a table's header.

    If one is not found, the error includes the notes so far, since they may explain why.
    """
    names = display_names(header)
    requested = [*options.targets, *options.drop, *options.keep, *options.categorical]
    positions = _numbers_meant_as_positions(requested, names)
    if positions:
        notes.append(f"took {listing(sorted(positions))} as positions of columns, not as names")

    def find_all(wanted_names: Sequence[str], flag: str) -> list[int]:
        columns = []
        for wanted in wanted_names:
            if wanted in positions:
                wanted = _POSITION_PREFIX + wanted
            columns.append(find_column(wanted, names, flag))
        return columns

    try:
        if not options.targets:
            raise InputError(f"name the right-hand side with --target {_list_columns(names)}")
        selection = ColumnSelection(
            targets=find_all(options.targets, "--target"),
            dropped=set(find_all(options.drop, "--drop")),
            kept=set(find_all(options.keep, "--keep")),
            categorical=set(find_all(options.categorical, "--categorical")),
        )
    except InputError as error:
        raise InputError("; ".join([str(error), *notes])) from error
    _check_no_conflict(selection, names)
    return selection


def _numbers_meant_as_positions(requested: Sequence[str], names: Sequence[str]) -> set[str]:
    """Return the numbers in `requested` that select a column by position, and not by name.

    This matters if the column `names` are numbers too. If some requested numbers are names and some
    are not, and all are valid positions, return them all. Otherwise return an empty set.
    """
    numbers = {wanted for wanted in requested if wanted.isdecimal()}
    also_names = {number for number in numbers if number in names}
    is_mixed = bool(also_names) and also_names < numbers
    if is_mixed and all(_is_position(number, names) for number in numbers):
        return numbers
    return set()


def _check_no_conflict(selection: ColumnSelection, names: Sequence[str]) -> None:
    """Raise InputError if a column is in --drop and in another flag, or is a target twice."""
    conflicts = [column for column in selection.dropped if selection.is_required(column)]
    for position, column in enumerate(selection.targets):
        if column in selection.targets[:position]:
            conflicts.append(column)
    if conflicts:
        raise InputError(f"column {names[conflicts[0]]!r} is named twice among the options")


def find_column(wanted: str, names: Sequence[str], flag: str) -> int:
    """Return the position of the column that has this name or, failing that, this number from 1.

    Raise InputError, which mentions the flag, if there is none or more than one.
    """
    matches = find_matches(wanted, names)
    if len(matches) == 1:
        return matches[0]
    if matches:
        numbers = " and ".join(str(index + 1) for index in matches[:_MAX_LISTED_MATCHES])
        raise InputError(
            f"{flag} {wanted!r} fits columns {numbers}; name one by its number, as in "
            f"{flag} 'column {matches[-1] + 1}'"
        )
    number = wanted.removeprefix(_POSITION_PREFIX)
    if _is_position(number, names):
        return int(number) - 1
    similar = difflib.get_close_matches(wanted, names, n=1, cutoff=_MIN_SIMILARITY)
    suggestion = f"; did you mean {similar[0]!r}?" if similar else ""
    raise InputError(f"{flag}: no column {wanted!r}{suggestion} {_list_columns(names)}")


def _is_position(text: str, names: Sequence[str]) -> bool:
    return text.isdecimal() and len(text) <= _MAX_POSITION_DIGITS and 1 <= int(text) <= len(names)


def _list_columns(names: Sequence[str]) -> str:
    return f"(columns: {listing(names, _MAX_LISTED_COLUMNS)})"
