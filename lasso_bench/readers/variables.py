"""What a column is: numbers, truth values, a category, or something that is no variable."""

import re
import shlex
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from certifier.support.errors import InputError
from lasso_bench.inputs import Array
from lasso_bench.readers.cells import is_amount, is_date, is_missing, is_number, truth_values
from lasso_bench.readers.columns import Chosen, as_argument, fold, is_index_name
from lasso_bench.readers.table import UNSAVED_FORMULA, Mask, Table

if TYPE_CHECKING:
    import pandas as pd

MAX_LEVELS = 100  # of a category that nobody asked for
_ROW_NAMES = re.compile(r"row[ .]?names")
_REMARKS = re.compile(
    r"(.* )?(note|comment|remark|description|bemerkung|kommentar|remarque)(s|en)?"
)


@dataclass(frozen=True, eq=False)
class Variable:
    """A column as numbers, with NaN for a gap. Those of a category are positions in `levels`."""

    values: Array
    levels: list[str] = field(default_factory=list)
    respelt: dict[str, str] = field(default_factory=dict)  # the level that a spelling was taken for


def read_column(table: Table, column: int, rows: Mask, chosen: Chosen) -> Variable | str:
    """The variable in these rows of a column, or what the column holds if it is to be left out."""
    values, is_wanted = table.values[:, column], chosen.insists_on(column)
    if not is_wanted and (reason := _index_or_empty(table, column, rows)):
        return reason
    is_category = column in chosen.categorical or column in table.levels
    if column not in table.words and not is_category:
        return Variable(values)

    words = table.words_of(column, rows)
    if len(formulas := words.index[words == UNSAVED_FORMULA]):
        dropping = "" if is_wanted else f", or give --drop {as_argument(column, table.names)}"
        raise InputError(
            f"{table.place(formulas[0], column)}: {UNSAVED_FORMULA}; open the workbook in a "
            f"spreadsheet program and save it again{dropping}"
        )
    labels = words[~_where(words, lambda word: is_missing(word, among_words=True))]
    words = labels[~_where(labels, is_missing)]
    numbers = values[rows & ~np.isnan(values)]
    if is_category:
        return category(table, column, rows, labels)
    if words.empty and (len(numbers) or labels.empty):
        return Variable(values)
    truths = truth_values(set(words if len(numbers) else labels))
    if truths and set(numbers) <= {0, 1}:
        values = values.copy()
        values[words.index] = words.map(truths)
        return Variable(values)

    amounts = _where(words, is_amount)
    if (
        _REMARKS.fullmatch(fold(table.names[column]))
        and len(words) >= len(numbers)
        and not is_wanted
    ):
        return "remarks"
    mostly_numbers = 2 * (len(numbers) + amounts.sum()) >= len(numbers) + len(labels)
    if mostly_numbers or len(set(numbers)) >= words[~amounts].nunique():
        raise _bad_cell(table, column, words, column in chosen.targets, is_wanted)
    if respelt := _other_spellings(labels):
        labels = labels.map(lambda label: respelt.get(label, label))
    if not is_wanted and (reason := _no_category(labels, int(rows.sum()))):
        return reason
    # A stray capital must not decide which level comes first.
    return replace(category(table, column, rows, labels, fold if respelt else str), respelt=respelt)


def may_be_index(table: Table, column: int) -> bool:
    name = table.header[column]
    # R's read.csv calls the row names X, and writes them back under that name.
    is_from_r = name == "X" and not any(table.header[:column]) and "Y" not in table.header
    return column in table.index_columns or not name or is_from_r or is_index_name(name)


def _where(words: "pd.Series", test: Callable[[str], bool]) -> "pd.Series":
    return words.isin([word for word in words.unique() if test(word)])


def _index_or_empty(table: Table, column: int, rows: Mask) -> str | None:
    name = table.header[column]
    if column in table.index_columns:
        return "the index"
    if _ROW_NAMES.fullmatch(fold(name)):  # R's may be any numbers, such as the times of a series
        return "an index"
    if not may_be_index(table, column) and not np.isnan(table.values[rows.argmax(), column]):
        return None
    numbers = table.values[rows, column]
    numbers = numbers[~np.isnan(numbers)]
    words = table.words_of(column, rows)
    if not len(numbers) and all(is_missing(word, among_words=True) for word in words.unique()):
        return "empty"
    is_whole = len(numbers) == rows.sum() and bool(np.all(numbers == numbers.round()))
    is_distinct = is_whole and numbers.min() >= 0 and len(np.unique(numbers)) == len(numbers)
    if name:
        counts = is_distinct and numbers[0] <= 1 and bool(np.all(np.diff(numbers) == 1))
        is_key = is_distinct and fold(name).startswith(("id", "rown", "row ", "row.", "level"))
        return "an index" if may_be_index(table, column) and (counts or is_key) else None
    if not any(table.header[:column]):
        # An index may be shuffled, and restarts at 0 where frames were joined.
        restarts = is_whole and np.all((np.diff(numbers) == 1) | (numbers[1:] == 0))
        if is_distinct or (restarts and numbers.max() > 2) or len(words) > len(numbers):
            return "an index without a name"
    if len(words) > len(numbers):
        return "text without a name"
    argument = as_argument(column, table.names)
    raise InputError(
        f"column {column + 1} has no name and is not plainly an index (it runs from "
        f"{numbers[0]:g} to {numbers[-1]:g}); give --drop {argument}, or --keep {argument}"
    )


def _other_spellings(labels: "pd.Series") -> dict[str, str]:
    """LOW and Low. for the more usual low. In codes such as AA, Aa and AaBb, case has a meaning."""
    alike: dict[str, list[str]] = {}
    for label in labels.value_counts().index:
        alike.setdefault(fold(label).removesuffix("."), []).append(label)
    respelt: dict[str, str] = {}
    for key, spellings in alike.items():
        is_word = len(key) > 2 and all(
            s.isupper() or s.istitle() or s[1:].islower() for s in spellings
        )
        if is_word:
            respelt |= dict.fromkeys(spellings[1:], spellings[0])
    return respelt


def _no_category(labels: "pd.Series", height: int) -> str | None:
    counts = labels.value_counts()
    if all(map(is_date, counts.index)):
        return "dates or times"
    if 2 * len(labels) < height and counts.min() == 1:
        return "remarks"
    if 2 * (counts == 1).sum() > len(labels):
        return "names or remarks"
    if len(counts) == 1:
        return f"only ever {counts.index[0][:40]!r}"
    return f"{len(counts):,} different labels" if len(counts) > MAX_LEVELS else None


def category(
    table: Table, column: int, rows: Mask, labels: "pd.Series", order: Callable[[str], str] = str
) -> Variable:
    """Levels are in the order that the file declares, or else sorted, with numbers first."""
    import pandas as pd

    numbers = pd.Series(table.values[:, column])[rows].dropna().sort_values().map("{:.15g}".format)
    found = [*numbers.unique(), *sorted(labels.unique(), key=order)]
    levels = list(dict.fromkeys([*table.levels.get(column, ()), *found]))
    codes = np.full(len(rows), np.nan)
    for cells in (numbers, labels):
        codes[cells.index] = pd.Index(levels, dtype=object).get_indexer(cells)
    return Variable(codes, levels)


def _bad_cell(
    table: Table, column: int, words: "pd.Series", is_target: bool, is_wanted: bool
) -> InputError:
    row, cell = int(words.index[0]), words.iloc[0]
    start = f"{table.place(row, column)}: {cell[:40]!r}"
    if is_number(cell) and not cell.isalpha():
        mark = "point" if table.decimal == "." else "comma"
        return InputError(
            f"{start} does not fit the decimal {mark}; use one mark throughout, or set --decimal"
        )
    cells = [others[row] for others in table.words.values() if row in others.index]
    if np.isnan(table.values[row]).all() and not any(map(is_amount, cells)):
        return InputError(f"{start} starts a row of text within the data; remove that line")
    argument, marks = as_argument(column, table.names), list(words.unique())
    mends = ["correct it" if len(words) == 1 else f"write all {len(words):,} such cells as numbers"]
    if len(marks) <= 3 and 2 * len(words) <= len(table.values) and max(map(len, marks)) <= 40:
        given = " ".join(f"--na{'=' if m[0] == '-' else ' '}{shlex.quote(m)}" for m in marks)
        mends.append(f"give {given} --missing drop")
    if not is_wanted and len(table.names) > 2:
        mends.append(f"give --drop {argument}")
    distinct = len(marks) + len(set(np.nan_to_num(table.values[:, column])))
    if not is_target and distinct <= min(MAX_LEVELS, len(table.values) / 2 + 1):
        mends.append(f"give --categorical {argument}")
    return InputError(f"{start} is not a finite number; {', or '.join(mends)}")
