"""Tell a data file's format from its first bytes, and hand the file to that format's reader."""

from enum import Enum, auto
from pathlib import Path

from certifier.support.errors import InputError
from lasso_bench.problems import Data
from lasso_bench.readers.arrays import read_mat, read_npy, read_npz
from lasso_bench.readers.delimited import read_delimited
from lasso_bench.readers.libsvm import is_libsvm, read_libsvm
from lasso_bench.readers.options import Options
from lasso_bench.readers.parquet import read_parquet
from lasso_bench.readers.text import TextFile
from lasso_bench.readers.workbook import is_workbook, read_workbook

MAX_FILE_BYTES = 6_000_000_000

_HEADER_BYTES = 128  # the length of a MAT-file's header, which is the longest that is looked at
_MAT_VERSION_OFFSET = 124
_MAT_VERSIONS = (b"\0\1IM", b"\1\0MI")  # versions 5 to 7, in either byte order
_ZIP_SIGNATURES = (b"PK\x03\x04", b"PK\x05\x06")
_NPY_SIGNATURE = b"\x93NUMPY"
_PARQUET_SIGNATURE = b"PAR1\x15"

_PICKLE = "a pickle, which could run code and is never loaded; save it with numpy.savez or as CSV"
_UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": "an .xls workbook, or one with a password; save it as plain .xlsx or CSV",
    b"\x89HDF": "an HDF5 file; save it as CSV or .npz, or from Octave with save -v7",
    b"MATLAB 7.3": "a version 7.3 MAT-file; save it again with save -v7",
    b"# Created by Octave": "in Octave's text format; save it again with save -v7",
    b"Octave-1-": "in Octave's binary format; save it again with save -v7",
    **{bytes([0x80, protocol]): _PICKLE for protocol in range(2, 6)},
}


class Format(Enum):
    NPZ = auto()
    NPY = auto()
    MAT = auto()
    XLSX = auto()
    PARQUET = auto()
    TEXT = auto()


def read_file(path: Path, options: Options) -> Data:
    """Read a data file in any supported format, and refuse options that belong to another."""
    file_format = detect_format(path)
    if options.sheet is not None and file_format is not Format.XLSX:
        raise InputError("--sheet names a sheet of an .xlsx workbook, but this is none")
    if options.matrix is not None and file_format not in (Format.NPZ, Format.NPY, Format.MAT):
        raise InputError("--matrix names an array of a .npz or .mat, but this is neither")
    return _READERS[file_format](path, options)


def detect_format(path: Path) -> Format:
    """Return a file's format. Raise InputError for one that is too large or is not supported."""
    size = path.stat().st_size
    if not path.is_file():
        raise InputError("this is a folder or a pipe; name a file")
    if size > MAX_FILE_BYTES:
        raise InputError(f"its {size:,} bytes are beyond the limit of {MAX_FILE_BYTES:,}")
    with path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
    for signature, description in _UNSUPPORTED.items():
        if header.startswith(signature):
            raise InputError(f"this is {description}")

    is_zip = header.startswith(_ZIP_SIGNATURES)
    if is_zip and not is_workbook(path):
        return Format.NPZ
    if header.startswith(_NPY_SIGNATURE):
        return Format.NPY
    if _is_mat(path, header):
        return Format.MAT
    if is_zip:
        return Format.XLSX
    if header.startswith(_PARQUET_SIGNATURE):
        return Format.PARQUET
    return Format.TEXT


def _is_mat(path: Path, header: bytes) -> bool:
    if header[_MAT_VERSION_OFFSET:] in _MAT_VERSIONS:
        return True
    # Version 4 has no signature. It starts with a small 4-byte integer, which has a zero byte.
    return path.suffix.lower() == ".mat" and 0 in header[:4]


def _read_text(path: Path, options: Options) -> Data:
    text = TextFile.open(path, options)
    if is_libsvm(text):
        return read_libsvm(text, options)
    return read_delimited(text, options)


_READERS = {
    Format.NPZ: read_npz,
    Format.NPY: read_npy,
    Format.MAT: read_mat,
    Format.XLSX: read_workbook,
    Format.PARQUET: read_parquet,
    Format.TEXT: _read_text,
}
