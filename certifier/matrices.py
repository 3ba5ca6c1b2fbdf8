"""The class of functions that ADMM sees, from a user's matrices.

For f(x) + g(z) subject to Ax + Bz = c, the iterates depend on f only through its image
f̂(r) = min {f(x) : Ax = r}. For a quadratic with Hessian P ≻ 0, the slopes of f̂ are the inverse
extreme eigenvalues of A P⁻¹ Aᵀ (Giselsson and Boyd, 2017). docs/matrices.md derives the bounds.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import Any

import numpy as np
import scipy  # it loads scipy.sparse at first use, so importing this stays quick

from certifier.classes import checked_slopes
from certifier.enclosures import EPSILON, UNDERFLOW, Ball
from certifier.enclosures.quick_bounds import quotient_floor, sparse_floor, squared_norm_ceiling
from certifier.support.errors import InputError
from certifier.support.floats import Floats
from certifier.support.limits import MAX_KAPPA
from certifier.support.text import short_repr

MAX_TIGHT_ENTRIES = 10_000_000  # of P, A and the equalities together, were they dense
MAX_DENSE_ORDER, MAX_SPARSE_ORDER = 10_000, 10_000_000
# Where the shape rules out a finite L, the last digits of m are sought only within these.
MAX_TALL_WORK, MAX_TALL_NONZEROS = 100_000_000, 5_000
MAX_DENSIFIED_ORDER = 2_250  # above that of any tall A within MAX_TIGHT_ENTRIES
_SOLVE = "admm_tune.solve needs no m or L"
_DOWN, _UP = 1 - 8 * EPSILON, 1 + 8 * EPSILON  # they cover the rounding of a short formula


@dataclass(frozen=True)
class ImageClass:
    """The class of f̂, the function that ADMM sees of f through A. Give `certify` its `slopes`.

    Attributes
    ----------
    m : float
        f̂ is m-strongly convex. It is 0 if no more can be proven.
    L : float
        f̂ is L-smooth. It is inf if no more can be proven.
    note : str or None
        Why no linear rate follows against a g that is merely convex. It is None if one does.
    tight : bool
        It is False if the matrices are large, so that quicker and looser bounds were taken.
    """

    m: float
    L: float
    note: str | None
    tight: bool = True

    @property
    def linear(self) -> bool:
        return self.note is None

    @property
    def kappa(self) -> float:
        return self.L / self.m * _UP if self.m else math.inf

    @property
    def slopes(self) -> tuple[float, float]:
        """The pair to pass to `certify` as `f`: without L, if κ is too large to certify."""
        return self.m, math.inf if self.m and self.kappa > MAX_KAPPA else self.L

    def __repr__(self) -> str:
        return short_repr(
            self,
            m=_digits(self.m, ROUND_FLOOR),
            L=_digits(self.L, ROUND_CEILING),
            kappa=_digits(self.kappa, ROUND_CEILING),
            note=repr(self.note) if self.note else None,
            tight=None if self.tight else False,
        )


def _digits(bound: float, rounding: str) -> float:
    """Six digits of a bound of any size, rounded to the side on which it stays one."""
    return float(Context(prec=6, rounding=rounding).create_decimal_from_float(bound))


def image_class(f: Any, A: Any, equalities: Any = None) -> ImageClass:
    """The class that ADMM sees of f through A, for f(x) + g(z) subject to Ax + Bz = c.

    Each matrix may be dense, or a SciPy sparse matrix. An operator without entries is refused.

    Parameters
    ----------
    f : matrix or (float, float)
        The symmetric Hessian P of a convex quadratic, or the pair (m, L) of any f.
    A : matrix
        The matrix that multiplies x in the constraint. It may have any shape.
    equalities : matrix, optional
        The matrix E of constraints Ex = e that are kept inside f.

    Returns
    -------
    ImageClass
        The constants, with m rounded down and L rounded up. Give `certify` its `slopes` as `f`.
    """
    for name, given in {"A": A, "f": f, "equalities": equalities}.items():
        _refuse_operator(name, given)
    A = _checked("A", A)
    rows, columns = A.shape
    E = scipy.sparse.csr_array((0, columns))
    if equalities is not None and 0 not in getattr(equalities, "shape", ()):
        E = _checked("equalities", equalities, columns)
        E = E[np.flatnonzero(abs(E).sum(axis=1))]
        if ((abs(E) > 0) != (abs(E) > 1e-150)).sum():  # their rows must scale without rounding
            raise InputError("equalities has entries below 1e-150; set them to 0")
    if not abs(A).max():
        raise InputError("A is zero, so ADMM sees nothing of f")
    small = columns * (columns + rows + E.shape[0]) <= MAX_TIGHT_ENTRIES

    P = _checked_hessian(f, columns) if _is_matrix(f) else None
    slopes = checked_slopes({"f": f})["f"] if P is None else (1.0, 1.0)
    quick = _quick_convexity(P, A) if _is_large_and_tall(P, A, E, small) else None
    if quick is not None:
        m, L, tight = slopes[0] * quick * _DOWN, math.inf, False
    elif P is not None:
        m, L = _together(*map(_dense, (P, A, E))) if small else _apart(_spectrum(P), A, E)
        tight = small
    elif E.shape[0] and small:
        m, L = _scaled(slopes, *_together(np.eye(columns), _dense(A), _dense(E)))
        tight = True
    else:
        m, L = _apart(slopes, A, E)
        tight = not E.shape[0]
    if slopes[1] == math.inf:
        return ImageClass(m, L, _without_rate("f is not smooth"), tight)
    return ImageClass(m, L, _note(m, L, rows, columns, E.shape[0]), tight)


def _without_rate(cause: str) -> str:
    return f"{cause}, so the class has no linear rate; {_SOLVE}"


def _note(m: float, L: float, rows: int, columns: int, equalities: int) -> str | None:
    what = "A and the equalities" if equalities else "A"
    if rows + equalities > columns:
        cause = f"the {rows + equalities:,} rows of {what} exceed the {columns:,} variables"
    elif L == math.inf:
        cause = f"the rows of {what} are linearly dependent, to working precision"
    elif m == 0:
        cause = "f is not strongly convex, to working precision"
    elif L / m * _UP > MAX_KAPPA:
        cause = f"κ = {L / m:.3g} is beyond {MAX_KAPPA:g}"
        return f"{cause}, so no linear rate can be proven; {_SOLVE}"
    else:
        return None
    return _without_rate(cause)


def _is_large_and_tall(P: Any, A: Any, E: Any, small: bool) -> bool:
    """Whether the shape makes L infinite, and m is worth taking from `quick_bounds`."""
    rows, columns = A.shape
    if rows + E.shape[0] <= columns:
        return False
    if E.shape[0]:
        return not small  # those bounds ignore the equalities, which may be all that makes m > 0
    if P is None and scipy.sparse.issparse(A) and A.nnz <= MAX_TALL_NONZEROS:
        return False
    return not small or columns**2 * (columns + rows) > MAX_TALL_WORK


def _quick_convexity(P: Any, A: Any) -> float | None:
    """The m of a Hessian, or of the identity for None. It is None if no good one was found."""
    if P is not None and (not scipy.sparse.issparse(P) or A.shape[1] <= MAX_DENSIFIED_ORDER):
        return _scaled_quotient(P, A)
    least = 1.0
    if P is not None:
        least = sparse_floor(P)
        if least < -1e-8 * abs(P).max() - UNDERFLOW:
            return None  # it may not be convex, which its largest eigenvalue decides
    if least <= 0:
        return 0.0
    tall = A if A.shape[0] >= A.shape[1] else A.T
    if scipy.sparse.issparse(A) and tall.shape[1] > MAX_DENSIFIED_ORDER:
        return least / squared_norm_ceiling(tall)
    quotient = quotient_floor(None, tall)
    return None if quotient is None else least * quotient


def _scaled_quotient(P: Any, A: Any) -> float | None:
    """In units that bring P's diagonal near 1. They are powers of two, and so change no digit."""
    diagonal = np.where(P.diagonal() > 0, P.diagonal(), P.diagonal().max())
    if not diagonal.min() > 1e-100:
        return None
    units = _power_of_two(diagonal**-0.5)
    scaled = _dense(P + P.T) * (units / 2)
    scaled *= units[:, None]
    return quotient_floor(scaled, A * units)


def _together(P: Floats, A: Floats, E: Floats) -> tuple[float, float]:
    """The quadratic's own constants. T is only a guess, on which no bound relies."""
    diagonal = np.diag(P)
    units = np.sqrt(np.where(diagonal > 0, diagonal, max(diagonal.max(), 0) or 1.0))
    E = E * _power_of_two(1 / abs(E / units).max(axis=1, keepdims=True))
    K = P + E.T @ E  # the same quadratic where Ex = 0
    units = np.sqrt(np.where(np.diag(K) > 0, np.diag(K), units**2))
    values, vectors = np.linalg.eigh(K / units / units[:, None])
    _check_convex(values[0], values[-1])
    T = vectors / units[:, None] / np.sqrt(np.maximum(values, EPSILON * max(values[-1], 1)))
    return _or_else(0.0, _convexity, P, A, E, T), _or_else(math.inf, _smoothness, P, A, E, T)


def _or_else(trivial: float, bound: Callable[..., float], *matrices: Floats) -> float:
    """The bound, or the trivial one where it lies beyond the range of floats."""
    try:
        with np.errstate(over="raise", invalid="raise"):
            return bound(*matrices)
    except (FloatingPointError, OverflowError):
        return trivial


def _convexity(P: Floats, A: Floats, E: Floats, guess: Floats) -> float:
    """If Ex = 0 and x = Tw, then xᵀPx ≥ c‖w‖² and Ax = (A − YE)Tw, whatever Y is."""
    T = Ball.of(guess)
    K, B = T.T @ (Ball.of(P) @ T), Ball.of(A) @ T
    if len(E):
        ET = Ball.of(E) @ T
        Y = B.centre @ np.linalg.pinv(ET.centre, 1e-11)
        K, B = K + ET.T @ ET, B - Ball.of(Y) @ ET
    return max(K.floor(), 0.0) / _smaller_gram(B).ceiling() * _DOWN


def _smoothness(P: Floats, A: Floats, E: Floats, T: Floats) -> float:
    """A near right inverse X of (A, E) gives, for each r, a cheap x with Ax = r and Ex = 0."""
    if len(A) + len(E) > len(P):
        return math.inf
    C = np.vstack([A, E * _power_of_two(abs(A @ T).max())])
    lengths = np.linalg.norm(C @ T, axis=1)
    if not lengths.all():
        return math.inf
    X = T @ np.linalg.pinv(C @ T / lengths[:, None], EPSILON) / lengths
    X += X @ (np.eye(len(C)) - C @ X)
    miss = (Ball.of(C) @ Ball.of(X) - Ball.of(np.eye(len(C)))).norm()
    if not miss < 0.5:
        return math.inf
    cost, own = Ball.of(X.T) @ (Ball.of(P) @ Ball.of(X)), np.s_[: len(A), : len(A)]
    whole = max(cost.ceiling(), 0.0)
    part = max(Ball(cost.centre[own], cost.radius[own]).ceiling(), 0.0) if len(E) else whole
    return (math.sqrt(part) + miss / (1 - miss) * math.sqrt(whole)) ** 2 * _UP


def _apart(slopes: tuple[float, float], A: Any, E: Any) -> tuple[float, float]:
    """m/σmax(A)² and L/σmin(C)², where C has the rows of A and of E."""
    gram, least = _smaller_gram(Ball.of(A)), 0.0
    if A.shape[0] + E.shape[0] <= A.shape[1]:
        C = Ball.of(scipy.sparse.vstack([scipy.sparse.csr_array(A), E], format="csr"))
        least = (C @ C.T if E.shape[0] else gram).floor()
    return _scaled(slopes, 1 / gram.ceiling(), 1 / least if least > 0 else math.inf)


def _scaled(slopes: tuple[float, float], low: float, high: float) -> tuple[float, float]:
    return slopes[0] * low * _DOWN, math.inf if high == math.inf else slopes[1] * high * _UP


def _spectrum(P: Any) -> tuple[float, float]:
    low, high = Ball.of(P).floor(), Ball.of(P).ceiling()
    _check_convex(low, high)
    return max(low, 0.0), high


def _smaller_gram(B: Ball) -> Ball:
    return B @ B.T if B.centre.shape[0] <= B.centre.shape[1] else B.T @ B


def _power_of_two(values: Any) -> Any:
    """Near the values, and exact as a factor."""
    return np.ldexp(1.0, np.frexp(values)[1])


def _dense(matrix: Any) -> Floats:
    return np.asarray(matrix.toarray() if scipy.sparse.issparse(matrix) else matrix)


def _check_convex(least: float, largest: float) -> None:
    if least < -1e-8 * abs(largest) - 1e-200:
        raise InputError("P has a negative eigenvalue, so f is not convex")


def _is_matrix(f: Any) -> bool:
    """As against a pair (m, L)."""
    if scipy.sparse.issparse(f) or getattr(f, "ndim", None) == 2:
        return True
    return np.ndim(np.asarray(f, dtype=object)) == 2


def _refuse_operator(name: str, given: Any) -> None:
    """Before NumPy sees it. A pair may hold an operator and its adjoint."""
    parts = given[:2] if isinstance(given, tuple | list) else [given]
    for part in parts:
        has_entries = scipy.sparse.issparse(part) or hasattr(part, "__array__")
        if not has_entries and (callable(part) or hasattr(part, "matvec")):
            wanted = "a matrix or a pair (m, L)" if name == "f" else "a matrix"
            raise InputError(
                f"{name} is an operator or a function, but image_class needs {wanted}; "
                "admm_tune.solve takes operators, and needs no m or L"
            )


def _checked(name: str, given: Any, columns: int | None = None) -> Any:
    if scipy.sparse.issparse(given) and max(given.shape) > MAX_SPARSE_ORDER:
        raise InputError(
            f"{name} has shape {given.shape}, beyond the limit of {MAX_SPARSE_ORDER:,}"
        )
    try:
        if np.iscomplexobj(given):
            raise TypeError("it is complex")
        convert: Any = scipy.sparse.csr_array if scipy.sparse.issparse(given) else np.asarray
        matrix = convert(given, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be a matrix of real numbers: {error}") from error
    if matrix.ndim != 2 or 0 in matrix.shape:
        raise InputError(f"{name} must be a non-empty matrix, but has shape {matrix.shape}")
    if columns not in (None, matrix.shape[1]):
        raise InputError(f"{name} has {matrix.shape[1]:,} columns, but A has {columns:,}")
    if not scipy.sparse.issparse(matrix) and min(matrix.shape) > MAX_DENSE_ORDER:
        raise InputError(f"{name} is dense with both sides above the limit of {MAX_DENSE_ORDER:,}")
    if not math.isfinite(largest := float(abs(matrix).max())):
        raise InputError(f"{name} has a missing or infinite entry")
    if largest and not 1e-30 < largest < 1e30:
        raise InputError(f"the largest entry of {name}, {largest:.3g}, is out of range; rescale it")
    return matrix


def _checked_hessian(given: Any, columns: int) -> Any:
    P = _checked("P", given, columns)
    if P.shape[0] != columns:
        raise InputError(f"P must be square, but has shape {P.shape}")
    if abs(P - P.T).max() > 1e-8 * abs(P).max():
        raise InputError("P is not symmetric; give both of its triangles")
    return P
