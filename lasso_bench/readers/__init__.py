"""Read a matrix F of features and a matrix B of targets from a user's file, with no unpickling.

`formats` picks the reader for a file, and each reader produces a `Table`. `layout` finds a table's
header, `summaries` its rows of totals, and `variables` what each column holds. `design` then builds
F and B.
"""

import csv
import lzma
import os
import zlib
from collections.abc import Mapping, Sequence
from pathlib import Path

from certifier.support.errors import InputError
from lasso_bench.problems import Data
from lasso_bench.readers.formats import read_file
from lasso_bench.readers.options import DECIMAL_MARKS, DELIMITERS, Options

_DELIMITER_NAMES = {**DELIMITERS, r"\t": "\t"}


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

    `targets`, `drop`, `keep` and `categorical` are column names in any case, or column numbers from
    1. The other columns make up the feature matrix F: categories become indicators, while an index,
    names, remarks and rows of totals are left out, and the result's `notes` say so.
    `missing="drop"` leaves out incomplete rows, and `na` gives further marks of a missing value.

    In a .npz or .mat, `targets` and `matrix` name arrays. The other keywords replace what is
    otherwise detected; `header_line` is 0 for a table without a header.
    """
    options = Options(
        targets=_as_names(targets),
        drop=_as_names(drop),
        encoding=encoding,
        delimiter=_as_character(delimiter, _DELIMITER_NAMES),
        decimal=_as_character(decimal, DECIMAL_MARKS),
        header_line=header_line,
        matrix=matrix,
        sheet=None if sheet is None else str(sheet),
        missing=missing,
        na=_as_names(na),
        categorical=_as_names(categorical),
        keep=_as_names(keep),
        summary_rows=summary_rows,
    )
    file = Path(path).expanduser()
    try:
        return read_file(file, options)
    except InputError as error:
        raise InputError(f"{file}: {error}") from error
    except (OSError, EOFError, csv.Error, zlib.error, lzma.LZMAError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read {file}: {cause}") from error


def _as_names(values: str | float | Sequence[str | float]) -> tuple[str, ...]:
    if isinstance(values, str | float | int):
        return (str(values),)
    return tuple(map(str, values))


def _as_character(value: str | None, names: Mapping[str, str]) -> str | None:
    """Translate a name such as "comma" into its character, and leave any other value as it is."""
    if value is None:
        return None
    return names.get(value, value)
