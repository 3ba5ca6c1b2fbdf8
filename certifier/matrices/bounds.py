"""Proven bounds on the strong convexity m and the smoothness L of a function's image under A.

The image of f is f̂(r) = min {f(x) : Ax = r, Ex = e}, and P is the Hessian of a quadratic f. Each m
is rounded down and each L up. docs/matrices.md derives the bounds.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy  # it loads scipy.sparse at first use, so importing this stays quick

from certifier.enclosures import EPSILON, Ball
from certifier.enclosures.quick_bounds import quotient_floor
from certifier.matrices.validation import check_convex
from certifier.support.floats import Floats

# Factors that cover the rounding of a short formula.
ROUND_DOWN = 1 - 8 * EPSILON
ROUND_UP = 1 + 8 * EPSILON


def quadratic_slopes(P: Floats, A: Floats, E: Floats) -> tuple[float, float]:
    """Return tight bounds (m, L) for r ↦ min {½ xᵀPx : Ax = r, Ex = 0}, from dense matrices.

    The work is done in a basis T in which P + EᵀE is near the identity. T is only a guess, and no
    bound relies on its accuracy.
    """
    diagonal = np.diag(P)
    units = np.sqrt(np.where(diagonal > 0, diagonal, max(diagonal.max(), 0) or 1.0))
    E = E * _power_of_two(1 / abs(E / units).max(axis=1, keepdims=True))
    K = P + E.T @ E  # the same quadratic where Ex = 0
    units = np.sqrt(np.where(np.diag(K) > 0, np.diag(K), units**2))
    values, vectors = np.linalg.eigh(K / units / units[:, None])
    check_convex(values[0], values[-1])
    T = vectors / units[:, None] / np.sqrt(np.maximum(values, EPSILON * max(values[-1], 1)))
    m = _unless_overflow(0.0, _convexity, P, A, E, T)
    L = _unless_overflow(math.inf, _smoothness, P, A, E, T)
    return m, L


def _unless_overflow(trivial: float, bound: Callable[..., float], *matrices: Floats) -> float:
    """Return `bound(*matrices)`, or the trivial bound if that overflows."""
    try:
        with np.errstate(over="raise", invalid="raise"):
            return bound(*matrices)
    except (FloatingPointError, OverflowError):
        return trivial


def _convexity(P: Floats, A: Floats, E: Floats, guess: Floats) -> float:
    """Return a lower bound on the strong convexity m of r ↦ min {½ xᵀPx : Ax = r, Ex = 0}.

    Let T be the basis `guess`, and let c be a lower bound on the eigenvalues of Tᵀ(P + EᵀE)T. If
    Ex = 0 and x = Tw, then xᵀPx ≥ c‖w‖² and Ax = (A − YE)Tw for any matrix Y. So m = c/‖(A − YE)T‖²
    holds.
    """
    T = Ball.of(guess)
    K = T.T @ (Ball.of(P) @ T)
    B = Ball.of(A) @ T
    if len(E):
        ET = Ball.of(E) @ T
        Y = B.centre @ np.linalg.pinv(ET.centre, 1e-11)
        K = K + ET.T @ ET
        B = B - Ball.of(Y) @ ET
    return max(K.floor(), 0.0) / _smaller_gram(B).ceiling() * ROUND_DOWN


def _smoothness(P: Floats, A: Floats, E: Floats, T: Floats) -> float:
    """Return an upper bound on the smoothness L of r ↦ min {½ xᵀPx : Ax = r, Ex = 0}, or inf.

    An approximate right inverse X of the rows of A and E gives, for each r, an x with Ax = r,
    Ex = 0 and a small xᵀPx. X is computed in the basis T, in which P + EᵀE is near the identity.
    """
    if len(A) + len(E) > len(P):
        return math.inf
    C = np.vstack([A, E * _power_of_two(abs(A @ T).max())])
    lengths = np.linalg.norm(C @ T, axis=1)
    if not lengths.all():
        return math.inf
    X = T @ np.linalg.pinv(C @ T / lengths[:, None], EPSILON) / lengths
    X += X @ (np.eye(len(C)) - C @ X)
    residual = (Ball.of(C) @ Ball.of(X) - Ball.of(np.eye(len(C)))).norm()
    if not residual < 0.5:
        return math.inf
    cost = Ball.of(X.T) @ (Ball.of(P) @ Ball.of(X))
    whole = max(cost.ceiling(), 0.0)
    part = whole
    if len(E):
        of_A = np.s_[: len(A), : len(A)]
        part = max(Ball(cost.centre[of_A], cost.radius[of_A]).ceiling(), 0.0)
    return (math.sqrt(part) + residual / (1 - residual) * math.sqrt(whole)) ** 2 * ROUND_UP


def singular_value_slopes(slopes: tuple[float, float], A: Any, E: Any) -> tuple[float, float]:
    """Return (m/σmax(A)², L/σmin(C)²): bounds on m and L of r ↦ min {f(x) : Ax = r, Ex = e}.

    They hold for any f whose own (m, L) is `slopes`. C has the rows of A and of E. For a quadratic
    these bounds are looser than those of `quadratic_slopes`.
    """
    gram = _smaller_gram(Ball.of(A))
    least = 0.0
    if A.shape[0] + E.shape[0] <= A.shape[1]:
        C = Ball.of(scipy.sparse.vstack([scipy.sparse.csr_array(A), E], format="csr"))
        gram_of_rows = C @ C.T if E.shape[0] else gram
        least = gram_of_rows.floor()
    return scaled_slopes(slopes, 1 / gram.ceiling(), 1 / least if least > 0 else math.inf)


def scaled_slopes(slopes: tuple[float, float], low: float, high: float) -> tuple[float, float]:
    """Return (m · low, L · high) for the slopes (m, L), rounded outward."""
    m, L = slopes
    if high == math.inf:
        return m * low * ROUND_DOWN, math.inf
    return m * low * ROUND_DOWN, L * high * ROUND_UP


def hessian_slopes(P: Any) -> tuple[float, float]:
    """Return proven bounds (m, L) on a Hessian's eigenvalues. Raise MatrixError if not convex."""
    low = Ball.of(P).floor()
    high = Ball.of(P).ceiling()
    check_convex(low, high)
    return max(low, 0.0), high


def quick_quadratic_convexity(P: Any, A: Any) -> float | None:
    """Return a quick bound m with xᵀPx ≥ m‖Ax‖² for every x, or None if none was found.

    The variables are rescaled to bring P's diagonal near 1. The scales are powers of two, and so
    cause no rounding.
    """
    diagonal = np.where(P.diagonal() > 0, P.diagonal(), P.diagonal().max())
    if not diagonal.min() > 1e-100:
        return None
    units = _power_of_two(diagonal**-0.5)
    scaled = dense(P + P.T) * (units / 2)
    scaled *= units[:, None]
    return quotient_floor(scaled, A * units)


def _smaller_gram(B: Ball) -> Ball:
    """Return BBᵀ or BᵀB, whichever is smaller. Their nonzero eigenvalues are the same."""
    return B @ B.T if B.centre.shape[0] <= B.centre.shape[1] else B.T @ B


def _power_of_two(values: Any) -> Any:
    """Return a power of two near each value. Multiplying by it causes no rounding."""
    return np.ldexp(1.0, np.frexp(values)[1])


def dense(matrix: Any) -> Floats:
    return np.asarray(matrix.toarray() if scipy.sparse.issparse(matrix) else matrix)
