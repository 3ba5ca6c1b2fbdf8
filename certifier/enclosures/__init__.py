"""Bounds on eigenvalues that hold in spite of rounding, for dense and sparse matrices.

They rest on two facts about floating point with unit roundoff u (Higham, Accuracy and Stability
of Numerical Algorithms, chapters 3 and 10). An inner product of n terms is off by at most about
n·u·|a|ᵀ|b|. And if Cholesky's method runs to its end on a matrix of order n, that matrix is
within about (n + 1)·u·trace of a positive definite one. Using 2u covers the higher orders.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy  # it loads scipy.sparse at first use, so importing this stays quick

from certifier.support.floats import Floats

EPSILON = float(np.finfo(np.float64).eps)  # 2u
UNDERFLOW = 1e-200  # more than a sum can lose to numbers that are too small to store
_BISECTIONS = 26


@dataclass(frozen=True)
class Ball:
    """Stands for an exact matrix whose entries are within `radius` of those of `centre`."""

    centre: Any
    radius: Any

    @classmethod
    def of(cls, matrix: Any) -> "Ball":
        return cls(matrix, 0 * abs(matrix))

    @property
    def T(self) -> "Ball":
        return Ball(self.centre.T, self.radius.T)

    def __neg__(self) -> "Ball":
        return Ball(-self.centre, self.radius)

    def __add__(self, other: "Ball") -> "Ball":
        centre = self.centre + other.centre
        radius = self.radius + other.radius + EPSILON * abs(centre)
        return Ball(centre, radius * (1 + 4 * EPSILON))

    def __sub__(self, other: "Ball") -> "Ball":
        return self + -other

    def __matmul__(self, other: "Ball") -> "Ball":
        left, right = abs(self.centre), abs(other.centre)
        error = (int((left != 0).sum(axis=1).max()) + 4) * EPSILON
        radius = left @ (error * right + other.radius)
        if self.radius.sum():
            radius = radius + self.radius @ (right + other.radius)
        radius = radius * (1 + (left.shape[1] + 8) * EPSILON)
        if not scipy.sparse.issparse(
            radius
        ):  # a sparse one goes straight to `floor`, which does this
            radius += UNDERFLOW
        return Ball(self.centre @ other.centre, radius)

    def norm(self) -> float:
        """A cheap upper bound on the 2-norm, for a matrix near 0."""
        return _norm(abs(self.centre) + self.radius)

    def floor(self) -> float:
        """A number below every eigenvalue of the symmetric part."""
        twice = self + self.T
        if scipy.sparse.issparse(twice.centre):
            low = _sparse_floor(scipy.sparse.csc_array(twice.centre))
        else:
            values = np.linalg.eigvalsh(twice.centre)
            step = len(values) * EPSILON * float(abs(values).max()) + UNDERFLOW
            low = proven_floor(twice.centre, float(values[0]), step)
        low -= _norm(twice.radius) + 4 * EPSILON * abs(low) + UNDERFLOW
        return (low - 4 * EPSILON * abs(low)) / 2

    def ceiling(self) -> float:
        """A number above every eigenvalue of the symmetric part."""
        return -(-self).floor()


def proven_floor(matrix: Floats, estimate: float, step: float) -> float:
    """A number below every eigenvalue of a symmetric matrix, from an estimate of the least."""
    while True:
        shifted = matrix.copy()
        shifted[np.diag_indices_from(shifted)] -= estimate - step
        try:
            np.linalg.cholesky(shifted)
        except np.linalg.LinAlgError:
            step *= 8
        else:
            return estimate - step - (len(matrix) + 2) * EPSILON * float(np.trace(shifted))


def _norm(entries: Any) -> float:
    """The 2-norm of a matrix with no negative entry is at most its largest row or column sum."""
    largest = max(entries.sum(axis=0).max(), entries.sum(axis=1).max())
    return float(largest) * (1 + (max(entries.shape) + 4) * EPSILON)


def _sparse_floor(matrix: Any) -> float:
    """Bisect for the largest shift s with matrix − sI ≈ RRᵀ, and allow for the difference."""
    size, identity = _norm(abs(matrix)), scipy.sparse.eye_array(matrix.shape[0], format="csc")
    if (top := float(matrix.diagonal().min())) > 0 and _root(matrix) is not None:
        low, high, sign = EPSILON * top, top, 1.0
    else:
        low, high, sign = 2 * size, max(-top, EPSILON * size), -1.0
    best = -size
    for _ in range(_BISECTIONS if size else 0):
        middle = (low * high) ** 0.5
        low, high = (
            (low, middle) if _root(matrix - sign * middle * identity) is None else (middle, high)
        )
    if size and (root := _root(matrix - sign * low * identity)) is not None:
        rest = Ball.of(matrix) - Ball.of(sign * low * identity) - Ball.of(root) @ Ball.of(root.T)
        best = max(best, sign * low - rest.norm())
    return best


def definite_factors(matrix: Any) -> Any:
    """SuperLU's factors of a symmetric CSC matrix; None if it does not seem positive definite."""
    try:
        factors = scipy.sparse.linalg.splu(
            matrix, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True}
        )
    except RuntimeError:  # singular
        return None
    if not (factors.U.diagonal() > 0).all() or (factors.perm_r != factors.perm_c).any():
        return None
    return factors


def _root(matrix: Any) -> Any:
    """A sparse R with RRᵀ near the matrix; None if it does not seem positive definite."""
    factors = definite_factors(matrix)
    if factors is None:
        return None
    roots = scipy.sparse.diags_array(np.sqrt(factors.U.diagonal()))
    return scipy.sparse.csr_array(factors.L @ roots)[factors.perm_r]
