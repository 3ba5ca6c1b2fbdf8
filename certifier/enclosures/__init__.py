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
    """A matrix with error bounds: each exact entry lies within `radius` of that of `centre`.

    Sums and products of balls add their own rounding errors to the radius (ball arithmetic).
    """

    centre: Any
    radius: Any

    @classmethod
    def of(cls, matrix: Any) -> "Ball":
        """Return the ball of an exactly known matrix, with the radius 0."""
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
        # A sparse product goes straight to `floor`, which allows for underflow itself.
        if not scipy.sparse.issparse(radius):
            radius += UNDERFLOW
        return Ball(self.centre @ other.centre, radius)

    def norm(self) -> float:
        """Return a cheap upper bound on the 2-norm, which suits a matrix near 0."""
        return _norm_ceiling(abs(self.centre) + self.radius)

    def floor(self) -> float:
        """Return a proven lower bound on the eigenvalues of the matrix's symmetric part."""
        twice = self + self.T
        if scipy.sparse.issparse(twice.centre):
            low = _sparse_floor(scipy.sparse.csc_array(twice.centre))
        else:
            values = np.linalg.eigvalsh(twice.centre)
            step = len(values) * EPSILON * float(abs(values).max()) + UNDERFLOW
            low = proven_floor(twice.centre, float(values[0]), step)
        low -= _norm_ceiling(twice.radius) + 4 * EPSILON * abs(low) + UNDERFLOW
        return (low - 4 * EPSILON * abs(low)) / 2

    def ceiling(self) -> float:
        """Return a proven upper bound on the eigenvalues of the matrix's symmetric part."""
        return -(-self).floor()


def proven_floor(matrix: Floats, estimate: float, step: float) -> float:
    """Return a proven lower bound on the eigenvalues of a dense symmetric matrix.

    `estimate` is near the least eigenvalue. The distance `step` below it grows until the matrix,
    shifted by estimate − step, has a Cholesky factor.
    """
    while True:
        shifted = matrix.copy()
        shifted[np.diag_indices_from(shifted)] -= estimate - step
        try:
            np.linalg.cholesky(shifted)
        except np.linalg.LinAlgError:
            step *= 8
        else:
            return estimate - step - (len(matrix) + 2) * EPSILON * float(np.trace(shifted))


def _norm_ceiling(entries: Any) -> float:
    """Return an upper bound on the 2-norm of a matrix that has no negative entry.

    The bound is the largest row or column sum, with an allowance for rounding.
    """
    largest = max(entries.sum(axis=0).max(), entries.sum(axis=1).max())
    return float(largest) * (1 + (max(entries.shape) + 4) * EPSILON)


def _sparse_floor(matrix: Any) -> float:
    """Return a proven lower bound on the eigenvalues of a sparse symmetric matrix.

    It bisects for the largest shift s with matrix − sI ≈ RRᵀ, and subtracts the norm of what that
    factorisation leaves over. The bisection is on log |s|, so the sign of s is settled first.
    """
    size = _norm_ceiling(abs(matrix))
    identity = scipy.sparse.eye_array(matrix.shape[0], format="csc")
    least_diagonal = float(matrix.diagonal().min())
    # The shift sign · low is expected to leave a definite matrix, and sign · high is not.
    if least_diagonal > 0 and _cholesky_factor(matrix) is not None:
        sign = 1.0
        low = EPSILON * least_diagonal
        high = least_diagonal
    else:
        sign = -1.0
        low = 2 * size
        high = max(-least_diagonal, EPSILON * size)
    if not size:
        return -size

    for _ in range(_BISECTIONS):
        middle = (low * high) ** 0.5
        if _cholesky_factor(matrix - sign * middle * identity) is None:
            high = middle
        else:
            low = middle
    root = _cholesky_factor(matrix - sign * low * identity)
    if root is None:
        return -size
    rest = Ball.of(matrix) - Ball.of(sign * low * identity) - Ball.of(root) @ Ball.of(root.T)
    return max(-size, sign * low - rest.norm())


def definite_factors(matrix: Any) -> Any:
    """Return SuperLU's factors of a symmetric CSC matrix, or None unless it seems definite."""
    try:
        factors = scipy.sparse.linalg.splu(
            matrix, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True}
        )
    except RuntimeError:  # singular
        return None
    if not (factors.U.diagonal() > 0).all() or (factors.perm_r != factors.perm_c).any():
        return None
    return factors


def _cholesky_factor(matrix: Any) -> Any:
    """Return a sparse R with RRᵀ near the matrix, or None unless it seems positive definite."""
    factors = definite_factors(matrix)
    if factors is None:
        return None
    roots = scipy.sparse.diags_array(np.sqrt(factors.U.diagonal()))
    return scipy.sparse.csr_array(factors.L @ roots)[factors.perm_r]
