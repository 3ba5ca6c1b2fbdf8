"""Read features and targets from NumPy and MATLAB files, loading only the arrays in use."""

import zipfile
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import numpy as np

from certifier.support.errors import InputError
from lasso_bench.problems import Data
from lasso_bench.readers.array_selection import arrays_to_data
from lasso_bench.readers.damage import reporting_damage
from lasso_bench.readers.matlab import list_variables
from lasso_bench.readers.options import Options

_SPARSE_NPZ_ARRAYS = {"format", "shape", "data"}  # as scipy.sparse.save_npz writes


def read_npz(path: Path, options: Options) -> Data:
    with reporting_damage(".npz"), zipfile.ZipFile(path) as archive:
        members = [member for member in archive.namelist() if member.endswith(".npy")]
        names = [member.removesuffix(".npy") for member in members]
        if not names:
            raise InputError("this is a zip archive but no .xlsx; unpack it, or save it as CSV")
        if _SPARSE_NPZ_ARRAYS.issubset(names):
            raise InputError("this holds only a sparse matrix; use numpy.savez(file, F=…, b=…)")

        def load(name: str) -> Any:
            return _read_npy_array(archive.open(f"{name}.npy"))

        shapes = {name: _read_npy_shape(archive.open(f"{name}.npy")) for name in names}
        return arrays_to_data(shapes, load, options)


def read_npy(path: Path, options: Options) -> Data:
    def load(name: str) -> Any:
        return _read_npy_array(path.open("rb"))

    with reporting_damage(".npy"):
        shapes = {path.stem: _read_npy_shape(path.open("rb"))}
        return arrays_to_data(shapes, load, options)


def read_mat(path: Path, options: Options) -> Data:
    from scipy.io import loadmat

    def load(name: str) -> Any:
        return loadmat(path, variable_names=[name])[name]

    with reporting_damage(".mat"):
        variables, note = list_variables(path)
        shapes = {variable.name: variable.shape for variable in variables}
        if note is None:
            return arrays_to_data(shapes, load, options)
        try:
            data = arrays_to_data(shapes, load, options)
        except InputError as error:
            raise InputError(f"{error}; {note}") from error
    return replace(data, notes=(*data.notes, note))


def _read_npy_shape(file: IO[bytes]) -> tuple[int, ...]:
    """Read an array's shape from the header of an open .npy file, and close the file."""
    with file:
        if np.lib.format.read_magic(file) == (1, 0):
            shape, _, _ = np.lib.format.read_array_header_1_0(file)
        else:
            shape, _, _ = np.lib.format.read_array_header_2_0(file)
    return shape


def _read_npy_array(file: IO[bytes]) -> Any:
    """Read the array in an open .npy file without unpickling anything, and close the file."""
    with file:
        try:
            return np.lib.format.read_array(file, allow_pickle=False)
        except ValueError as error:
            if not _is_pickle_refusal(error):
                raise
            raise InputError(
                "an array holds Python objects, which are never unpickled; save it as dense floats"
            ) from error


def _is_pickle_refusal(error: ValueError) -> bool:
    """Return whether NumPy refused to unpickle an array, which only its message tells."""
    return "allow_pickle" in str(error)
