"""Read one dense or sparse array from a Matrix Market (.mtx) file."""

import tempfile
from pathlib import Path

import scipy.io

from lasso_bench.readers.damage import reporting_damage
from search.tuning.qp.io.formats.data_file import DataFile, stem_of
from search.tuning.qp.io.formats.text import write_plain_copy
from search.tuning.qp.validation.arrays import NamedArrays
from search.tuning.qp.validation.limits import BYTES_PER_NUMBER, check_bytes

_BYTES_PER_COORDINATE_ENTRY = 16  # a double, with its row and its column


def read_matrix(file: DataFile) -> list[NamedArrays]:
    """Read the array of a Matrix Market file, and name it after the file."""
    with reporting_damage("Matrix Market"), tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "plain.mtx")
        write_plain_copy(file.path, copy)
        _, _, entries, layout, *_ = scipy.io.mminfo(str(copy))
        if layout == "coordinate":
            check_bytes(entries * _BYTES_PER_COORDINATE_ENTRY)
        else:
            check_bytes(entries * BYTES_PER_NUMBER)
        return [{stem_of(file.path): scipy.io.mmread(str(copy))}]
