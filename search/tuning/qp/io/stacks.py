"""Arrays that hold many instances: which axis counts them, as told by the shapes."""

import itertools
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from certifier import InputError
from search.tuning.qp.problem import MAX_INSTANCES, MAX_SIZE, check_bytes

# The sizes along each role's axes: variables, inequalities, equalities, and one.
_AXES = {"q": "n", "P": "nn", "G": "gn", "A": "en", "h_l": "g", "h": "g", "b": "e"}
_AXES |= {"lb": "n", "ub": "n", "r": "1"}


class _Reading(NamedTuple):
    shape: tuple[int, ...]  # in one instance
    length: int = 1  # how many instances
    axis: int | None = None  # that counts them, 0 or -1; None if there is no choice


def unstacked(
    arrays: Mapping[str, Any], roles: Mapping[str, str], by_rows: bool | None
) -> dict[str, Any]:
    """For each role, its value in each instance; or just one, if it never changes."""
    values = {
        role: _plain(arrays[roles[role]], roles[role], role) for role in _AXES if role in roles
    }
    options = {role: _readings(role, value) for role, value in values.items()}
    if any(readings[0].length > 1 for readings in options.values()):
        for role, value in values.items():  # beside a stack, a flat list may be one number for each
            if len(_AXES[role]) == 1 and value.ndim == 1 and value.size > 1:
                options[role].append(_Reading((1,), value.size))
    chosen = _choose(options, roles, by_rows)
    if (count := max(reading.length for reading in chosen.values())) > MAX_INSTANCES:
        raise InputError(f"{count:,} instances are beyond the limit of {MAX_INSTANCES:,}")
    return {role: _split(values[role], reading) for role, reading in chosen.items()}


def _plain(value: Any, name: str, role: str) -> Any:
    """An array of real numbers, a sparse matrix, or a list of matrices of one shape."""
    if isinstance(value, np.ndarray) and value.dtype == object:  # MATLAB's cells
        value = list(value.ravel())
        if len(_AXES[role]) == 1:
            value = [np.ravel(cell) if np.ndim(cell) else cell for cell in value]
    is_matrix = len(_AXES[role]) == 2
    if is_matrix and isinstance(value, list | tuple) and getattr(value[0], "ndim", 0) == 2:
        if len({np.shape(each) for each in value}) > 1:
            raise InputError(f"the matrices in {name} differ in shape")
        return [_plain(each, name, role) for each in value]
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
    if sp.issparse(value) and (not is_matrix or value.ndim != 2):
        check_bytes(8 * np.prod(value.shape, dtype=float))
        value = value.toarray()
    if not is_matrix and value.ndim > 2:
        value = value.squeeze()
    if value.ndim > 2 + is_matrix:
        raise InputError(f"{name} has shape {value.shape}, which is too many axes")
    return np.atleast_2d(value) if is_matrix and value.ndim < 2 else value


def _readings(role: str, value: Any) -> list[_Reading]:
    if isinstance(value, list):
        return [_Reading(value[0].shape, len(value))]
    shape = value.shape
    if len(_AXES[role]) == 1 and value.size == max(shape, default=1):
        numbers = [_Reading((1,), value.size)] if value.ndim == 2 and value.size > 1 else []
        return [_Reading((value.size,)), *numbers]
    if len(shape) == len(_AXES[role]):
        return [_Reading(shape)]
    return [_Reading(shape[1:], shape[0], 0), _Reading(shape[:-1], shape[-1], -1)]


def _choose(
    options: Mapping[str, list[_Reading]], names: Mapping[str, str], by_rows: bool | None
) -> dict[str, _Reading]:
    """The reading in which all shapes fit, if possible with every stack along the same axis."""
    fitting: dict[frozenset[int], dict[str, _Reading]] = {}
    faults = []
    for combination in itertools.product(*options.values()):
        readings = dict(zip(options, combination, strict=True))
        if misfits := _misfits(readings, names):
            faults.append(misfits)
        else:
            axes = frozenset(each.axis for each in combination if each.axis is not None)
            fitting.setdefault(axes, readings)
    if not fitting:
        raise InputError(min(faults, key=len)[0])
    rows, columns = fitting.get(frozenset([0])), fitting.get(frozenset([-1]))
    if rows and columns:
        if by_rows is None:
            raise InputError(
                "is each instance a row or a column? The shapes allow both; add an array by_rows "
                "that is 1 for rows, or 0 for columns"
            )
        return rows if by_rows else columns
    return rows or columns or next(iter(fitting.values()))


def _misfits(readings: Mapping[str, _Reading], names: Mapping[str, str]) -> list[str]:
    sizes, misfits = {"1": 1}, []
    stacks = [(names[role], each.length) for role, each in readings.items() if each.length > 1]
    for role, (shape, length, _) in readings.items():
        name, pairs = names[role], zip(_AXES[role], shape, strict=True)
        wanted = tuple(sizes.setdefault(axis, size) for axis, size in pairs)
        if shape != wanted and len(shape) == 2:
            misfits.append(f"{name} has shape {shape}, but {names['q']} has {sizes['n']} entries")
        elif shape != wanted:
            misfits.append(f"{name} has {shape[0]} entries, but must have {wanted[0]}")
        if length > 1 and length != stacks[0][1]:
            first, count = stacks[0]
            misfits.append(f"{name} holds {length:,} instances, but {first} holds {count:,}")
    return misfits


def _split(value: Any, reading: _Reading) -> Any:
    if isinstance(value, list):
        return value
    if reading.axis is not None:
        return np.moveaxis(value, reading.axis, 0)
    return [value] if len(reading.shape) == 2 else value.reshape(reading.length, -1)
