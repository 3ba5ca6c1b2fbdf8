"""Checks on the arrays and numbers that users pass, and the size limit."""

import math
import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from certifier.support.errors import InputError

Array = NDArray[np.float64]

MAX_ENTRIES = 200_000_000  # 1.6 GB of doubles
MAX_SHORTER_SIDE = 10_000  # the order of the eigendecomposition
MAX_ROWS = 10_000_000
MAX_COLUMNS = 1_000_000


def check_size(rows: int, columns: int, what: str = "the matrix") -> None:
    """Refuse a matrix beyond the size limit; call it before the matrix is built."""
    for size, limit, unit in (
        (rows * columns, MAX_ENTRIES, "entries"),
        (min(rows, columns), MAX_SHORTER_SIDE, "on the shorter side"),
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
    ):
        if size > limit:
            raise InputError(
                f"{what} reaches {rows:,} × {columns:,}, beyond the limit of {limit:,} {unit}; "
                "use fewer rows or columns"
            )


def as_matrix(values: ArrayLike, name: str, *, vector_is_column: bool = False) -> Array:
    """A dense, finite matrix of doubles. Takes sparse matrices and data frames too."""
    source: Any = values
    if len(getattr(source, "shape", ())) == 2:
        check_size(int(source.shape[0]), int(source.shape[1]), name)
    if hasattr(source, "toarray"):
        source = source.toarray()
    try:
        if np.iscomplexobj(source):
            raise TypeError("it is complex")
        if np.ma.isMaskedArray(source):
            source = np.ma.filled(source.astype(np.float64), np.nan)
        matrix = np.asarray(source, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of real numbers: {error}") from error
    if vector_is_column and matrix.ndim == 1:
        matrix = matrix[:, None]
    if matrix.ndim != 2 or matrix.size == 0:
        wanted = "vector or matrix" if vector_is_column else "matrix"
        raise InputError(f"{name} must be a non-empty {wanted}, but has shape {matrix.shape}")
    finite = np.isfinite(matrix)
    if not finite.all():
        row, column = np.unravel_index(finite.argmin(), matrix.shape)
        raise InputError(
            f"{name}, row {row + 1}, column {column + 1}: missing or infinite value "
            f"({matrix[row, column]}); fill it in or remove the row"
        )
    return matrix


def as_targets(b: ArrayLike, rows: int) -> Array:
    """The right-hand sides, one to a column."""
    targets = as_matrix(b, "b", vector_is_column=True)
    if len(targets) != rows:
        mend = "; transpose b" if targets.shape[1] == rows else ""
        raise InputError(f"F has {rows} rows but b has {len(targets)}{mend}")
    return targets


def check_number(name: str, value: Any, *, positive: bool = False) -> float:
    """A finite number that is at least 0, or above 0."""
    value = _plain(value)
    real = isinstance(value, numbers.Real) and math.isfinite(value)
    if not real or value < 0 or (positive and value == 0):
        wanted = "above 0" if positive else "of at least 0"
        raise InputError(f"{name} must be a finite number {wanted}, not {value!r}")
    return float(value)


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.ndarray) and value.ndim == 0 else value


def listing(names: Sequence[str], most: int = 8) -> str:
    """Names for a one-line message: quoted, and cut short if there are many."""
    shown = ", ".join(repr(name[:60]) for name in names[:most])
    return shown + (f" and {len(names) - most:,} more" if len(names) > most else "")
