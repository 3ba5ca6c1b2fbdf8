"""Put the files of a series in the order of the numbers in their names.

Whether 1.10 is a decimal or a version, and whether a hyphen is a minus, is decided from all the
names together. Where they leave it open and it changes the order, a note says what was assumed.
"""

import datetime
import itertools
import re
from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

from search.workspace.progress import say

_NUMBER = re.compile(r"([-+]?\d+(?:[.,]\d+)*(?:[eE][-+]?\d{1,3}(?![\da-zA-Z]))?)")
_SEPARATORS = ("_", "=", "-", " ", "/", "\\", "(", "[")  # a hyphen after one of these is a minus
_SEVERAL_POINTS = re.compile(r"[.,]\d+[.,]")
_ONLY_IN_DECIMALS = re.compile(r"^-|[.,]0\d|[eE][-+]")  # as in -1, 0.05 and 1e-3
_TRAILING_ZERO = re.compile(r"[.,]\d+0$")  # as in 1.10

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DAY_OR_MONTH = rf"\d\d?|{'|'.join(_MONTHS)}"
_DATE_ENDING_IN_YEAR = re.compile(
    rf"(?<!\d)(?!\d_|\d\d_\d_)({_DAY_OR_MONTH})([-._])({_DAY_OR_MONTH})\2((?:19|20)\d\d)(?!\d)",
    re.IGNORECASE,
)


class _Order(NamedTuple):
    """A sort key for each of some names, and what had to be assumed for it."""

    keys: list[Any]
    assumptions: list[str]


def sort_by_numbers(paths: Sequence[Path]) -> list[Path]:
    """Sort paths by name, with numbers by value: step2 before step10, and t0.15 before t0.2."""
    order = _order_of(paths)
    if order.assumptions:
        say(f"note: {paths[0].parent}: to order the files, {order.assumptions[0]}")
    return [path for _, path in sorted(zip(order.keys, paths, strict=True))]


def undo_alphabetical_order(paths: Sequence[Path]) -> list[Path]:
    """Return paths that the user listed: as given, unless a series is in alphabetical order.

    That is how a shell expands step*.npz, with step10 before step2, and such a series is sorted by
    its numbers. A note tells of that, and of a series that stays in another order than theirs.
    """
    if _follows_numbers(paths):
        return list(paths)
    if _is_alphabetical(paths):
        ordered = sort_by_numbers(paths)
    else:  # perhaps from several patterns
        ordered = []
        for _, group in itertools.groupby(paths, key=lambda path: (path.parent, _series_of(path))):
            series = list(group)
            ordered += sort_by_numbers(series) if _is_alphabetical(series) else series
    moved = [(old, new) for old, new in zip(paths, ordered, strict=True) if old != new]
    if moved:
        later, earlier = moved[0]
        say(
            "note: the files were listed alphabetically, as a shell does, and are taken in the "
            f"order of their numbers: {earlier} before {later}"
        )
    else:
        say(
            "note: the files are taken in the order given, which is not that of their numbers; "
            "to sort them, give their folder or a pattern"
        )
    return ordered


def _series_of(path: Path) -> tuple[str, ...]:
    """Return the text between the numbers of a path, which the files of a series share."""
    return tuple(_NUMBER.split(_DATE_ENDING_IN_YEAR.sub("0", str(path)))[::2])


def _follows_numbers(paths: Sequence[Path]) -> bool:
    """Return whether each series among the paths is in the order of its numbers."""
    keys_by_series = defaultdict(list)
    for path, key in zip(paths, _order_of(paths).keys, strict=True):
        keys_by_series[_series_of(path)].append(key)
    return all(keys == sorted(keys) for keys in keys_by_series.values())


def _is_alphabetical(paths: Sequence[Path]) -> bool:
    """Return whether paths are sorted as text, by Python or by a shell in any usual locale."""
    names = [str(path) for path in paths]
    folded = [name.casefold() for name in names]
    without_punctuation = [re.sub(r"[\W_]", "", name) for name in folded]
    spellings: list[list[Any]] = [list(paths), names, folded, without_punctuation]
    return any(spelling == sorted(spelling) for spelling in spellings)


def _order_of(paths: Sequence[Path]) -> _Order:
    """Return keys that are by turns the text and the numbers of each path."""
    names, assumptions = _with_year_first([str(path) for path in paths])
    keys: list[list[Any]] = [_NUMBER.split(name) for name in names]
    # The numbers that follow the same text are read alike.
    keys_by_text_before = defaultdict(list)
    for key in keys:
        for position in range(1, len(key), 2):
            keys_by_text_before[tuple(key[:position:2])].append(key)
    for text_before, alike in keys_by_text_before.items():
        position = 2 * len(text_before) - 1
        numbers = _values_of([key[position] for key in alike], follow=text_before[-1])
        assumptions += numbers.assumptions
        for key, value in zip(alike, numbers.keys, strict=True):
            key[position] = value
    return _Order(keys, assumptions)


def _values_of(numbers: list[str], follow: str) -> _Order:
    """Read the numbers that `follow` one text in several names, all as decimals or as versions."""
    all_have_hyphen = all(number.startswith("-") for number in numbers)
    if all_have_hyphen and not follow.endswith(_SEPARATORS):  # as in step-1, or in a date
        numbers = [number.removeprefix("-") for number in numbers]
    as_versions = {number: [int(part) for part in re.findall(r"\d+", number)] for number in numbers}
    versions = [as_versions[number] for number in numbers]
    if any(_SEVERAL_POINTS.search(number) for number in as_versions):
        return _Order(versions, [])
    as_decimals = {number: Decimal(number.replace(",", ".")) for number in as_versions}
    decimals = [as_decimals[number] for number in numbers]
    if any(_ONLY_IN_DECIMALS.search(number) for number in as_versions):
        return _Order(decimals, [])

    by_version = sorted(as_versions, key=as_versions.__getitem__)
    for first, second in itertools.pairwise(by_version):
        if as_decimals[first] > as_decimals[second]:
            if any(_TRAILING_ZERO.search(number) for number in as_versions):
                return _Order(versions, [f"numbers are read as versions: {first} before {second}"])
            return _Order(decimals, [f"numbers are read as decimals: {second} before {first}"])
    return _Order(versions, [])


def _with_year_first(names: list[str]) -> _Order:
    """Rewrite the dates in names, such as 31.01.2025, 01-31-2025 or 31-Jan-2025, as 20250131."""
    by_day_first = _with_sortable_dates(names, is_day_first=True)
    by_month_first = _with_sortable_dates(names, is_day_first=False)
    if by_day_first and by_month_first:
        in_day_first_order = sorted(zip(by_day_first, by_month_first, strict=True))
        if [name for _, name in in_day_first_order] != sorted(by_month_first):
            return _Order(by_day_first, ["dates are read as day, month and year"])
    return _Order(by_day_first or by_month_first or names, [])


def _with_sortable_dates(names: list[str], is_day_first: bool) -> list[str] | None:
    """Return the names with their dates rewritten, or None if one is then no date."""

    def sortable(match: re.Match[str]) -> str:
        first, _, second, year = match.groups()
        day, month = (first, second) if is_day_first else (second, first)
        month_number = _MONTHS.index(month.lower()) + 1 if month.isalpha() else int(month)
        return f"{datetime.date(int(year), month_number, int(day)):%Y%m%d}"

    try:
        return [_DATE_ENDING_IN_YEAR.sub(sortable, name) for name in names]
    except ValueError:
        return None
