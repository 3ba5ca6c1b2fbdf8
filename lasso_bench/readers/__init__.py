"""Reading a matrix and its right-hand sides from a user's file. Nothing is ever unpickled."""

import csv
import lzma
import os
import zlib
from collections.abc import Sequence
from pathlib import Path

from certifier.support.errors import InputError
from lasso_bench.problems import Data
from lasso_bench.readers.arrays import read_mat, read_npy, read_npz
from lasso_bench.readers.delimited import read_delimited
from lasso_bench.readers.libsvm import is_libsvm, read_libsvm
from lasso_bench.readers.options import DELIMITERS, Options
from lasso_bench.readers.parquet import read_parquet
from lasso_bench.readers.text import TextFile
from lasso_bench.readers.workbook import is_workbook, read_workbook

MAX_FILE_BYTES = 6_000_000_000

_PICKLE = "a pickle, which could run code and is never loaded; save it with numpy.savez or as CSV"
_REFUSED = {
    b"\xd0\xcf\x11\xe0": "an .xls workbook, or one with a password; save it as plain .xlsx or CSV",
    b"\x89HDF": "an HDF5 file; save it as CSV or .npz, or from Octave with save -v7",
    b"MATLAB 7.3": "a version 7.3 MAT-file; save it again with save -v7",
    b"# Created by Octave": "in Octave's text format; save it again with save -v7",
    b"Octave-1-": "in Octave's binary format; save it again with save -v7",
    **{bytes([0x80, protocol]): _PICKLE for protocol in range(2, 6)},
}


def read_data(
    path: str | os.PathLike[str],
    targets: str | int | Sequence[str | int] = (),
    *,
    drop: str | int | Sequence[str | int] = (),
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header_line: int | None = None,
    matrix: str | None = None,
    sheet: str | int | None = None,
    missing: str = "error",
    na: str | float | Sequence[str | float] = (),
    categorical: str | int | Sequence[str | int] = (),
    keep: str | int | Sequence[str | int] = (),
    summary_rows: str | None = None,
) -> Data:
    """Read a CSV, TSV, .xlsx, Parquet, .npz, .npy, .mat or LIBSVM file, told apart by content.

    `targets`, `drop`, `keep` and `categorical` are column names in any case, or column numbers
    from 1. The other columns make up F: categories become indicators, while an index, names,
    remarks and rows of totals are left out, and the result's `notes` say so. `missing="drop"`
    leaves out incomplete rows, and `na` gives further marks of a missing value.

    In a .npz or .mat, `targets` and `matrix` name arrays. The other keywords replace what is
    otherwise detected; `header_line` is 0 for a table without a header.
    """
    options = Options(
        _as_names(targets),
        _as_names(drop),
        encoding,
        None if delimiter is None else {**DELIMITERS, r"\t": "\t"}.get(delimiter, delimiter),
        None if decimal is None else {"point": ".", "comma": ","}.get(decimal, decimal),
        header_line,
        matrix,
        None if sheet is None else str(sheet),
        missing,
        _as_names(na),
        _as_names(categorical),
        _as_names(keep),
        summary_rows,
    )
    file = Path(path).expanduser()
    try:
        return _read(file, options)
    except InputError as error:
        raise InputError(f"{file}: {error}") from error
    except (OSError, EOFError, csv.Error, zlib.error, lzma.LZMAError) as error:
        raise InputError(f"cannot read {file}: {getattr(error, 'strerror', 0) or error}") from error


def _as_names(given: str | float | Sequence[str | float]) -> tuple[str, ...]:
    return (str(given),) if isinstance(given, str | float | int) else tuple(map(str, given))


def _read(path: Path, options: Options) -> Data:
    size = path.stat().st_size
    if not path.is_file():
        raise InputError("this is a folder or a pipe; name a file")
    if size > MAX_FILE_BYTES:
        raise InputError(f"its {size:,} bytes are beyond the limit of {MAX_FILE_BYTES:,}")
    with path.open("rb") as file:
        start = file.read(128)
    for signature, what in _REFUSED.items():
        if start.startswith(signature):
            raise InputError(f"this is {what}")
    is_zip = start.startswith((b"PK\x03\x04", b"PK\x05\x06"))
    is_xlsx = is_zip and is_workbook(path)
    if options.sheet is not None and not is_xlsx:
        raise InputError("--sheet names a sheet of an .xlsx workbook, but this is none")
    if is_zip and not is_xlsx:
        return read_npz(path, options)
    if start.startswith(b"\x93NUMPY"):
        return read_npy(path, options)
    if start[124:] in (b"\0\1IM", b"\1\0MI") or (path.suffix.lower() == ".mat" and 0 in start[:4]):
        return read_mat(path, options)
    if options.matrix is not None:
        raise InputError("--matrix names an array of a .npz or .mat, but this is neither")
    if is_xlsx:
        return read_workbook(path, options)
    if start.startswith(b"PAR1\x15"):
        return read_parquet(path, options)
    text = TextFile.open(path, options)
    return read_libsvm(text, options) if is_libsvm(text) else read_delimited(text, options)
