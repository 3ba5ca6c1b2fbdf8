"""Read quadratic programs from MATLAB's .mat files. Sizes are checked before loading."""

import math
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io

from certifier import InputError
from lasso_bench.readers.damage import reporting_damage
from lasso_bench.readers.matlab import list_variables
from search.tuning.qp.io.formats.data_file import UNREAD_OBJECT, DataFile
from search.tuning.qp.validation.arrays import NamedArrays
from search.tuning.qp.validation.limits import BYTES_PER_NUMBER, check_bytes

SUFFIXES = (".mat",)

# The first bytes of the files that MATLAB or Octave can save, but SciPy cannot read.
_UNSUPPORTED_VARIANTS = {
    b"MATLAB 7.3": "a MATLAB 7.3 file",
    b"\x89HDF": "an HDF5 file",
    b"# Created by Octave": "in Octave's text format",
    b"Octave-1-": "in Octave's binary format",
}
_COST_MATRIX_NAMES = {"P", "H"}
_COST_VECTOR_NAMES = {"q", "f"}
# YALMIP exports quadprog's arguments under these names, for the cost ½xᵀQx + cᵀx + f. A Q beside
# other names is not read, since Gurobi's cost and YALMIP's internal one lack the ½.
_YALMIP_NAMES = {"Q", "c", "A", "b", "Aeq", "beq"}
_YALMIP_TO_QUADPROG = {"Q": "H", "c": "f", "f": "r"}
_PROB2STRUCT_TO_QUADPROG = {"f0": "r"}


def is_mat(file: DataFile) -> bool:
    return file.first_bytes.startswith(b"MATLAB") or file.suffix in SUFFIXES


def refuse_unsupported_variants(file: DataFile) -> None:
    """Raise InputError, with the remedy, for a MATLAB or Octave format that SciPy cannot read."""
    for signature, description in _UNSUPPORTED_VARIANTS.items():
        if file.first_bytes.startswith(signature):
            raise InputError(f"{description}; load it, and then save('-v7', 'problem.mat')")


def read_mat(file: DataFile) -> list[NamedArrays]:
    """Return the named arrays of each quadratic program in a .mat file.

    The file's variables are the arrays of one problem, or else one variable holds the problems as
    a struct, a struct array or a cell array of structs.
    """
    variables = _load_variables(file.path)
    containers = {}
    for name, value in variables.items():
        structs = _problem_structs(value)
        if structs:
            containers[name] = structs
    has_own_cost = variables.keys() & _COST_MATRIX_NAMES and variables.keys() & _COST_VECTOR_NAMES
    if has_own_cost or not containers:
        return [_with_quadprog_names(variables)]
    if len(containers) > 1:
        raise InputError(f"{' and '.join(containers)} each hold a problem; save them as one array")

    [(container, structs)] = containers.items()
    # The other variables are renamed, so that they are reported and never given a role.
    outside = {
        f"{name} (outside {container})": value
        for name, value in variables.items()
        if name != container
    }
    return [_with_quadprog_names(_fields_of(struct)) | outside for struct in structs]


def _load_variables(path: Path) -> NamedArrays:
    with reporting_damage(".mat"):
        listing, note_on_objects = list_variables(path)
        dense_entries = sum(math.prod(shape) for _, shape, kind in listing if kind != "sparse")
        check_bytes(BYTES_PER_NUMBER * dense_entries)
        names = [name for name, _, _ in listing]
        loaded = scipy.io.loadmat(path, variable_names=names)
    variables = {name: value for name, value in loaded.items() if name in names}
    if note_on_objects:
        variables["MATLAB's strings, tables or dates"] = UNREAD_OBJECT
    return variables


def _problem_structs(value: Any) -> list[Any]:
    """Return the structs in a MATLAB variable that hold a problem, in MATLAB's column order."""
    if not isinstance(value, np.ndarray):
        return []
    if value.dtype == object:  # a cell array
        structs = []
        for cell in value.ravel(order="F"):
            structs += _problem_structs(cell)
        return structs
    field_names = value.dtype.names or ()
    if _COST_MATRIX_NAMES.isdisjoint(field_names) and not _is_from_yalmip(field_names):
        return []
    return list(value.ravel(order="F"))


def _fields_of(struct: Any) -> NamedArrays:
    return {name: struct[name] for name in struct.dtype.names}


def _is_from_yalmip(names: Collection[str]) -> bool:
    return _YALMIP_NAMES.issubset(names) and _COST_MATRIX_NAMES.isdisjoint(names)


def _with_quadprog_names(arrays: NamedArrays) -> NamedArrays:
    """Rename the cost of YALMIP or of MATLAB's prob2struct to H, f and the constant r."""
    if "r" in arrays:
        return arrays
    if _is_from_yalmip(arrays):
        new_names = _YALMIP_TO_QUADPROG
    elif {"H", "f", "solver"} <= arrays.keys():
        new_names = _PROB2STRUCT_TO_QUADPROG
    else:
        return arrays
    return {new_names.get(name, name): value for name, value in arrays.items()}
