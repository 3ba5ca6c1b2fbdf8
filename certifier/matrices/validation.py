"""Check the matrices that a user gives to `image_class`, and convert them to floats."""

import math
from typing import Any

import numpy as np
import scipy  # it loads scipy.sparse at first use, so importing this stays quick

from certifier.support.errors import InputError

MAX_DENSE_ORDER = 10_000
MAX_SPARSE_ORDER = 10_000_000


class MatrixError(InputError):
    """A matrix that `image_class` cannot use. The message is its `cause`, and then any `advice`."""

    def __init__(self, cause: str, advice: str | None = None) -> None:
        super().__init__(f"{cause}; {advice}" if advice else cause)
        self.cause = cause
        self.advice = advice


def is_matrix(f: Any) -> bool:
    """Return whether f is given as a matrix, and not as a pair (m, L)."""
    if scipy.sparse.issparse(f) or getattr(f, "ndim", None) == 2:
        return True
    return np.ndim(np.asarray(f, dtype=object)) == 2


def refuse_operator(name: str, given: Any) -> None:
    """Raise MatrixError for a linear operator or a function, which has no entries to bound.

    This must come before NumPy converts the argument. A pair may hold an operator and its adjoint.
    """
    parts = given[:2] if isinstance(given, tuple | list) else [given]
    for part in parts:
        has_entries = scipy.sparse.issparse(part) or hasattr(part, "__array__")
        if not has_entries and (callable(part) or hasattr(part, "matvec")):
            wanted = "a matrix or a pair (m, L)" if name == "f" else "a matrix"
            raise MatrixError(
                f"{name} is an operator or a function, but image_class needs {wanted}",
                advice="admm_tune.solve takes operators, and needs no m or L",
            )


def checked_matrix(name: str, given: Any, columns: int | None = None) -> Any:
    """Return a dense or a CSR matrix of floats. Raise MatrixError if it is invalid or too large."""
    if scipy.sparse.issparse(given) and max(given.shape) > MAX_SPARSE_ORDER:
        raise MatrixError(
            f"{name} has shape {given.shape}, beyond the limit of {MAX_SPARSE_ORDER:,}"
        )
    try:
        if np.iscomplexobj(given):
            raise TypeError("it is complex")
        convert: Any = scipy.sparse.csr_array if scipy.sparse.issparse(given) else np.asarray
        matrix = convert(given, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise MatrixError(f"{name} must be a matrix of real numbers: {error}") from error
    if matrix.ndim != 2 or 0 in matrix.shape:
        raise MatrixError(f"{name} must be a non-empty matrix, but has shape {matrix.shape}")
    if columns not in (None, matrix.shape[1]):
        raise MatrixError(f"{name} has {matrix.shape[1]:,} columns, but A has {columns:,}")
    if not scipy.sparse.issparse(matrix) and min(matrix.shape) > MAX_DENSE_ORDER:
        raise MatrixError(f"{name} is dense with both sides above the limit of {MAX_DENSE_ORDER:,}")
    largest = float(abs(matrix).max())
    if not math.isfinite(largest):
        raise MatrixError(f"{name} has a missing or infinite entry")
    if largest and not 1e-30 < largest < 1e30:
        raise MatrixError(
            f"the largest entry of {name}, {largest:.3g}, is out of range", advice="rescale it"
        )
    return matrix


def checked_hessian(given: Any, columns: int) -> Any:
    """Return the Hessian as a matrix of floats. Raise MatrixError unless it is symmetric."""
    P = checked_matrix("P", given, columns)
    if P.shape[0] != columns:
        raise MatrixError(f"P must be square, but has shape {P.shape}")
    if abs(P - P.T).max() > 1e-8 * abs(P).max():
        raise MatrixError("P is not symmetric", advice="give both of its triangles")
    return P


def check_convex(least: float, largest: float) -> None:
    """Raise MatrixError if a Hessian with these extreme eigenvalues is clearly not convex."""
    if least < -1e-8 * abs(largest) - 1e-200:
        raise MatrixError("P has a negative eigenvalue, so f is not convex")


def checked_equalities(given: Any, columns: int) -> Any:
    """Return the matrix of the equalities without its zero rows. None gives a matrix of no rows."""
    if given is None or 0 in getattr(given, "shape", ()):
        return scipy.sparse.csr_array((0, columns))
    E = checked_matrix("equalities", given, columns)
    E = E[np.flatnonzero(abs(E).sum(axis=1))]
    if ((abs(E) > 0) != (abs(E) > 1e-150)).sum():  # their rows must scale without rounding
        raise MatrixError("equalities has entries below 1e-150", advice="set them to 0")
    return E
