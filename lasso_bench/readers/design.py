"""From a table to F and B: which rows and columns are used, and a note on all that is not."""

from collections.abc import Iterator, Sequence

import numpy as np

from certifier.support.errors import InputError
from lasso_bench.inputs import Array, check_size, listing
from lasso_bench.problems import Data
from lasso_bench.readers.cells import is_missing
from lasso_bench.readers.columns import Chosen, as_argument
from lasso_bench.readers.options import Options
from lasso_bench.readers.summaries import find_summaries
from lasso_bench.readers.table import Mask, Table
from lasso_bench.readers.variables import Variable, category, may_be_index, read_column

_USUAL_MARKS = (-99, -999, -9999, -99999)


def matrix_to_data(
    values: Array, names: Sequence[str], chosen: Chosen, options: Options, notes: list[str]
) -> Data:
    """Arrays have no totals and no index: each column that is not dropped is a variable."""
    table = Table(names, values).without_marks(options.na)
    rows = np.ones(len(values), bool)
    variables = {}
    for column in sorted(set(range(len(names))) - chosen.dropped):
        if column in chosen.categorical:
            variables[column] = category(table, column, rows, table.words_of(column, rows))
        else:
            variables[column] = Variable(table.values[:, column])
    return _assemble(table, variables, rows, chosen, options, notes)


def table_to_data(table: Table, chosen: Chosen, options: Options, notes: list[str]) -> Data:
    table = table.without_marks(options.na)
    if not len(table.values):
        raise InputError("there are no rows of data")
    rows = _data_rows(table, chosen, options, notes)
    columns = [column for column in range(len(table.names)) if column not in chosen.dropped]
    columns.sort(key=lambda column: not table.header[column])  # named ones explain a bad row best
    read = dict(sorted((column, read_column(table, column, rows, chosen)) for column in columns))
    variables = {column: found for column, found in read.items() if isinstance(found, Variable)}
    left_out = {column: found for column, found in read.items() if isinstance(found, str)}
    if len(variables) == len(chosen.targets):  # then a column called id is the only feature
        for column in [column for column, reason in left_out.items() if reason == "an index"]:
            variables[column] = Variable(table.values[:, column])
            del left_out[column]
    for column, reason in left_out.items():
        if table.header[column]:
            note = f"left out column {table.names[column]!r} ({reason})"
            if reason != "empty":
                note += f"; --keep {as_argument(column, table.names)} uses it"
            notes.append(note)
        elif reason != "empty":
            notes.append(f"left out column {column + 1}, {reason}")
    return _assemble(table, variables, rows, chosen, options, notes)


def _data_rows(table: Table, chosen: Chosen, options: Options, notes: list[str]) -> Mask:
    """All rows but the text below the table, and totals and the like."""
    rows = np.ones(len(table.values), bool)
    end = len(rows)
    while end > 1 and table.lines is not None and _is_footnote(table, end - 1):
        end -= 1
    if end < len(rows):
        rows[end:] = False
        notes.append(f"skipped the text on {table.named_rows(range(end, len(rows)))}")
    if options.summary_rows == "keep":
        return rows
    features = [
        column
        for column in range(len(table.names))
        if column not in chosen.dropped
        and column not in chosen.targets
        and not may_be_index(table, column)
    ]
    sure, unsure = find_summaries(table, end, [*chosen.targets, *features])
    if unsure and options.summary_rows is None:
        raise InputError(
            f"{table.named_rows(unsure)} could be data, or a total, mean or other summary of other "
            "rows; give --summary-rows drop, or --summary-rows keep to read every row as data"
        )
    if found := sorted(sure + unsure):
        rows[found] = False
        notes.append(
            f"left out {_rows(len(found))} of totals, means or other summaries "
            f"({table.named_rows(found)})"
        )
    if not rows.any():
        raise InputError("all rows look like summaries; give --summary-rows keep")
    return rows


def _is_footnote(table: Table, row: int) -> bool:
    if not np.isnan(table.values[row]).all():
        return False
    cells = [words[row] for words in table.words.values() if row in words.index]
    return len(cells) == 1 and not is_missing(cells[0])


def _rows(count: int) -> str:
    return "1 row" if count == 1 else f"{count:,} rows"


def _assemble(
    table: Table,
    variables: dict[int, Variable],
    rows: Mask,
    chosen: Chosen,
    options: Options,
    notes: list[str],
) -> Data:
    features = [column for column in variables if column not in chosen.targets]
    if not rows.any():
        raise InputError("there are no rows of data")
    rows = _complete_rows(table, variables, rows, chosen, options, notes)
    for column in chosen.targets:
        if variables[column].levels and len(np.unique(variables[column].values[rows])) != 2:
            raise InputError(
                f"the target {table.names[column]!r} holds text "
                f"({listing(variables[column].levels, 3)}); it must be numbers, or have two levels"
            )
    F, feature_names = _matrix(
        table, {column: variables[column] for column in features}, rows, notes
    )
    if not feature_names:
        raise InputError(
            "; ".join(["no column is left for the matrix, beside the targets", *notes])
        )
    targets = {column: variables[column] for column in chosen.targets}
    B, target_names = _matrix(table, targets, rows, notes)
    notes += [*_counters(F, feature_names), *_marks(F, feature_names), *_marks(B, target_names)]
    return Data(F, B, feature_names, target_names, tuple(notes))


def _counters(matrix: Array, names: Sequence[str]) -> Iterator[str]:
    for column in np.flatnonzero((matrix[-1] - matrix[0] == len(matrix) - 1) & (len(matrix) > 5)):
        if np.all(np.diff(matrix[:, column]) == 1):
            yield f"column {names[int(column)]!r} counts the rows; --drop it if it is no feature"


def _marks(matrix: Array, names: Sequence[str]) -> Iterator[str]:
    """A note for each column that holds -999 or the like, far below its other values."""
    for column in np.flatnonzero(np.isin(matrix.min(axis=0), _USUAL_MARKS)):
        values = matrix[:, column]
        least = values.min()
        if not np.any((values > least) & (values < least / 4)):
            yield (
                f"column {names[int(column)]!r} holds {least:g}; if that marks a missing value, "
                f"give --na={least:g} --missing drop"
            )


def _complete_rows(
    table: Table,
    variables: dict[int, Variable],
    rows: Mask,
    chosen: Chosen,
    options: Options,
    notes: list[str],
) -> Mask:
    """The rows without a missing value. Only the columns in use count."""
    complete, first_gaps = rows.copy(), {}
    for column, variable in variables.items():
        gaps = rows & ~np.isfinite(variable.values)
        if gaps.any():
            if (infinite := gaps & np.isinf(variable.values)).any():
                raise InputError(
                    f"{table.place(int(infinite.argmax()), column)}: an infinite value; "
                    "correct it, or remove the row"
                )
            complete &= ~gaps
            first_gaps[column] = int(gaps.argmax())
    if not first_gaps:
        return rows
    height, lost = int(rows.sum()), int(rows.sum() - complete.sum())
    if options.missing == "drop" and complete.any():
        names = listing([table.names[column] for column in first_gaps], 4)
        notes.append(f"left out {_rows(lost)} of {height:,} for a missing value in {names}")
        return complete
    column = min(first_gaps, key=first_gaps.__getitem__)
    mark = table.words_of(column, rows).get(first_gaps[column])
    mends = ["fill it in" if complete.any() else "no row is complete, so fill in the gaps"]
    if complete.any():
        mends.append(f"give --missing drop to leave out {_rows(lost)} of {height:,}")
    spare = len(variables) - len(chosen.targets) - len(first_gaps)
    if spare > 0 and len(first_gaps) <= 4 and not any(map(chosen.insists_on, first_gaps)):
        mends.append(f"give --drop {' '.join(as_argument(gap, table.names) for gap in first_gaps)}")
    place, shown = table.place(first_gaps[column], column), f" ({mark!r})" if mark else ""
    raise InputError(f"{place}: missing value{shown}; {', or '.join(mends)}")


def _matrix(
    table: Table, variables: dict[int, Variable], rows: Mask, notes: list[str]
) -> tuple[Array, tuple[str, ...]]:
    """The variables side by side; a category as an indicator of each level but its first."""
    present = {
        column: np.unique(variable.values[rows]).astype(int)
        for column, variable in variables.items()
        if variable.levels
    }
    width = len(variables) + sum(len(codes) - 2 for codes in present.values())
    if present:
        check_size(int(rows.sum()), width, "with its indicators, the table")
    matrix = np.empty((rows.sum(), width), order="F")
    names: list[str] = []
    for column, variable in variables.items():
        name, values = table.names[column], variable.values[rows]
        if column not in present:
            matrix[:, len(names)] = values
            names.append(name)
            continue
        if variable.respelt:
            spellings, meant = list(variable.respelt), list(variable.respelt.values())
            notes.append(
                f"took {listing(spellings, 3)} for {listing(meant, 3)} in column {name!r}; "
                f"--categorical {as_argument(column, table.names)} keeps them apart"
            )
        first, *levels = (variable.levels[code] for code in present[column])
        matrix[:, len(names) : len(names) + len(levels)] = values[:, None] == present[column][1:]
        names += [f"{name}_{level}" for level in levels]
        each = "each of " if len(levels) > 1 else ""
        notes.append(
            f"encoded column {name!r} as an indicator for {each}"
            f"{listing(levels, 5)}, against {first[:60]!r}"
            if levels
            else f"left out column {name!r} (only ever {first[:60]!r})"
        )
    return np.ascontiguousarray(matrix), tuple(names)
