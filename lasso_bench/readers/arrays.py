"""NumPy and MATLAB files. Shapes are read first, so only the arrays in use are ever loaded."""

import math
import zipfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import numpy as np

from certifier.support.errors import InputError
from lasso_bench.inputs import Array, check_size, listing
from lasso_bench.problems import Data, numbered_names
from lasso_bench.readers.columns import Chosen, choose_columns, find_column, matches
from lasso_bench.readers.damage import reporting_damage
from lasso_bench.readers.design import matrix_to_data
from lasso_bench.readers.matlab import list_variables
from lasso_bench.readers.options import Options

Shapes = Mapping[str, tuple[int, ...]]
Loader = Callable[[str], Any]

_MATRIX_NAMES = ("F", "X", "A", "data")
_TARGET_NAMES = ("b", "y", "target", "targets")


def read_npz(path: Path, options: Options) -> Data:
    with reporting_damage(".npz"), zipfile.ZipFile(path) as archive:
        members = {name[:-4]: name for name in archive.namelist() if name.endswith(".npy")}
        if not members:
            raise InputError("this is a zip archive but no .xlsx; unpack it, or save it as CSV")
        if {"format", "shape", "data"} <= members.keys():
            raise InputError("this holds only a sparse matrix; use numpy.savez(file, F=…, b=…)")
        shapes = {name: _npy_shape(archive.open(member)) for name, member in members.items()}
        return _assemble(shapes, lambda name: _npy_array(archive.open(members[name])), options)


def read_npy(path: Path, options: Options) -> Data:
    with reporting_damage(".npy"):
        shapes = {path.stem: _npy_shape(path.open("rb"))}
        return _assemble(shapes, lambda _: _npy_array(path.open("rb")), options)


def read_mat(path: Path, options: Options) -> Data:
    from scipy.io import loadmat

    with reporting_damage(".mat"):
        variables, note = list_variables(path)
        shapes = {name: shape for name, shape, _ in variables}
        try:
            data = _assemble(shapes, lambda key: loadmat(path, variable_names=[key])[key], options)
        except InputError as error:
            raise InputError(f"{error}; {note}" if note else str(error)) from error
    return replace(data, notes=(*data.notes, note)) if note else data


def _npy_shape(file: IO[bytes]) -> tuple[int, ...]:
    with file:
        if np.lib.format.read_magic(file) == (1, 0):
            return np.lib.format.read_array_header_1_0(file)[0]
        return np.lib.format.read_array_header_2_0(file)[0]


def _npy_array(file: IO[bytes]) -> Any:
    with file:
        try:
            return np.lib.format.read_array(file, allow_pickle=False)
        except ValueError as error:
            if "allow_pickle" not in str(error):
                raise
            raise InputError(
                "an array holds Python objects, which are never unpickled; save it as dense floats"
            ) from error


def _assemble(shapes: Shapes, load: Loader, options: Options) -> Data:
    """A matrix and target arrays; or one matrix with the targets in it; or an array per column."""
    name = _choose_matrix(shapes, options)
    if name is None:
        return _from_vectors(shapes, load, options)
    if len(shapes[name]) != 2:
        raise InputError(f"{name!r} has shape {shapes[name]}, but --matrix must have two axes")
    rows, columns = shapes[name]
    check_size(rows, columns, f"array {name!r}")
    names = [str(number + 1) for number in range(columns)]
    others = {other: shape for other, shape in shapes.items() if other != name}
    if not others or (options.targets and all(map(str.isdecimal, options.targets))):
        notes: list[str] = []
        named = choose_columns(names, options, notes)
        return matrix_to_data(_numbers(name, load), names, named, options, notes)

    dropped = {find_column(column, names, "--drop") for column in options.drop}
    categorical = {find_column(column, names, "--categorical") for column in options.categorical}
    chosen = [_find_array(target, others, "--target") for target in options.targets]
    chosen = list(dict.fromkeys(chosen)) or [_choose_target(others, rows)]
    blocks = []
    for target in chosen:
        shape = shapes[target]
        if shape not in ((rows,), (1, rows)) and (len(shape) != 2 or shape[0] != rows):
            raise InputError(
                f"{name!r} has {rows} rows, but {target!r} has shape {shape}; "
                "each row of the matrix needs one row of the target (is one of them transposed?)"
            )
        check_size(rows, math.prod(shape) // max(rows, 1), f"array {target!r}")
        block = _numbers(target, load).reshape(rows, -1)
        names += numbered_names(target, block.shape[1]) if block.shape[1] > 1 else [target]
        blocks.append(block)
    notes = []
    if len(shapes) > 2:
        notes.append(f"the matrix is {name!r} and the target {listing(chosen)}")
    values = np.hstack([_numbers(name, load), *blocks])
    named = Chosen(list(range(columns, len(names))), dropped, categorical=categorical)
    return matrix_to_data(values, names, named, options, notes)


def _from_vectors(shapes: Shapes, load: Loader, options: Options) -> Data:
    sizes = {name: math.prod(shape) for name, shape in shapes.items() if math.prod(shape) > 1}
    if len(sizes) < 2:
        raise InputError(
            f"found no matrix among the arrays ({_described(shapes) or 'there are none'}); a "
            "struct or a table is not read, so save its arrays as variables of their own"
        )
    names = list(sizes)
    chosen = choose_columns(names, options, [])
    used = [name for index, name in enumerate(names) if index not in chosen.dropped]
    if len({sizes[name] for name in used}) > 1:
        raise InputError(f"the arrays differ in length ({_described(shapes)}); --drop some")
    check_size(sizes[used[0]], len(used))
    unread = np.zeros(sizes[used[0]])
    values = np.column_stack([_numbers(n, load).ravel() if n in used else unread for n in names])
    return matrix_to_data(values, names, chosen, options, [])


def _choose_matrix(shapes: Shapes, options: Options) -> str | None:
    if options.matrix is not None:
        return _find_array(options.matrix, shapes, "--matrix")
    names = list(shapes)
    targets = {names[index] for target in options.targets for index in matches(target, names)}
    rest = {name: shape for name, shape in shapes.items() if name not in targets}
    matrices = [name for name, shape in rest.items() if len(shape) > 1 and sorted(shape)[-2] > 1]
    if not matrices:
        single = _conventional([name for name in rest if len(rest[name]) == 2], _MATRIX_NAMES)
        return single[0] if len(single) == 1 and len(shapes) == 2 else None
    candidates = _conventional(matrices, _MATRIX_NAMES) or matrices
    if len(candidates) > 1:
        raise InputError(f"name the matrix with --matrix (arrays: {_described(shapes)})")
    return candidates[0]


def _choose_target(shapes: Shapes, rows: int) -> str:
    fitting = [name for name, shape in shapes.items() if rows in shape]
    candidates = _conventional(list(shapes), _TARGET_NAMES) or fitting
    if len(candidates) != 1:
        raise InputError(f"name the right-hand side with --target (arrays: {_described(shapes)})")
    return candidates[0]


def _conventional(names: Sequence[str], usual: Sequence[str]) -> list[str]:
    return [names[index] for wanted in usual for index in matches(wanted, names)]


def _find_array(wanted: str, shapes: Shapes, flag: str) -> str:
    found = matches(wanted, list(shapes))
    if len(found) != 1:
        raise InputError(f"{flag}: no array {wanted!r} (arrays: {_described(shapes)})")
    return list(shapes)[found[0]]


def _described(shapes: Shapes) -> str:
    return listing(
        [f"{name} {'×'.join(map(str, shape))}".strip() for name, shape in shapes.items()]
    )


def _numbers(name: str, load: Loader) -> Array:
    array = load(name)
    if array.dtype.kind not in "biuf":
        kinds = {"c": "complex numbers", "U": "text", "S": "text"}
        what = kinds.get(array.dtype.kind, "cells, records or dates")
        raise InputError(f"array {name!r} holds {what}; save it as a plain array of real numbers")
    return np.asarray(array.toarray() if hasattr(array, "toarray") else array, dtype=np.float64)
