"""Quadratic programs in .npz and .mat files. Nothing is ever unpickled."""

import pickletools
import re
import zipfile
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import IO, Any

import numpy as np
import scipy.io

from certifier import InputError
from lasso_bench.readers.damage import reporting_damage
from search.tuning.qp.program import Qp

MAX_BYTES = 1_000_000_000  # of a file, unpacked
_SUFFIXES = (".npz", ".mat")
_KEYS = ("P", "q", "r", "A", "l", "u", "G", "h", "b", "lb", "ub")
_PICKLED_NONE = ["EMPTY_LIST", "NONE", "APPEND", "TUPLE", "BUILD", "STOP"]  # how such an array ends


def read_qp(path: str | PathLike[str]) -> Qp:
    """One quadratic program from a file.

    Parameters
    ----------
    path : path
        An .npz or .mat file, with the arrays of OSQP's form or of qpbenchmark's: see `Qp.of`.
    """
    try:
        with Path(path).open("rb") as file:
            _check_bytes(file.seek(0, 2))
            file.seek(0)
            start = file.read(6)
            file.seek(0)
            if start.startswith(b"PK"):
                arrays = _npz_arrays(file)
            elif start == b"MATLAB" or Path(path).suffix.lower() == ".mat":
                arrays = _mat_arrays(file)
            else:
                raise InputError("not an .npz or .mat file; save it with numpy.savez or savemat")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return Qp.of(arrays, str(path))


def in_order(paths: Sequence[str | PathLike[str]]) -> list[Path]:
    """The files, and those in the folders. Step 2 comes before step 10, as a shell has it not."""
    files: list[Path] = []
    for path in map(Path, paths):
        if path.is_dir():
            inside = [
                file
                for file in path.iterdir()
                if file.suffix.lower() in _SUFFIXES and not file.name.startswith(".")
            ]
            if not inside:
                raise InputError(f"{path} holds no .npz or .mat file")
            files += sorted(inside, key=_by_numbers)
        else:
            files.append(path)
    is_one_series = len({re.sub(r"\d+", "", str(file)) for file in files}) == 1
    return sorted(files, key=_by_numbers) if is_one_series else files


def _by_numbers(path: Path) -> list[Any]:
    return [int(part) if part.isdecimal() else part for part in re.split(r"(\d+)", str(path))]


def _check_bytes(size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(f"larger than the limit of {MAX_BYTES:,} bytes; save P and A as sparse")


def _npz_arrays(file: IO[bytes]) -> dict[str, Any]:
    with reporting_damage(".npz"), zipfile.ZipFile(file) as archive:
        members = {member.filename.removesuffix(".npy"): member for member in archive.infolist()}
        _check_bytes(sum(members[key].file_size for key in _KEYS if key in members))
        return {
            key: _npy_array(archive.open(member), key) if key in _KEYS else True
            for key, member in members.items()
        }


def _npy_array(file: IO[bytes], key: str) -> Any:
    with file:
        try:
            return np.lib.format.read_array(file, allow_pickle=False)
        except ValueError as error:
            if "allow_pickle" not in str(error):
                raise
        steps = (step.name for step, _, _ in pickletools.genops(file.read()))
        if [step for step in steps if step not in ("BINPUT", "MEMOIZE")][-6:] == _PICKLED_NONE:
            return None
    raise InputError(
        f"{key} is a Python object, such as a sparse matrix, and is never unpickled; "
        "save dense arrays, or use scipy.io.savemat, which keeps them sparse"
    )


def _mat_arrays(file: IO[bytes]) -> dict[str, Any]:
    with reporting_damage(".mat"):
        if scipy.io.matlab.matfile_version(file)[0] == 2:
            raise InputError("a MATLAB 7.3 file; save it with -v7")
        arrays = {k: v for k, v in scipy.io.loadmat(file).items() if not k.startswith("__")}
    structs = [v for v in arrays.values() if "P" in (v.dtype.names or ()) and v.size == 1]
    if "P" not in arrays and len(structs) == 1:
        return {key: structs[0][key].item() for key in structs[0].dtype.names}
    return arrays
