"""Interpret each column of a table as numbers, truth values or a category, or leave it out."""

import shlex
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from certifier.support.errors import InputError
from lasso_bench.inputs import Array, Mask
from lasso_bench.readers.cells import is_amount, is_missing, is_number, truth_values
from lasso_bench.readers.columns import ColumnSelection
from lasso_bench.readers.exclusions import (
    MAX_LEVELS,
    MAX_SHOWN_CELL,
    Exclusion,
    Reason,
    exclude_index_or_empty,
    exclude_labels,
    is_remarks_name,
)
from lasso_bench.readers.names import as_argument, fold
from lasso_bench.readers.table import UNSAVED_FORMULA, Table

if TYPE_CHECKING:
    import pandas as pd

_MIN_WORD_LENGTH = 3  # in shorter labels, case may have a meaning
_MAX_SUGGESTED_MARKS = 3  # for --na


@dataclass(frozen=True, eq=False)
class Variable:
    """A table's column as numbers, with NaN for a missing value.

    A categorical variable has `levels`, and its values are positions in that list.
    """

    values: Array
    levels: list[str] = field(default_factory=list)
    respelt: dict[str, str] = field(default_factory=dict)  # the level that a spelling was taken for


def read_column(
    table: Table, column: int, rows: Mask, selection: ColumnSelection
) -> Variable | Exclusion:
    """Return a column as a variable, judging by the selected rows, or the reason to leave it out.

    Raise InputError if the column is meant to hold numbers but has a cell that is none.
    """
    values = table.values[:, column]
    is_required = selection.is_required(column)
    if not is_required:
        exclusion = exclude_index_or_empty(table, column, rows)
        if exclusion is not None:
            return exclusion
    is_categorical = column in selection.categorical or column in table.levels
    if column not in table.words and not is_categorical:
        return Variable(values)

    # "unknown" and the like are levels of a category, but missing values among numbers. So they
    # are in `labels` and not in `words`.
    cells = table.words_in_column(column, rows)
    _check_formulas_saved(table, column, cells, is_required=is_required)
    labels = cells[~_where(cells, lambda cell: is_missing(cell, among_words=True))]
    words = labels[~_where(labels, is_missing)]
    numbers = values[rows & ~np.isnan(values)]
    if is_categorical:
        return as_categorical(table, column, rows, labels)
    if words.empty and (len(numbers) or labels.empty):
        return Variable(values)

    truths = truth_values(set(words if len(numbers) else labels))
    if truths and set(numbers) <= {0, 1}:
        values = values.copy()
        values[words.index] = words.map(truths)
        return Variable(values)

    if not is_required and is_remarks_name(table.names[column]) and len(words) >= len(numbers):
        return Exclusion(Reason.REMARKS)
    if not words.empty and _is_meant_as_numbers(numbers, words, label_count=len(labels)):
        raise _bad_cell_error(table, column, words, selection)
    return _read_labels(table, column, rows, labels, is_required=is_required)


def _where(words: "pd.Series", test: Callable[[str], bool]) -> "pd.Series":
    """Return a mask of the words that pass a test, which is run once for each distinct word."""
    return words.isin([word for word in words.unique() if test(word)])


def _check_formulas_saved(
    table: Table, column: int, cells: "pd.Series", *, is_required: bool
) -> None:
    """Raise InputError if a workbook's column has a formula that was saved without its value."""
    unsaved_rows = cells.index[cells == UNSAVED_FORMULA]
    if not len(unsaved_rows):
        return
    message = (
        f"{table.describe_cell(unsaved_rows[0], column)}: a formula without a saved value; "
        "open the workbook in a spreadsheet program and save it again"
    )
    if not is_required:
        message += f", or give --drop {as_argument(column, table.names)}"
    raise InputError(message)


def _is_meant_as_numbers(numbers: Array, words: "pd.Series", *, label_count: int) -> bool:
    """Return whether a column that mixes numbers and words is numeric with some bad cells.

    It is if at least half of its cells are numbers or amounts such as "3 kg", or if it has at
    least as many distinct numbers as other distinct words.
    """
    amounts = _where(words, is_amount)
    is_mostly_numeric = 2 * (len(numbers) + amounts.sum()) >= len(numbers) + label_count
    return is_mostly_numeric or len(set(numbers)) >= words[~amounts].nunique()


def _read_labels(
    table: Table, column: int, rows: Mask, labels: "pd.Series", *, is_required: bool
) -> Variable | Exclusion:
    """Return a column of text as a categorical variable, or the reason to leave the column out."""
    respelt = _spelling_variants(labels)
    if respelt:
        labels = labels.map(lambda label: respelt.get(label, label))
    if not is_required:
        exclusion = exclude_labels(labels, row_count=int(rows.sum()))
        if exclusion is not None:
            return exclusion
    # A stray capital must not decide which level comes first.
    sort_key = fold if respelt else str
    return replace(as_categorical(table, column, rows, labels, sort_key), respelt=respelt)


def _spelling_variants(labels: "pd.Series") -> dict[str, str]:
    """Map each rarer spelling of a label to its most common one: "LOW" and "Low." to "low".

    Codes such as AA, Aa and AaBb are left alone, since their case has a meaning.
    """
    spellings_by_key: dict[str, list[str]] = {}
    for label in labels.value_counts().index:
        key = fold(label).removesuffix(".")
        spellings_by_key.setdefault(key, []).append(label)
    variants: dict[str, str] = {}
    for key, spellings in spellings_by_key.items():
        if len(key) >= _MIN_WORD_LENGTH and all(map(_is_cased_like_a_word, spellings)):
            most_common, *others = spellings
            variants |= dict.fromkeys(others, most_common)
    return variants


def _is_cased_like_a_word(label: str) -> bool:
    after_initial = label[1:]
    return label.isupper() or label.istitle() or after_initial.islower()


def as_categorical(
    table: Table,
    column: int,
    rows: Mask,
    labels: "pd.Series",
    sort_key: Callable[[str], str] = str,
) -> Variable:
    """Encode a column's numbers and labels as a categorical variable.

    The levels are in the order that the file declares, or else sorted, with numbers first.
    """
    import pandas as pd

    numbers = pd.Series(table.values[:, column])[rows].dropna().sort_values()
    number_labels = numbers.map("{:.15g}".format)
    declared = table.levels.get(column, ())
    occurring = [*number_labels.unique(), *sorted(labels.unique(), key=sort_key)]
    levels = list(dict.fromkeys([*declared, *occurring]))
    codes = np.full(len(rows), np.nan)
    for cells in (number_labels, labels):
        codes[cells.index] = pd.Index(levels, dtype=object).get_indexer(cells)
    return Variable(codes, levels)


def _bad_cell_error(
    table: Table, column: int, words: "pd.Series", selection: ColumnSelection
) -> InputError:
    """Return an error that locates the first word in a numeric column, and says what to do."""
    row = int(words.index[0])
    cell = words.iloc[0]
    subject = f"{table.describe_cell(row, column)}: {cell[:MAX_SHOWN_CELL]!r}"
    if is_number(cell) and not cell.isalpha():
        mark = "point" if table.decimal == "." else "comma"
        return InputError(
            f"{subject} does not fit the decimal {mark}; use one mark throughout, or set --decimal"
        )
    if np.isnan(table.values[row]).all() and not any(map(is_amount, table.words_in_row(row))):
        return InputError(f"{subject} starts a row of text within the data; remove that line")
    remedies = _bad_cell_remedies(table, column, words, selection)
    return InputError(f"{subject} is not a finite number; {', or '.join(remedies)}")


def _bad_cell_remedies(
    table: Table, column: int, words: "pd.Series", selection: ColumnSelection
) -> list[str]:
    """List the edits and flags with which a numeric column that holds words could be read."""
    row_count = len(table.values)
    argument = as_argument(column, table.names)
    if len(words) == 1:
        remedies = ["correct it"]
    else:
        remedies = [f"write all {len(words):,} such cells as numbers"]

    marks = list(words.unique())
    are_few = len(marks) <= _MAX_SUGGESTED_MARKS and 2 * len(words) <= row_count
    if are_few and max(map(len, marks)) <= MAX_SHOWN_CELL:
        remedies.append(f"give {' '.join(map(_na_flag, marks))} --missing drop")
    if not selection.is_required(column) and len(table.names) > 2:
        remedies.append(f"give --drop {argument}")
    level_count = len(marks) + len(set(np.nan_to_num(table.values[:, column])))
    if column not in selection.targets and level_count <= min(MAX_LEVELS, row_count / 2 + 1):
        remedies.append(f"give --categorical {argument}")
    return remedies


def _na_flag(mark: str) -> str:
    if mark.startswith("-"):  # which would be taken for a flag after a space
        return f"--na={shlex.quote(mark)}"
    return f"--na {shlex.quote(mark)}"
