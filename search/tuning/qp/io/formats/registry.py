"""List the file formats that hold quadratic programs, and choose the reader for a file."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from certifier import InputError
from lasso_bench.readers.damage import reporting_damage
from search.tuning.qp.io.formats import matlab, matrix_market, numpy_arrays, osqp_log, table
from search.tuning.qp.io.formats.data_file import DataFile, errors_naming
from search.tuning.qp.io.formats.models import highs
from search.tuning.qp.validation.arrays import NamedArrays
from search.tuning.qp.validation.limits import check_bytes


@dataclass(frozen=True)
class FileFormat:
    """A file format for quadratic programs: how its files are found, recognised and read."""

    suffixes: tuple[str, ...]  # by which its files are found in a folder
    read: Callable[[DataFile], list[NamedArrays]]  # returns the arrays of each problem in the file
    detect: Callable[[DataFile], bool] | None = None  # if None, the suffix decides
    holds_one_array: bool = False  # which is named after the file, as in P.csv

    def matches(self, file: DataFile) -> bool:
        if self.detect is None:
            return file.suffix in self.suffixes
        return self.detect(file)


# The first format that matches reads the file. The binary formats are tried first.
_BINARY_FORMATS = (
    FileFormat((".npz",), read=numpy_arrays.read_npz, detect=numpy_arrays.is_npz),
    FileFormat(
        (".npy",), read=numpy_arrays.read_npy, detect=numpy_arrays.is_npy, holds_one_array=True
    ),
    FileFormat(matlab.SUFFIXES, read=matlab.read_mat, detect=matlab.is_mat),
)
_TEXT_FORMATS = (
    FileFormat((".qps", ".mps", ".lp"), read=highs.read_model),
    FileFormat((".mtx",), read=matrix_market.read_matrix, holds_one_array=True),
    FileFormat(
        osqp_log.SUFFIXES, read=osqp_log.read_log, detect=lambda file: osqp_log.is_log(file.path)
    ),
    FileFormat(table.SUFFIXES, read=table.read_table, holds_one_array=True),
)
PROBLEM_FILE = ".npz, .mat, .qps, .mps or .lp file"  # how messages name the main formats

_FORMATS = _BINARY_FORMATS + _TEXT_FORMATS
SUFFIXES = {suffix for each in _FORMATS for suffix in each.suffixes}
ONE_ARRAY_SUFFIXES = {
    suffix for each in _FORMATS if each.holds_one_array for suffix in each.suffixes
}
_SIGNATURE_BYTES = 32  # enough to recognise any format


def read_file(path: Path, usual_delimiter: str) -> list[NamedArrays]:
    """Return the named arrays of each quadratic program in a file of any supported format.

    `usual_delimiter` is that of the CSV files in the same folder. Error messages name the file.
    """
    with errors_naming(path):
        check_bytes(path.stat().st_size)
        with path.open("rb") as stream:
            first_bytes = stream.read(_SIGNATURE_BYTES)
        file = DataFile(path, first_bytes, usual_delimiter)
        matlab.refuse_unsupported_variants(file)
        for file_format in _BINARY_FORMATS:
            if file_format.matches(file):
                return file_format.read(file)
        with reporting_damage(file.suffix or "text"):
            for file_format in _TEXT_FORMATS:
                if file_format.matches(file):
                    return file_format.read(file)
        raise InputError(f"not an {PROBLEM_FILE}; save it with numpy.savez")
