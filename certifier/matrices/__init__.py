"""Compute the strong convexity m and the smoothness L that govern ADMM, from a user's matrices.

For f(x) + g(z) subject to Ax + Bz = c, the iterates depend on f only through its image
f̂(r) = min {f(x) : Ax = r}. For a quadratic with Hessian P ≻ 0, m and L of f̂ are the inverse
extreme eigenvalues of A P⁻¹ Aᵀ (Giselsson and Boyd, 2017). docs/matrices.md derives the bounds.
"""

import math
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import Any

import numpy as np
import scipy  # it loads scipy.sparse at first use, so importing this stays quick

from certifier.classes import checked_slopes
from certifier.enclosures import UNDERFLOW
from certifier.enclosures.quick_bounds import quotient_floor, sparse_floor, squared_norm_ceiling
from certifier.matrices.bounds import (
    ROUND_UP,
    dense,
    hessian_slopes,
    quadratic_slopes,
    quick_quadratic_convexity,
    scaled_slopes,
    singular_value_slopes,
)
from certifier.matrices.obstacles import Obstacle, ObstacleKind
from certifier.matrices.validation import MAX_DENSE_ORDER as MAX_DENSE_ORDER
from certifier.matrices.validation import MAX_SPARSE_ORDER as MAX_SPARSE_ORDER
from certifier.matrices.validation import (
    MatrixError,
    checked_equalities,
    checked_hessian,
    checked_matrix,
    is_matrix,
    refuse_operator,
)
from certifier.support.limits import MAX_KAPPA
from certifier.support.text import short_repr

MAX_TIGHT_ENTRIES = 10_000_000  # of P, A and the equalities together, were they dense
# Where the shape rules out a finite L, the last digits of m are sought only within these.
MAX_TALL_WORK = 100_000_000
MAX_TALL_NONZEROS = 5_000
MAX_DENSIFIED_ORDER = 2_250  # above that of any tall A within MAX_TIGHT_ENTRIES


@dataclass(frozen=True)
class ImageClass:
    """The constants m and L of f̂(r) = min {f(x) : Ax = r}. Give `certify` its `slopes` as `f`.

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
        return self.L / self.m * ROUND_UP if self.m else math.inf

    @property
    def slopes(self) -> tuple[float, float]:
        """The pair (m, L) to pass to `certify` as `f`, with L = inf if L/m is too large for it."""
        if self.m and self.kappa > MAX_KAPPA:
            return self.m, math.inf
        return self.m, self.L

    def __repr__(self) -> str:
        return short_repr(
            self,
            m=_six_digits(self.m, ROUND_FLOOR),
            L=_six_digits(self.L, ROUND_CEILING),
            kappa=_six_digits(self.kappa, ROUND_CEILING),
            note=repr(self.note) if self.note else None,
            tight=None if self.tight else False,
        )


def _six_digits(bound: float, rounding: str) -> float:
    """Round a bound of any size to six digits, in the direction in which it stays a bound."""
    return float(Context(prec=6, rounding=rounding).create_decimal_from_float(bound))


def image_class(f: Any, A: Any, equalities: Any = None) -> ImageClass:
    """Bound the m and L of f's image under A, for ADMM on f(x) + g(z) subject to Ax + Bz = c.

    The image is f̂(r) = min {f(x) : Ax = r}, and m and L are its strong convexity and smoothness.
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
    image, _ = image_class_and_obstacle(f, A, equalities)
    return image


def image_class_and_obstacle(
    f: Any, A: Any, equalities: Any = None
) -> tuple[ImageClass, Obstacle | None]:
    """Return what `image_class` returns, and the Obstacle: why ADMM has no linear rate there.

    The obstacle is None if there is a linear rate. Raise MatrixError for an unusable matrix.
    """
    for name, given in {"A": A, "f": f, "equalities": equalities}.items():
        refuse_operator(name, given)
    A = checked_matrix("A", A)
    columns = A.shape[1]
    E = checked_equalities(equalities, columns)
    if not abs(A).max():
        raise MatrixError("A is zero, so ADMM sees nothing of f")
    if is_matrix(f):
        P = checked_hessian(f, columns)
        slopes = (1.0, 1.0)
    else:
        P = None
        slopes = checked_slopes({"f": f})["f"]

    m, L, tight = _image_slopes(P, slopes, A, E)
    _, L_of_f = slopes
    obstacle = _obstacle(m, L, f_is_smooth=L_of_f != math.inf, A=A, E=E)
    note = obstacle.note if obstacle else None
    return ImageClass(m, L, note, tight), obstacle


def _image_slopes(P: Any, slopes: tuple[float, float], A: Any, E: Any) -> tuple[float, float, bool]:
    """Return bounds m and L for r ↦ min {f(x) : Ax = r, Ex = e}, and whether they are tight.

    The best affordable method is used. Either f has the Hessian P and `slopes` is (1, 1), or P is
    None and `slopes` is f's own (m, L).
    """
    rows, columns = A.shape
    has_equalities = E.shape[0] > 0
    small = columns * (columns + rows + E.shape[0]) <= MAX_TIGHT_ENTRIES
    quick = _quick_convexity(P, A) if _is_large_and_tall(P, A, E, small) else None
    if quick is not None:
        m, L = scaled_slopes(slopes, quick, math.inf)
        tight = False
    elif P is not None and small:
        m, L = quadratic_slopes(dense(P), dense(A), dense(E))
        tight = True
    elif P is not None:
        m, L = singular_value_slopes(hessian_slopes(P), A, E)
        tight = False
    elif has_equalities and small:
        low, high = quadratic_slopes(np.eye(columns), dense(A), dense(E))
        m, L = scaled_slopes(slopes, low, high)
        tight = True
    else:
        m, L = singular_value_slopes(slopes, A, E)
        tight = not has_equalities
    return m, L, tight


def _obstacle(m: float, L: float, f_is_smooth: bool, A: Any, E: Any) -> Obstacle | None:
    """Return why ADMM has no linear rate if f's image under A has this m and L, or else None."""
    rows, columns = A.shape
    equalities = E.shape[0]
    kappa = math.inf
    if not f_is_smooth:
        kind = ObstacleKind.NOT_SMOOTH
    elif rows + equalities > columns:
        kind = ObstacleKind.TOO_MANY_ROWS
    elif L == math.inf:
        kind = ObstacleKind.DEPENDENT_ROWS
    elif m == 0:
        kind = ObstacleKind.NOT_STRONGLY_CONVEX
    elif L / m * ROUND_UP > MAX_KAPPA:
        kind = ObstacleKind.KAPPA_TOO_LARGE
        kappa = L / m
    else:
        return None
    return Obstacle(kind, rows=rows, columns=columns, equalities=equalities, kappa=kappa)


def _is_large_and_tall(P: Any, A: Any, E: Any, small: bool) -> bool:
    """Return whether A and E have more rows than columns, and are too large for tight bounds.

    With that shape, f's image under A has L = ∞, and only a quick bound on its m is needed. `small`
    says whether the matrices would fit MAX_TIGHT_ENTRIES if they were dense.
    """
    rows, columns = A.shape
    if rows + E.shape[0] <= columns:
        return False
    if E.shape[0]:
        return not small  # those bounds ignore the equalities, which may be all that makes m > 0
    if P is None and scipy.sparse.issparse(A) and A.nnz <= MAX_TALL_NONZEROS:
        return False
    return not small or columns**2 * (columns + rows) > MAX_TALL_WORK


def _quick_convexity(P: Any, A: Any) -> float | None:
    """Return a quick bound m with xᵀPx ≥ m‖Ax‖² for every x, or None if none was found.

    P = None stands for the identity.
    """
    if P is not None and (not scipy.sparse.issparse(P) or A.shape[1] <= MAX_DENSIFIED_ORDER):
        return quick_quadratic_convexity(P, A)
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
