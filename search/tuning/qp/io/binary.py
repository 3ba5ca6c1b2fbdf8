"""NumPy's and MATLAB's files. Their sizes are checked before anything is loaded."""

import math
import pickletools
import zipfile
from pathlib import Path
from typing import IO, Any

import numpy as np
import scipy.io
import scipy.sparse as sp

from certifier import InputError
from lasso_bench.readers.damage import reporting_damage
from lasso_bench.readers.matlab import list_variables
from search.tuning.qp.io.names import KNOWN
from search.tuning.qp.problem import check_bytes

_PICKLED_NONE = ["EMPTY_LIST", "NONE", "APPEND", "TUPLE", "BUILD", "STOP"]  # how such an array ends


def read_npz(path: Path) -> dict[str, Any]:
    """The matrix of scipy.sparse.save_npz is named after its file."""
    with reporting_damage(".npz"), zipfile.ZipFile(path) as archive:
        members = {member.filename.removesuffix(".npy"): member for member in archive.infolist()}
        if {"format", "shape", "data"} <= members.keys():
            check_bytes(sum(member.file_size for member in members.values()))
            matrix = sp.load_npz(path)
            if hasattr(matrix, "check_format"):
                matrix.check_format(full_check=True)
            return {path.stem: matrix}
        members = {key: member for key, member in members.items() if not key.startswith("_")}
        check_bytes(sum(member.file_size for member in members.values()))
        return {
            key: _npy_array(archive.open(member), key) if key != member.filename else "a file"
            for key, member in members.items()
        }


def read_npy(path: Path) -> dict[str, Any]:
    with reporting_damage(".npy"):
        return {path.stem: _npy_array(path.open("rb"), path.stem)}


def _npy_array(file: IO[bytes], key: str) -> Any:
    with file:
        is_first = np.lib.format.read_magic(file) == (1, 0)
        read = (
            np.lib.format.read_array_header_1_0 if is_first else np.lib.format.read_array_header_2_0
        )
        shape, _, dtype = read(file)
        if not dtype.hasobject:
            check_bytes(math.prod(shape) * max(dtype.itemsize, 8))
            file.seek(0)
            return np.lib.format.read_array(file, allow_pickle=False)
        pickled = file.read()
    steps = (step.name for step, _, _ in pickletools.genops(pickled))
    if [step for step in steps if step not in ("BINPUT", "MEMOIZE")][-6:] == _PICKLED_NONE:
        return None
    if key in KNOWN or b"scipy.sparse" in pickled:
        raise InputError(
            f"{key} is a Python object, such as a sparse matrix, and is never unpickled; "
            "save dense arrays, or use scipy.io.savemat, which keeps them sparse"
        )
    return "an object"


def read_mat(path: Path) -> list[dict[str, Any]]:
    """Its variables; or the fields of each struct, in an array or in cells, that is a problem."""
    with reporting_damage(".mat"):
        listing, note = list_variables(path)
        check_bytes(sum(8 * math.prod(shape) for _, shape, kind in listing if kind != "sparse"))
        names = [name for name, _, _ in listing]
        arrays = {
            k: v for k, v in scipy.io.loadmat(path, variable_names=names).items() if k in names
        }
    if note:
        arrays["MATLAB's strings, tables or dates"] = "an object"
    holders = {name: structs for name, value in arrays.items() if (structs := _problems(value))}
    if not holders or (arrays.keys() & {"P", "H"} and arrays.keys() & {"q", "f"}):
        return [arrays]
    if len(holders) > 1:
        raise InputError(f"{' and '.join(holders)} each hold a problem; save them as one array")
    [(holder, structs)] = holders.items()
    outside = {f"{key} (outside {holder})": v for key, v in arrays.items() if key != holder}
    return [{key: struct[key] for key in struct.dtype.names} | outside for struct in structs]


def _problems(value: Any) -> list[Any]:
    if not isinstance(value, np.ndarray):
        return []
    if value.dtype == object:
        return [struct for cell in value.ravel("F") for struct in _problems(cell)]
    return list(value.ravel("F")) if {"P", "H"} & set(value.dtype.names or ()) else []
