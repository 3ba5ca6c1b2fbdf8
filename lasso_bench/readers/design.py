"""Build the design matrix F and the targets B from a table, with a note on all that is left out."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from certifier.support.errors import InputError
from lasso_bench.inputs import MAX_SHOWN_NAME, Array, Mask, check_size, listing
from lasso_bench.problems import Data
from lasso_bench.readers.columns import ColumnSelection
from lasso_bench.readers.exclusions import Exclusion, Reason, exclusion_note
from lasso_bench.readers.names import as_argument
from lasso_bench.readers.options import Options
from lasso_bench.readers.row_selection import select_complete_rows, select_data_rows
from lasso_bench.readers.table import Table
from lasso_bench.readers.variables import Variable, as_categorical, read_column

_USUAL_MISSING_MARKS = (-99, -999, -9999, -99999)
_MIN_COUNTER_ROWS = 6  # in fewer rows, a column may count up by chance


def matrix_to_data(
    values: Array,
    names: Sequence[str],
    selection: ColumnSelection,
    options: Options,
    notes: list[str],
) -> Data:
    """Build features and targets from all the columns of a matrix that the user did not drop.

    Unlike a table that people wrote, such a matrix is not searched for totals or an index.
    """
    table = Table(names, values).with_missing(options.na)
    rows = np.ones(len(values), bool)
    variables = {}
    for column in range(len(names)):
        if column in selection.dropped:
            continue
        if column in selection.categorical:
            labels = table.words_in_column(column, rows)
            variables[column] = as_categorical(table, column, rows, labels)
        else:
            variables[column] = Variable(table.values[:, column])
    return _build_data(table, variables, rows, selection=selection, options=options, notes=notes)


def table_to_data(
    table: Table, selection: ColumnSelection, options: Options, notes: list[str]
) -> Data:
    """Build features and targets from a table, without the rows and columns that are not data."""
    table = table.with_missing(options.na)
    if not len(table.values):
        raise InputError("there are no rows of data")
    rows = select_data_rows(table, selection, options, notes)
    variables = _read_variables(table, rows, selection, notes)
    return _build_data(table, variables, rows, selection=selection, options=options, notes=notes)


def _read_variables(
    table: Table, rows: Mask, selection: ColumnSelection, notes: list[str]
) -> dict[int, Variable]:
    """Return a table's variables by column, and add a note for each column that is left out."""
    columns = [column for column in range(len(table.names)) if column not in selection.dropped]
    # Named columns are read first, since their errors explain a bad row best.
    named_first = sorted(columns, key=lambda column: not table.header[column])
    readings = {column: read_column(table, column, rows, selection) for column in named_first}

    variables: dict[int, Variable] = {}
    exclusions: dict[int, Exclusion] = {}
    for column in columns:
        reading = readings[column]
        if isinstance(reading, Variable):
            variables[column] = reading
        else:
            exclusions[column] = reading

    has_features = len(variables) > len(selection.targets)
    for column, exclusion in exclusions.items():
        if exclusion.reason is Reason.INDEX and not has_features:
            # A column called "id" must be meant as a feature if there is no other.
            variables[column] = Variable(table.values[:, column])
            continue
        note = exclusion_note(table, column, exclusion)
        if note is not None:
            notes.append(note)
    return variables


def _build_data(
    table: Table,
    variables: Mapping[int, Variable],
    rows: Mask,
    *,
    selection: ColumnSelection,
    options: Options,
    notes: list[str],
) -> Data:
    """Encode the variables as a feature and a target matrix, on the rows with no missing value."""
    if not rows.any():
        raise InputError("there are no rows of data")
    rows = select_complete_rows(
        table, variables, rows, selection=selection, options=options, notes=notes
    )
    targets = {column: variables[column] for column in selection.targets}
    features = {column: variables[column] for column in variables if column not in targets}
    for column, target in targets.items():
        if target.levels and len(np.unique(target.values[rows])) != 2:
            raise InputError(
                f"the target {table.names[column]!r} holds text "
                f"({listing(target.levels, limit=3)}); it must be numbers, or have two levels"
            )

    F, feature_names = _encode(table, features, rows, notes)
    if not feature_names:
        raise InputError(
            "; ".join(["no column is left for the matrix, beside the targets", *notes])
        )
    B, target_names = _encode(table, targets, rows, notes)
    notes += _row_counter_notes(F, feature_names)
    notes += _missing_mark_notes(F, feature_names)
    notes += _missing_mark_notes(B, target_names)
    return Data(F, B, feature_names, target_names, notes=tuple(notes))


def _encode(
    table: Table, variables: Mapping[int, Variable], rows: Mask, notes: list[str]
) -> tuple[Array, tuple[str, ...]]:
    """Return the variables as the columns of a matrix, and the names of those columns.

    A categorical variable gives an indicator column for each of its levels but the first.
    """
    row_count = int(rows.sum())
    level_codes = {}  # of the levels that occur in the rows
    width = 0
    for column, variable in variables.items():
        if variable.levels:
            level_codes[column] = np.unique(variable.values[rows]).astype(int)
            width += len(level_codes[column]) - 1
        else:
            width += 1
    if level_codes:
        check_size(row_count, width, "with its indicators, the table")

    matrix = np.empty((row_count, width), order="F")
    names: list[str] = []
    for column, variable in variables.items():
        name = table.names[column]
        values = variable.values[rows]
        start = len(names)
        if not variable.levels:
            matrix[:, start] = values
            names.append(name)
            continue
        baseline_code, *codes = level_codes[column]
        levels = [variable.levels[code] for code in codes]
        matrix[:, start : start + len(codes)] = values[:, None] == np.array(codes)
        names += [f"{name}_{level}" for level in levels]
        if variable.respelt:
            notes.append(_spelling_note(table, column, variable.respelt))
        notes.append(_indicator_note(name, levels, baseline=variable.levels[baseline_code]))
    return np.ascontiguousarray(matrix), tuple(names)


def _spelling_note(table: Table, column: int, respelt: Mapping[str, str]) -> str:
    variants = listing(list(respelt), limit=3)
    levels = listing(list(respelt.values()), limit=3)
    return (
        f"took {variants} for {levels} in column {table.names[column]!r}; "
        f"--categorical {as_argument(column, table.names)} keeps them apart"
    )


def _indicator_note(name: str, levels: Sequence[str], *, baseline: str) -> str:
    baseline = baseline[:MAX_SHOWN_NAME]
    if not levels:
        return f"left out column {name!r} (only ever {baseline!r})"
    each = "each of " if len(levels) > 1 else ""
    return (
        f"encoded column {name!r} as an indicator for {each}{listing(levels, limit=5)}, "
        f"against {baseline!r}"
    )


def _row_counter_notes(matrix: Array, names: Sequence[str]) -> Iterator[str]:
    """Yield a note for each column that rises by 1 from row to row, as an index does."""
    if len(matrix) < _MIN_COUNTER_ROWS:
        return
    candidates = np.flatnonzero(matrix[-1] - matrix[0] == len(matrix) - 1)
    for column in candidates.tolist():
        if np.all(np.diff(matrix[:, column]) == 1):
            yield f"column {names[column]!r} counts the rows; --drop it if it is no feature"


def _missing_mark_notes(matrix: Array, names: Sequence[str]) -> Iterator[str]:
    """Yield a note for each column that holds -999 or the like, far below its other values."""
    candidates = np.flatnonzero(np.isin(matrix.min(axis=0), _USUAL_MISSING_MARKS))
    for column in candidates.tolist():
        values = matrix[:, column]
        mark = values.min()
        has_values_near_mark = np.any((values > mark) & (values < mark / 4))
        if not has_values_near_mark:
            yield (
                f"column {names[column]!r} holds {mark:g}; if that marks a missing value, "
                f"give --na={mark:g} --missing drop"
            )
