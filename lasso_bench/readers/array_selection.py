"""Choose which of a file's named arrays are the features and the targets, and load only those."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from certifier.support.errors import InputError
from lasso_bench.inputs import Array, check_size, listing
from lasso_bench.problems import Data, numbered_names
from lasso_bench.readers.columns import ColumnSelection, find_column, select_columns
from lasso_bench.readers.design import matrix_to_data
from lasso_bench.readers.names import column_numbers, find_matches
from lasso_bench.readers.options import Options

Shapes = Mapping[str, tuple[int, ...]]  # by the array's name
Loader = Callable[[str], Any]  # returns the array with that name

_USUAL_MATRIX_NAMES = ("F", "X", "A", "data")
_USUAL_TARGET_NAMES = ("b", "y", "target", "targets")

# By NumPy's code for the kind of a dtype.
_REAL_KINDS = "biuf"
_OTHER_KINDS = {"c": "complex numbers", "U": "text", "S": "text"}


def arrays_to_data(shapes: Shapes, load: Loader, options: Options) -> Data:
    """Build features and targets from a file's arrays, given their shapes and a loader for one.

    The file may hold a matrix and target arrays, one matrix with the targets among its columns, or
    a vector for each column.
    """
    matrix_name = _choose_matrix(shapes, options)
    if matrix_name is None:
        return _from_vectors(shapes, load, options)
    shape = shapes[matrix_name]
    if len(shape) != 2:
        raise InputError(f"{matrix_name!r} has shape {shape}, but --matrix must have two axes")
    rows, columns = shape
    check_size(rows, columns, f"array {matrix_name!r}")

    targets_are_columns = bool(options.targets) and all(map(str.isdecimal, options.targets))
    if len(shapes) > 1 and not targets_are_columns:
        return _from_matrix_and_targets(matrix_name, shapes, load, options)
    names = column_numbers(columns)
    notes: list[str] = []
    selection = select_columns(names, options, notes)
    return matrix_to_data(_load_real(matrix_name, load), names, selection, options, notes)


def _from_matrix_and_targets(
    matrix_name: str, shapes: Shapes, load: Loader, options: Options
) -> Data:
    rows, columns = shapes[matrix_name]
    names = column_numbers(columns)
    dropped = {find_column(column, names, "--drop") for column in options.drop}
    categorical = {find_column(column, names, "--categorical") for column in options.categorical}
    others = {name: shape for name, shape in shapes.items() if name != matrix_name}
    target_names = _choose_targets(others, rows, options)

    targets = []
    for name in target_names:
        shape = shapes[name]
        if not _fits_rows(shape, rows):
            raise InputError(
                f"{matrix_name!r} has {rows} rows, but {name!r} has shape {shape}; "
                "each row of the matrix needs one row of the target (is one of them transposed?)"
            )
        check_size(rows, math.prod(shape) // max(rows, 1), f"array {name!r}")
        target = _load_real(name, load).reshape(rows, -1)
        targets.append(target)
        if target.shape[1] > 1:
            names += numbered_names(name, target.shape[1])
        else:
            names.append(name)

    notes = []
    if len(shapes) > 2:
        notes.append(f"the matrix is {matrix_name!r} and the target {listing(target_names)}")
    values = np.hstack([_load_real(matrix_name, load), *targets])
    selection = ColumnSelection(
        targets=list(range(columns, len(names))), dropped=dropped, categorical=categorical
    )
    return matrix_to_data(values, names, selection, options, notes)


def _fits_rows(shape: tuple[int, ...], rows: int) -> bool:
    """Return whether a shape is that of a vector of this length, or a matrix with so many rows."""
    return shape in ((rows,), (1, rows)) or (len(shape) == 2 and shape[0] == rows)


def _from_vectors(shapes: Shapes, load: Loader, options: Options) -> Data:
    """Build features and targets from arrays that are one column each. Scalars are ignored."""
    lengths = {name: math.prod(shape) for name, shape in shapes.items()}
    names = [name for name, length in lengths.items() if length > 1]
    if len(names) < 2:
        raise InputError(
            f"found no matrix among the arrays ({_describe(shapes) or 'there are none'}); a "
            "struct or a table is not read, so save its arrays as variables of their own"
        )
    selection = select_columns(names, options, notes=[])
    used = [name for column, name in enumerate(names) if column not in selection.dropped]
    rows = lengths[used[0]]
    if any(lengths[name] != rows for name in used):
        raise InputError(f"the arrays differ in length ({_describe(shapes)}); --drop some")
    check_size(rows, len(used))
    placeholder = np.zeros(rows)  # for a dropped array, which is not loaded
    vectors = [_load_real(name, load).ravel() if name in used else placeholder for name in names]
    return matrix_to_data(np.column_stack(vectors), names, selection, options, notes=[])


def _choose_matrix(shapes: Shapes, options: Options) -> str | None:
    """Return the name of the feature matrix, or None if all the arrays are single columns."""
    if options.matrix is not None:
        return _find_array(options.matrix, shapes, "--matrix")
    targets = _names_matching(options.targets, list(shapes))
    others = [name for name in shapes if name not in targets]
    matrices = [name for name in others if _has_two_long_axes(shapes[name])]
    if matrices:
        candidates = _names_matching(_USUAL_MATRIX_NAMES, matrices) or matrices
        if len(candidates) > 1:
            raise InputError(f"name the matrix with --matrix (arrays: {_describe(shapes)})")
        return candidates[0]

    # F may be a single row or column, if it has a usual name and only a target is beside it.
    two_dimensional = [name for name in others if len(shapes[name]) == 2]
    candidates = _names_matching(_USUAL_MATRIX_NAMES, two_dimensional)
    if len(candidates) == 1 and len(shapes) == 2:
        return candidates[0]
    return None


def _has_two_long_axes(shape: tuple[int, ...]) -> bool:
    return sum(length > 1 for length in shape) >= 2


def _choose_targets(shapes: Shapes, rows: int, options: Options) -> list[str]:
    """Return the names of the arrays that hold the regression's targets.

    They are those that the user named, or else the only array with a usual name for a target or,
    failing that, with a dimension of length `rows`. Raise InputError if there is no such one.
    """
    if options.targets:
        named = [_find_array(target, shapes, "--target") for target in options.targets]
        return list(dict.fromkeys(named))
    fitting = [name for name, shape in shapes.items() if rows in shape]
    candidates = _names_matching(_USUAL_TARGET_NAMES, list(shapes)) or fitting
    if len(candidates) != 1:
        raise InputError(f"name the right-hand side with --target (arrays: {_describe(shapes)})")
    return candidates


def _names_matching(wanted_names: Sequence[str], names: Sequence[str]) -> list[str]:
    return [names[index] for wanted in wanted_names for index in find_matches(wanted, names)]


def _find_array(wanted: str, shapes: Shapes, flag: str) -> str:
    matches = _names_matching([wanted], list(shapes))
    if len(matches) != 1:
        raise InputError(f"{flag}: no array {wanted!r} (arrays: {_describe(shapes)})")
    return matches[0]


def _describe(shapes: Shapes) -> str:
    """List arrays with their shapes for a message, as in "'F 6×3', 'b 6'"."""
    descriptions = []
    for name, shape in shapes.items():
        size = "×".join(map(str, shape))
        descriptions.append(f"{name} {size}".strip())
    return listing(descriptions)


def _load_real(name: str, load: Loader) -> Array:
    """Load an array as dense doubles. Raise InputError if it does not hold real numbers."""
    array = load(name)
    if array.dtype.kind not in _REAL_KINDS:
        content = _OTHER_KINDS.get(array.dtype.kind, "cells, records or dates")
        raise InputError(
            f"array {name!r} holds {content}; save it as a plain array of real numbers"
        )
    if hasattr(array, "toarray"):
        array = array.toarray()
    return np.asarray(array, dtype=np.float64)
