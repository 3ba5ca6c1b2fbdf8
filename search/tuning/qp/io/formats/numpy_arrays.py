"""Read NumPy's .npz and .npy files. Sizes are checked before loading, and nothing is unpickled."""

import math
import pickletools
import zipfile
from collections.abc import Iterable
from pathlib import Path
from typing import IO, Any

import numpy as np
import scipy.sparse as sp

from certifier import InputError
from lasso_bench.readers.damage import reporting_damage
from search.tuning.qp.io.formats.data_file import UNREAD_OBJECT, DataFile
from search.tuning.qp.validation.arrays import NamedArrays
from search.tuning.qp.validation.limits import BYTES_PER_NUMBER, check_bytes
from search.tuning.qp.validation.roles import KNOWN_NAMES

_SPARSE_MATRIX_MEMBERS = {"format", "shape", "data"}  # in a file of scipy.sparse.save_npz
_UNREAD_FILE = "a file"  # stands in for a member of the archive that is no array
# The last opcodes in the pickle of np.array(None), apart from those that only fill pickle's memo.
_END_OF_PICKLED_NONE = ["EMPTY_LIST", "NONE", "APPEND", "TUPLE", "BUILD", "STOP"]
_MEMO_OPCODES = ("BINPUT", "MEMOIZE")


def is_npz(file: DataFile) -> bool:
    return file.first_bytes.startswith(b"PK")  # a zip archive


def is_npy(file: DataFile) -> bool:
    return file.first_bytes.startswith(b"\x93NUMPY")


def read_npz(file: DataFile) -> list[NamedArrays]:
    """Read the arrays of an .npz file, except those whose names begin with an underscore.

    A file of scipy.sparse.save_npz gives one matrix, which is named after the file.
    """
    with reporting_damage(".npz"), zipfile.ZipFile(file.path) as archive:
        members = {member.filename.removesuffix(".npy"): member for member in archive.infolist()}
        if _SPARSE_MATRIX_MEMBERS <= members.keys():
            _check_unpacked_size(members.values())
            return [{file.path.stem: _read_sparse_matrix(file.path)}]

        members = {name: member for name, member in members.items() if not name.startswith("_")}
        _check_unpacked_size(members.values())
        arrays = {}
        for name, member in members.items():
            if member.filename.endswith(".npy"):
                with archive.open(member) as stream:
                    arrays[name] = _read_array(stream, name)
            else:
                arrays[name] = _UNREAD_FILE
        return [arrays]


def read_npy(file: DataFile) -> list[NamedArrays]:
    """Read the array of an .npy file, and name it after the file."""
    name = file.path.stem
    with reporting_damage(".npy"), file.path.open("rb") as stream:
        return [{name: _read_array(stream, name)}]


def _check_unpacked_size(members: Iterable[zipfile.ZipInfo]) -> None:
    check_bytes(sum(member.file_size for member in members))


def _read_sparse_matrix(path: Path) -> Any:
    matrix = sp.load_npz(path)
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)
    return matrix


def _read_array(stream: IO[bytes], name: str) -> Any:
    """Read one array in the .npy format, after checking the size that its header declares."""
    version = np.lib.format.read_magic(stream)
    if version == (1, 0):
        shape, _, dtype = np.lib.format.read_array_header_1_0(stream)
    else:
        shape, _, dtype = np.lib.format.read_array_header_2_0(stream)
    if dtype.hasobject:
        return _stand_in_for_pickle(stream.read(), name)
    check_bytes(math.prod(shape) * max(dtype.itemsize, BYTES_PER_NUMBER))
    stream.seek(0)
    return np.lib.format.read_array(stream, allow_pickle=False)


def _stand_in_for_pickle(pickled: bytes, name: str) -> str | None:
    """Return None for a pickled None, and a placeholder for another object, without unpickling.

    Raise InputError if the object may be part of the problem, as a sparse matrix may.
    """
    opcodes = [opcode.name for opcode, _, _ in pickletools.genops(pickled)]
    opcodes = [opcode for opcode in opcodes if opcode not in _MEMO_OPCODES]
    if opcodes[-len(_END_OF_PICKLED_NONE) :] == _END_OF_PICKLED_NONE:
        return None
    if name in KNOWN_NAMES or b"scipy.sparse" in pickled:
        raise InputError(
            f"{name} is a Python object, such as a sparse matrix, and is never unpickled; "
            "save dense arrays, or use scipy.io.savemat, which keeps them sparse"
        )
    return UNREAD_OBJECT
