"""Choose the rows of a table that are data: no footnotes, no totals, and no missing values."""

from collections.abc import Mapping

import numpy as np

from certifier.support.errors import InputError
from certifier.support.text import counted
from lasso_bench.inputs import Mask, listing
from lasso_bench.readers.cells import is_missing
from lasso_bench.readers.columns import ColumnSelection
from lasso_bench.readers.exclusions import may_be_index
from lasso_bench.readers.names import as_argument
from lasso_bench.readers.options import Options
from lasso_bench.readers.summaries.detection import find_summaries
from lasso_bench.readers.table import Table
from lasso_bench.readers.variables import Variable

_MAX_LISTED_COLUMNS = 4  # with missing values, in a note or in the advice to drop them


def select_data_rows(
    table: Table, selection: ColumnSelection, options: Options, notes: list[str]
) -> Mask:
    """Return a mask of a table's rows of data, without footnotes and summaries such as totals.

    Add a line to `notes` for each kind of row that is left out.
    """
    rows = np.ones(len(table.values), bool)
    end = _end_of_data(table)
    if end < len(rows):
        rows[end:] = False
        notes.append(f"skipped the text on {table.describe_rows(range(end, len(rows)))}")
    if options.summary_rows == "keep":
        return rows

    features = [
        column
        for column in range(len(table.names))
        if column not in selection.dropped
        and column not in selection.targets
        and not may_be_index(table, column)
    ]
    summaries = find_summaries(table, row_count=end, columns=[*selection.targets, *features])
    if summaries.doubtful and options.summary_rows is None:
        raise InputError(
            f"{table.describe_rows(summaries.doubtful)} could be data, or a total, mean or other "
            "summary of other rows; give --summary-rows drop, or --summary-rows keep to read every "
            "row as data"
        )
    left_out = sorted(summaries.certain + summaries.doubtful)
    if left_out:
        rows[left_out] = False
        notes.append(
            f"left out {counted(len(left_out), 'row')} of totals, means or other summaries "
            f"({table.describe_rows(left_out)})"
        )
    if not rows.any():
        raise InputError("all rows look like summaries; give --summary-rows keep")
    return rows


def _end_of_data(table: Table) -> int:
    """Return the number of rows above a table's footnotes.

    Footnotes are looked for only in a format with line numbers, such as CSV or a sheet.
    """
    end = len(table.values)
    if table.lines is not None:
        while end > 1 and _is_footnote(table, end - 1):
            end -= 1
    return end


def _is_footnote(table: Table, row: int) -> bool:
    if not np.isnan(table.values[row]).all():
        return False
    words = table.words_in_row(row)
    return len(words) == 1 and not is_missing(words[0])


def select_complete_rows(
    table: Table,
    variables: Mapping[int, Variable],
    rows: Mask,
    *,
    selection: ColumnSelection,
    options: Options,
    notes: list[str],
) -> Mask:
    """Return a mask of those `rows` in which no variable is missing.

    Raise InputError for an infinite value, and for a missing one unless the options allow
    dropping its row.
    """
    complete = rows.copy()
    first_missing: dict[int, int] = {}  # the first such row of each column that has any
    for column, variable in variables.items():
        missing = rows & ~np.isfinite(variable.values)
        if not missing.any():
            continue
        infinite = missing & np.isinf(variable.values)
        if infinite.any():
            raise InputError(
                f"{table.describe_cell(int(infinite.argmax()), column)}: an infinite value; "
                "correct it, or remove the row"
            )
        complete &= ~missing
        first_missing[column] = int(missing.argmax())
    if not first_missing:
        return rows

    row_count = int(rows.sum())
    loss = f"{counted(row_count - int(complete.sum()), 'row')} of {row_count:,}"
    if options.missing == "drop" and complete.any():
        names = listing([table.names[column] for column in first_missing], _MAX_LISTED_COLUMNS)
        notes.append(f"left out {loss} for a missing value in {names}")
        return complete

    if complete.any():
        remedies = ["fill it in", f"give --missing drop to leave out {loss}"]
    else:
        remedies = ["no row is complete, so fill in the gaps"]
    if _can_drop(list(first_missing), variable_count=len(variables), selection=selection):
        arguments = [as_argument(column, table.names) for column in first_missing]
        remedies.append(f"give --drop {' '.join(arguments)}")
    column = min(first_missing, key=lambda column: first_missing[column])
    row = first_missing[column]
    mark = table.words_in_column(column, rows).get(row)
    shown_mark = f" ({mark!r})" if mark else ""
    raise InputError(
        f"{table.describe_cell(row, column)}: missing value{shown_mark}; {', or '.join(remedies)}"
    )


def _can_drop(columns: list[int], *, variable_count: int, selection: ColumnSelection) -> bool:
    """Return whether to advise the user to drop these columns, which have missing values.

    They must be few, the user must not have asked for any, and a feature must remain.
    """
    features_left = variable_count - len(selection.targets) - len(columns)
    are_few = len(columns) <= _MAX_LISTED_COLUMNS
    return features_left > 0 and are_few and not any(map(selection.is_required, columns))
