"""Split arrays that hold many quadratic programs into one value for each instance.

A stack is an array with an extra axis, first or last, that runs over the instances. The user does
not say which arrays are stacks, so every layout is tried until all the shapes fit together.
"""

import itertools
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from certifier import InputError
from search.tuning.qp.validation.limits import (
    BYTES_PER_NUMBER,
    MAX_INSTANCES,
    MAX_SIZE,
    check_bytes,
)
from search.tuning.qp.validation.roles import Roles

# For each role, a sequence with its value in each instance, or with one value for all instances.
Stacks = Mapping[str, Any]

# What the axes of each role run over, in a single instance. The first role with a dimension sets
# its size, so the other arrays are compared with q.
_DIMENSIONS = {
    "q": ("variables",),
    "P": ("variables", "variables"),
    "G": ("inequalities", "variables"),
    "A": ("equalities", "variables"),
    "h_l": ("inequalities",),
    "h": ("inequalities",),
    "b": ("equalities",),
    "lb": ("variables",),
    "ub": ("variables",),
    "r": ("scalar",),
}
_FIRST_AXIS = 0
_LAST_AXIS = -1


class _Layout(NamedTuple):
    """One way to read an array: as `instances` values, each of the given shape."""

    shape: tuple[int, ...]
    instances: int = 1
    axis: int | None = None  # that runs over the instances; None if there is no choice


def split_into_instances(arrays: Mapping[str, Any], roles: Roles, by_rows: bool | None) -> Stacks:
    """Return each role's value in every instance, or a single value if it never changes.

    `by_rows` says whether the first axis runs over the instances, for shapes that fit both ways.
    Raise InputError if the shapes do not fit together.
    """
    values = {}
    for role in _DIMENSIONS:
        if role in roles:
            name = roles[role]
            values[role] = _as_numeric(arrays[name], name, _is_matrix(role))
    layouts = _choose_layouts(_candidate_layouts(values), roles, by_rows)
    count = max(layout.instances for layout in layouts.values())
    if count > MAX_INSTANCES:
        raise InputError(f"{count:,} instances are beyond the limit of {MAX_INSTANCES:,}")
    return {role: _split(values[role], layout) for role, layout in layouts.items()}


def for_instance(stack: Any, index: int) -> Any:
    """Return the value of instance `index` in a stack, where a single value serves every index."""
    return stack[index if len(stack) > 1 else 0]


def _is_matrix(role: str) -> bool:
    return len(_DIMENSIONS[role]) == 2


def _as_numeric(value: Any, name: str, is_matrix: bool) -> Any:
    """Convert a user's value to a real array, a sparse matrix or a list of same-shaped matrices."""
    if isinstance(value, tuple) and not value:
        raise InputError(f"{name} is an empty tuple; give None if there is no {name}")
    if isinstance(value, np.ndarray) and value.dtype == object:  # a MATLAB cell array
        value = list(value.ravel())
        if not is_matrix:
            value = [np.ravel(cell) if np.ndim(cell) else cell for cell in value]
    if is_matrix and _is_list_of_matrices(value):
        if len({np.shape(matrix) for matrix in value}) > 1:
            raise InputError(f"the matrices in {name} differ in shape")
        return [_as_numeric(matrix, name, is_matrix) for matrix in value]
    return _with_usual_axes(_as_real_array(value, name), name, is_matrix)


def _is_list_of_matrices(value: Any) -> bool:
    return isinstance(value, list | tuple) and getattr(value[0], "ndim", 0) == 2


def _as_real_array(value: Any, name: str) -> Any:
    """Return a dense or sparse array, after checking its type of numbers and its size."""
    if not sp.issparse(value):
        try:
            value = np.asarray(value)
        except ValueError:
            raise InputError(f"the rows of {name} differ in length") from None
    if value.dtype.kind not in "biuf":
        raise InputError(f"{name} must hold real numbers, not {value.dtype.name}")
    if max(value.shape, default=0) > MAX_SIZE:
        raise InputError(
            f"{name} has shape {value.shape}, past the limits of {MAX_SIZE:,} variables or rows "
            f"and {MAX_INSTANCES:,} instances"
        )
    return value


def _with_usual_axes(array: Any, name: str, is_matrix: bool) -> Any:
    """Give a matrix two axes, or three if stacked, and a vector at most two.

    Only a single matrix stays sparse.
    """
    if sp.issparse(array) and not (is_matrix and array.ndim == 2):
        check_bytes(BYTES_PER_NUMBER * np.prod(array.shape, dtype=float))
        array = array.toarray()
    if not is_matrix and array.ndim > 2:
        array = array.squeeze()
    max_axes = 3 if is_matrix else 2
    if array.ndim > max_axes:
        raise InputError(f"{name} has shape {array.shape}, which is too many axes")
    if is_matrix and array.ndim < 2:
        return np.atleast_2d(array)
    return array


def _candidate_layouts(values: Mapping[str, Any]) -> dict[str, list[_Layout]]:
    """List the possible layouts of each role's array, the most natural first."""
    candidates = {role: _layouts_of(role, value) for role, value in values.items()}
    has_stack = any(layouts[0].instances > 1 for layouts in candidates.values())
    if has_stack:
        # Beside a stack, a flat list may also be one number for each instance.
        for role, value in values.items():
            if not _is_matrix(role) and value.ndim == 1 and value.size > 1:
                candidates[role].append(_Layout(shape=(1,), instances=value.size))
    return candidates


def _layouts_of(role: str, value: Any) -> list[_Layout]:
    """List the layouts that one array's own shape allows."""
    if isinstance(value, list):
        return [_Layout(shape=value[0].shape, instances=len(value))]
    shape = value.shape
    is_row_or_column = value.size == max(shape, default=1)
    if not _is_matrix(role) and is_row_or_column:
        layouts = [_Layout(shape=(value.size,))]
        if value.ndim == 2 and value.size > 1:
            layouts.append(_Layout(shape=(1,), instances=value.size))
        return layouts
    if len(shape) == len(_DIMENSIONS[role]):
        return [_Layout(shape)]
    stacked = [
        _Layout(shape=shape[1:], instances=shape[0], axis=_FIRST_AXIS),
        _Layout(shape=shape[:-1], instances=shape[-1], axis=_LAST_AXIS),
    ]
    return [layout for layout in stacked if layout.instances] or [_Layout(shape[1:])]


def _choose_layouts(
    candidates: Mapping[str, list[_Layout]], roles: Roles, by_rows: bool | None
) -> dict[str, _Layout]:
    """Choose a layout for each array so that all shapes fit together.

    A choice that has every stack along the same axis is preferred. If nothing fits, raise
    InputError with the first mismatch of the choice that has the fewest.
    """
    fitting_by_axes: dict[frozenset[int], dict[str, _Layout]] = {}
    failures = []
    for combination in itertools.product(*candidates.values()):
        layouts = dict(zip(candidates, combination, strict=True))
        mismatches = _mismatches(layouts, roles)
        if mismatches:
            failures.append(mismatches)
        else:
            axes = frozenset(layout.axis for layout in combination if layout.axis is not None)
            fitting_by_axes.setdefault(axes, layouts)
    if not fitting_by_axes:
        fewest_mismatches = min(failures, key=len)
        raise InputError(fewest_mismatches[0])

    as_rows = fitting_by_axes.get(frozenset([_FIRST_AXIS]))
    as_columns = fitting_by_axes.get(frozenset([_LAST_AXIS]))
    if as_rows and as_columns:
        if by_rows is None:
            raise InputError(
                "is each instance a row or a column? The shapes allow both; add an array by_rows "
                "that is 1 for rows, or 0 for columns"
            )
        return as_rows if by_rows else as_columns
    first_fitting = next(iter(fitting_by_axes.values()))
    return as_rows or as_columns or first_fitting


def _mismatches(layouts: Mapping[str, _Layout], roles: Roles) -> list[str]:
    """Return a message for each array whose shape or instance count contradicts an earlier one."""
    sizes = {"scalar": 1}
    first_stack = None
    messages = []
    for role, layout in layouts.items():
        name = roles[role]
        for dimension, size in zip(_DIMENSIONS[role], layout.shape, strict=True):
            sizes.setdefault(dimension, size)
        expected = tuple(sizes[dimension] for dimension in _DIMENSIONS[role])
        if layout.shape != expected:
            if _is_matrix(role):
                messages.append(
                    f"{name} has shape {layout.shape}, "
                    f"but {roles['q']} has {sizes['variables']} entries"
                )
            else:
                messages.append(
                    f"{name} has {layout.shape[0]} entries, but must have {expected[0]}"
                )
        if layout.instances > 1:
            first_stack = first_stack or role
            expected_instances = layouts[first_stack].instances
            if layout.instances != expected_instances:
                messages.append(
                    f"{name} holds {layout.instances:,} instances, "
                    f"but {roles[first_stack]} holds {expected_instances:,}"
                )
    return messages


def _split(value: Any, layout: _Layout) -> Any:
    """Return a list or an array whose first index runs over the instances."""
    if isinstance(value, list):
        return value
    if layout.axis is not None:
        return np.moveaxis(value, layout.axis, 0)
    if len(layout.shape) == 2:  # a single matrix, which may be sparse
        return [value]
    return value.reshape(layout.instances, -1)
