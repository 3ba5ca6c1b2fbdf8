"""Validate the arrays and numbers that users pass, and limit the size of a matrix."""

import math
import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from certifier.support.errors import InputError

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

MAX_ENTRIES = 200_000_000  # 1.6 GB of doubles
MAX_SHORTER_SIDE = 10_000  # the order of the eigendecomposition
MAX_ROWS = 10_000_000
MAX_COLUMNS = 1_000_000
MAX_SHOWN_NAME = 60  # characters of a name in a message


def check_size(rows: int, columns: int, subject: str = "the matrix") -> None:
    """Raise InputError if a matrix of this shape is too large. Call it before building one."""
    for size, limit, unit in (
        (rows * columns, MAX_ENTRIES, "entries"),
        (min(rows, columns), MAX_SHORTER_SIDE, "on the shorter side"),
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
    ):
        if size > limit:
            raise InputError(
                f"{subject} reaches {rows:,} × {columns:,}, beyond the limit of {limit:,} {unit}; "
                "use fewer rows or columns"
            )


def as_matrix(values: ArrayLike, name: str, *, vector_is_column: bool = False) -> Array:
    """Convert an array, a sparse matrix or a data frame to a dense matrix of finite doubles.

    Raise InputError, which calls the values by `name`, if that is not possible.
    """
    matrix = _as_real_array(values, name)
    if vector_is_column and matrix.ndim == 1:
        matrix = matrix[:, None]
    if matrix.ndim != 2 or matrix.size == 0:
        expected = "vector or matrix" if vector_is_column else "matrix"
        raise InputError(f"{name} must be a non-empty {expected}, but has shape {matrix.shape}")
    finite = np.isfinite(matrix)
    if not finite.all():
        row, column = np.unravel_index(finite.argmin(), matrix.shape)
        raise InputError(
            f"{name}, row {row + 1}, column {column + 1}: missing or infinite value "
            f"({matrix[row, column]}); fill it in or remove the row"
        )
    return matrix


def _as_real_array(values: Any, name: str) -> Array:
    if len(getattr(values, "shape", ())) == 2:
        rows, columns = values.shape
        check_size(int(rows), int(columns), name)
    if hasattr(values, "toarray"):
        values = values.toarray()
    try:
        if np.iscomplexobj(values):
            raise TypeError("it is complex")
        if np.ma.isMaskedArray(values):
            values = np.ma.filled(values.astype(np.float64), np.nan)
        return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of real numbers: {error}") from error


def as_targets(b: ArrayLike, rows: int) -> Array:
    """Convert LASSO's b to a matrix with `rows` rows and a column for each right-hand side."""
    targets = as_matrix(b, "b", vector_is_column=True)
    if len(targets) != rows:
        advice = "; transpose b" if targets.shape[1] == rows else ""
        raise InputError(f"F has {rows} rows but b has {len(targets)}{advice}")
    return targets


def check_number(name: str, value: Any, *, positive: bool = False) -> float:
    """Check that a value is a finite number ≥ 0, or > 0 if `positive`, and return it as a float."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    is_finite = isinstance(value, numbers.Real) and math.isfinite(value)
    if not is_finite or value < 0 or (positive and value == 0):
        expected = "above 0" if positive else "of at least 0"
        raise InputError(f"{name} must be a finite number {expected}, not {value!r}")
    return float(value)


def listing(names: Sequence[str], limit: int = 8, *, quote: bool = True) -> str:
    """Join up to `limit` names for a one-line message, as in "'a', 'b' and 3 more"."""
    shown = [name[:MAX_SHOWN_NAME] for name in names[:limit]]
    if quote:
        shown = [repr(name) for name in shown]
    text = ", ".join(shown)
    if len(names) > limit:
        text += f" and {len(names) - limit:,} more"
    return text
