"""Recognise the columns of a table that are no variables: an index, names, dates or remarks."""

import re
from dataclasses import dataclass
from enum import Enum, auto
from typing import TYPE_CHECKING

import numpy as np

from certifier.support.errors import InputError
from lasso_bench.inputs import Array, Mask
from lasso_bench.readers.cells import is_date, is_missing
from lasso_bench.readers.names import as_argument, fold, is_index_name
from lasso_bench.readers.table import Table

if TYPE_CHECKING:
    import pandas as pd

MAX_LEVELS = 100  # of a category that the user did not ask for
MAX_SHOWN_CELL = 40  # characters of a cell in a message

_ROW_NAMES = re.compile(r"row[ .]?names")
_KEY_PREFIXES = ("id", "rown", "row ", "row.", "level")  # of an index that may be in any order
_REMARKS = re.compile(
    r"(.* )?(note|comment|remark|description|bemerkung|kommentar|remarque)(s|en)?"
)


class Reason(Enum):
    """Why a column of a table is left out of the feature matrix."""

    EMPTY = auto()
    DECLARED_INDEX = auto()  # the file marks it as its index
    INDEX = auto()
    UNNAMED_INDEX = auto()
    UNNAMED_TEXT = auto()
    DATES = auto()
    REMARKS = auto()
    NAMES = auto()
    ONE_LABEL = auto()
    TOO_MANY_LABELS = auto()


_DESCRIPTIONS = {
    Reason.EMPTY: "empty",
    Reason.DECLARED_INDEX: "the index",
    Reason.INDEX: "an index",
    Reason.UNNAMED_INDEX: "an index without a name",
    Reason.UNNAMED_TEXT: "text without a name",
    Reason.DATES: "dates or times",
    Reason.REMARKS: "remarks",
    Reason.NAMES: "names or remarks",
    Reason.ONE_LABEL: "only ever {label!r}",
    Reason.TOO_MANY_LABELS: "{label_count:,} different labels",
}


@dataclass(frozen=True)
class Exclusion:
    """The decision to leave a table's column out of the features, with details to tell the user."""

    reason: Reason
    label: str = ""  # for ONE_LABEL
    label_count: int = 0  # for TOO_MANY_LABELS


def exclusion_note(table: Table, column: int, exclusion: Exclusion) -> str | None:
    """Return a note on why a column was left out, or None if it has no name and no content."""
    description = _DESCRIPTIONS[exclusion.reason].format(
        label=exclusion.label[:MAX_SHOWN_CELL], label_count=exclusion.label_count
    )
    is_empty = exclusion.reason is Reason.EMPTY
    if not table.header[column]:
        return None if is_empty else f"left out column {column + 1}, {description}"
    note = f"left out column {table.names[column]!r} ({description})"
    if not is_empty:
        note += f"; --keep {as_argument(column, table.names)} uses it"
    return note


def is_remarks_name(name: str) -> bool:
    return bool(_REMARKS.fullmatch(fold(name)))


def may_be_index(table: Table, column: int) -> bool:
    """Return whether a column's name, or the file's metadata, allow it to be the table's index."""
    name = table.header[column]
    # R's read.csv calls the row names X, and writes them back under that name.
    is_from_r = name == "X" and not any(table.header[:column]) and "Y" not in table.header
    return column in table.index_columns or not name or is_from_r or is_index_name(name)


def exclude_index_or_empty(table: Table, column: int, rows: Mask) -> Exclusion | None:
    """Return an exclusion if a column is an index, is empty, or is text without a name.

    Raise InputError for any other column without a name, since it may or may not be a variable.
    """
    name = table.header[column]
    if column in table.index_columns:
        return Exclusion(Reason.DECLARED_INDEX)
    if _ROW_NAMES.fullmatch(fold(name)):  # R's may be any numbers, such as the times of a series
        return Exclusion(Reason.INDEX)
    first_value = table.values[rows.argmax(), column]
    if not may_be_index(table, column) and not np.isnan(first_value):
        return None

    values = table.values[rows, column]
    numbers = values[~np.isnan(values)]
    words = table.words_in_column(column, rows)
    if not len(numbers) and all(is_missing(word, among_words=True) for word in words.unique()):
        return Exclusion(Reason.EMPTY)
    if name:
        if may_be_index(table, column) and _is_named_index(name, values):
            return Exclusion(Reason.INDEX)
        return None

    is_mostly_text = len(words) > len(numbers)
    is_leftmost = not any(table.header[:column])
    if is_leftmost and (is_mostly_text or _are_distinct_ids(values) or _count_and_restart(values)):
        return Exclusion(Reason.UNNAMED_INDEX)
    if is_mostly_text:
        return Exclusion(Reason.UNNAMED_TEXT)
    argument = as_argument(column, table.names)
    raise InputError(
        f"column {column + 1} has no name and is not plainly an index (it runs from "
        f"{numbers[0]:g} to {numbers[-1]:g}); give --drop {argument}, or --keep {argument}"
    )


def _is_named_index(name: str, values: Array) -> bool:
    """Return whether a column counts from 0 or 1, or has distinct IDs under a name like "id"."""
    if not _are_distinct_ids(values):
        return False
    counts_rows = values[0] <= 1 and bool(np.all(np.diff(values) == 1))
    return counts_rows or fold(name).startswith(_KEY_PREFIXES)


def _are_integers(values: Array) -> bool:
    return bool(np.all(values == values.round()))  # which NaN is not


def _are_distinct_ids(values: Array) -> bool:
    """Return whether the values are distinct integers ≥ 0, as in an index that may be shuffled."""
    return _are_integers(values) and values.min() >= 0 and len(np.unique(values)) == len(values)


def _count_and_restart(values: Array) -> bool:
    """Return whether integers count up and restart at 0, like the index after `pandas.concat`."""
    if not _are_integers(values):
        return False
    successors = values[1:]
    counts_or_restarts = (np.diff(values) == 1) | (successors == 0)
    return bool(np.all(counts_or_restarts)) and values.max() > 2


def exclude_labels(labels: "pd.Series", row_count: int) -> Exclusion | None:
    """Return an exclusion if a column's text cells are unfit to be the levels of a category."""
    counts = labels.value_counts()
    if all(map(is_date, counts.index)):
        return Exclusion(Reason.DATES)
    is_mostly_empty = 2 * len(labels) < row_count
    if is_mostly_empty and counts.min() == 1:
        return Exclusion(Reason.REMARKS)
    is_mostly_unique = 2 * (counts == 1).sum() > len(labels)
    if is_mostly_unique:
        return Exclusion(Reason.NAMES)
    if len(counts) == 1:
        return Exclusion(Reason.ONE_LABEL, label=counts.index[0])
    if len(counts) > MAX_LEVELS:
        return Exclusion(Reason.TOO_MANY_LABELS, label_count=len(counts))
    return None
