"""A quadratic program in OSQP's form, and the checks that bring a user's arrays into it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from certifier import InputError

Array = NDArray[np.float64]
Matrix = Any  # a scipy.sparse.csc_matrix

MAX_SIZE = 200_000  # variables, and rows
MAX_NONZEROS = 5_000_000  # in P and A together
NO_BOUND = 1e20 * (1 - 1e-6)  # the margin is for ±1e20 in single precision, or less an offset
_LARGEST = 1e30  # OSQP's infinity


@dataclass(frozen=True, eq=False)
class Qp:
    """Minimise ½xᵀPx + qᵀx + r subject to l ≤ Ax ≤ u. Build one with `Qp.of`.

    Parameters
    ----------
    P, q, A, l, u, r : matrices and vectors
        The data. P is whole and symmetric, and a missing bound is infinite.
    name : str
        Of the instance, for messages.
    blocks : dict
        How many rows came from G, A and the bounds of qpbenchmark's form; empty for OSQP's form.
    """

    P: Matrix
    q: Array
    A: Matrix
    l: Array  # noqa: E741
    u: Array
    r: float = 0.0
    name: str = ""
    blocks: Mapping[str, int] = field(default_factory=dict)

    @classmethod
    def of(cls, arrays: Mapping[str, Any], name: str = "") -> "Qp":
        """From P, q, A, l, u as in OSQP, or from P, q, G, h, A, b, lb, ub as in qpbenchmark."""
        try:
            if not {"P", "q"} <= arrays.keys():
                found = ", ".join(map(str, list(arrays)[:12])) or "nothing"
                raise InputError(f"P and q are needed, with P empty for an LP (found: {found})")
            return _checked({k: v for k, v in arrays.items() if not _is_absent(v)}, name)
        except InputError as error:
            raise InputError(f"{name}: {error}" if name else str(error)) from None

    def __repr__(self) -> str:
        return f"<Qp {self.name!r}: {self.A.shape[1]:,} variables, {self.A.shape[0]:,} rows>"

    def value(self, x: Array) -> float:
        return float(x @ (self.P @ x) / 2 + self.q @ x + self.r)

    def scaled_rows(self, scale: Array) -> Matrix:
        A = self.A.copy()
        A.data *= scale[A.indices]
        return A

    def shares_matrices_with(self, other: "Qp") -> bool:
        pairs = (self.P, other.P), (self.A, other.A)
        return all(a is b or not (a != b).nnz for a, b in pairs)

    @property
    def arrays(self) -> dict[str, Any]:
        """As plain arrays, with A and the upper triangle of P in the CSC layout."""
        matrices = {"P": sp.triu(self.P, format="csc"), "A": self.A}
        parts = ("data", "indices", "indptr")
        flat = {f"{key}_{part}": getattr(M, part) for key, M in matrices.items() for part in parts}
        return {**flat, "q": self.q, "l": self.l, "u": self.u}


def _is_absent(value: Any) -> bool:
    return value is None or 0 in getattr(value, "shape", ()) or (type(value) is list and not value)


def _checked(arrays: Mapping[str, Any], name: str) -> Qp:
    if "q" not in arrays:
        raise InputError("q is empty; give zeros if the cost has no linear term")
    q = _vector(arrays, "q", None)
    n = len(q)
    P = _symmetric(_matrix(arrays, "P", n)) if "P" in arrays else sp.csc_matrix((n, n))
    parts = _row_blocks(arrays, n)
    if not parts:
        raise InputError("there are no constraints, so one linear solve gives the answer")
    A = sp.vstack([matrix for matrix, _, _ in parts.values()], format="csc")
    low, high = (np.concatenate([part[side] for part in parts.values()]) for side in (1, 2))
    if max(A.shape) > MAX_SIZE or P.nnz + A.nnz > MAX_NONZEROS:
        raise InputError(
            f"{n:,} variables, {len(low):,} rows and {P.nnz + A.nnz:,} non-zeros are past the "
            f"limits of {MAX_SIZE:,} variables or rows and {MAX_NONZEROS:,} non-zeros"
        )
    low, high = (np.where(abs(v) >= NO_BOUND, np.copysign(np.inf, v), v) for v in (low, high))
    if (is_empty := (low > high) | (low == np.inf) | (high == -np.inf)).any():
        row = is_empty.argmax()
        raise InputError(
            f"infeasible: row {row} (from 0) must lie between {low[row]:g} and {high[row]:g}"
        )
    r = float(_vector(arrays, "r", 1)[0]) if "r" in arrays else 0.0
    blocks = {key: len(part[1]) for key, part in parts.items() if key}
    return Qp(P, q, A, low, high, r, name, blocks)


def _row_blocks(arrays: Mapping[str, Any], n: int) -> dict[str, tuple[Matrix, Array, Array]]:
    """The rows with their bounds: one nameless block in OSQP's form, else G, A and the bounds."""

    def bounded(matrix: Matrix, low: str, high: str) -> tuple[Matrix, Array, Array]:
        rows = matrix.shape[0]
        return (
            matrix,
            _vector(arrays, low, rows, True) if low in arrays else np.full(rows, -np.inf),
            _vector(arrays, high, rows, True) if high in arrays else np.full(rows, np.inf),
        )

    if arrays.keys() & {"l", "u"}:
        if mixed := sorted(arrays.keys() & {"G", "h", "b", "lb", "ub"}):
            raise InputError(f"l and u cannot be mixed with {', '.join(mixed)}; keep one form")
        return {"": bounded(_matrix(arrays, "A", n), "l", "u")}
    if "Aeq" in arrays:
        raise InputError("this is quadprog's form; name its A, b, Aeq and beq G, h, A and b")
    parts = {}
    for matrix, low, high in (("G", "", "h"), ("A", "b", "b")):
        if matrix in arrays and high not in arrays:
            raise InputError(
                "there is A but no b, l or u" if matrix == "A" else "there is G but no h"
            )
        if high in arrays:
            parts[matrix] = bounded(_matrix(arrays, matrix, n), low, high)
    if arrays.keys() & {"lb", "ub"}:
        parts["bounds"] = bounded(sp.identity(n, format="csc"), "lb", "ub")
    return parts


def _numbers(value: Any, key: str, may_be_infinite: bool = False) -> Array:
    try:
        array = np.asarray(value)
    except ValueError:
        raise InputError(f"the rows of {key} differ in length") from None
    if array.dtype.kind not in "biuf":
        raise InputError(f"{key} must hold real numbers, not {array.dtype.name}")
    array = array.astype(np.float64)
    if np.isnan(array).any():
        raise InputError(f"{key} holds a NaN")
    if not may_be_infinite and (abs(array) >= _LARGEST).any():
        raise InputError(f"{key} holds an infinite number, or one beyond {_LARGEST:g}")
    return array


def _vector(arrays: Mapping[str, Any], key: str, size: int | None, bound: bool = False) -> Array:
    value = arrays[key]
    if sp.issparse(value) and min(value.shape) == 1:
        value = value.toarray()
    array = _numbers(value, key, bound)
    if array.size != max(array.shape, default=1):
        raise InputError(f"{key} has shape {array.shape}, but must be a vector")
    if size is not None and array.size != size:
        raise InputError(f"{key} has {array.size} entries, but must have {size}")
    return array.ravel()


def _matrix(arrays: Mapping[str, Any], key: str, n: int) -> Matrix:
    if key not in arrays:
        raise InputError(f"there are bounds on {key}x, but no {key}")
    value = arrays[key]
    if not sp.issparse(value):
        value = np.atleast_2d(_numbers(value, key))
    if value.ndim != 2 or value.shape[1] != n or (key == "P" and value.shape[0] != n):
        raise InputError(f"{key} has shape {value.shape}, but q has {n} entries")
    matrix = sp.csc_matrix(value, copy=True)
    matrix.data = _numbers(matrix.data, key)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix


def _symmetric(P: Matrix) -> Matrix:
    """The whole of P, from the whole or from the upper triangle, which is all that OSQP reads."""
    above, below = sp.triu(P, 1), sp.tril(P, -1)
    if below.nnz and not above.nnz:
        raise InputError("P is lower triangular; give the whole of it, or its upper triangle")
    if below.nnz and abs(above - below.T).max() > 1e-6 * abs(P).max():
        raise InputError("P is not symmetric; give (P + Pᵀ)/2, or its upper triangle")
    return sp.csc_matrix(sp.triu(P) + above.T)
