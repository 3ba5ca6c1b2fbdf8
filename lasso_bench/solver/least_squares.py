"""The smooth part ½‖Fx − b‖² + ½ l2 ‖x‖² before any factorisation, and how far x is from x*."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
import scipy  # it loads scipy.linalg at first use
from numpy.typing import ArrayLike, NDArray

from certifier.support.errors import InputError
from lasso_bench.inputs import Array, as_matrix, as_targets, check_number

Indices = NDArray[np.intp]

_DEPENDENT = 1e-6  # the sine of the angle between a column and the span of those before it
_TIE = 1e-7  # a gradient so close to τ, relatively, may belong to the support


class LeastSquares:
    """Checked data. The Hessian is H = FᵀF + l2·I."""

    def __init__(self, F: ArrayLike, l2: float = 0.0) -> None:
        self.l2 = check_number("l2", l2)
        self.F = as_matrix(F, "F")
        self.wide = self.F.shape[1] > self.F.shape[0]
        largest = max(self.F.max(), -self.F.min())
        if largest == 0:
            raise InputError("every column of F is zero (or constant, before centring)")
        if not 1e-50 < largest < 1e50 or not (self.l2 == 0 or 1e-100 < self.l2 < 1e100):
            raise InputError(
                f"the scale of the problem is out of range (largest entry {largest:.3g}, "
                f"l2 = {self.l2:.3g}); rescale it, for instance with --standardize"
            )

    @cached_property
    def curvatures(self) -> Array:
        """The diagonal of H, in which a column of zeros gets the largest entry."""
        diagonal = np.einsum("ij,ij->j", self.F, self.F) + self.l2
        return np.where(diagonal > 1e-200, diagonal, diagonal.max())

    def correlate(self, b: ArrayLike) -> Array:
        """Fᵀb, one column per right-hand side: all that the iterations need of b."""
        with np.errstate(over="ignore", invalid="ignore"):
            product = self.F.T @ as_targets(b, len(self.F))
        largest = np.abs(product).max(axis=0)
        if not np.all((largest == 0) | ((largest > 1e-100) & (largest < 1e100))):
            raise InputError("the scale of b is out of range; rescale it")
        return product

    def multiply(self, x: Array) -> Array:
        """Hx, for a matrix x."""
        product = self.F.T @ (self.F @ x)
        return product + self.l2 * x if self.l2 else product

    def gram_of(self, support: Indices) -> Array:
        """FᵀF for some of the columns."""
        columns = self.F[:, support]
        return columns.T @ columns

    def hessian_of(self, support: Indices) -> Array:
        block = self.gram_of(support)
        block.flat[:: len(block) + 1] += self.l2
        return block

    def residual(self, x: Array, gradient: Array, correlation: Array, tau: float) -> Array:
        """For each column, by what share x misses the optimality conditions, in no units."""
        norms = np.sqrt(self.curvatures)[:, None]
        missed = abs(shortest_subgradient(x, gradient, tau) / norms).max(axis=0)
        return missed / np.maximum(abs(correlation / norms).max(axis=0), 1e-300)

    def support_error_bound(self, x: Array, correlation: Array, tau: float) -> float:
        """A bound on ‖x − x*‖ for one vector, which needs no m. See `bound_on_support`."""
        gradient = self.multiply(x[:, None])[:, 0] - correlation
        return self.bound_on_support(x, gradient, tau, self.hessian_of)

    def bound_on_support(
        self, x: Array, gradient: Array, tau: float, hessian_of: Callable[[Indices], Array]
    ) -> float:
        """A finite result bounds ‖x − x*‖, and shows that x* is the only solution.

        Let S be x's support with the entries that may join it, and s the shortest subgradient
        there. Then x is within η = √(sᵀH⁻¹s), in the norm of H, of the minimiser over S. Entry j
        of the gradient differs there by at most η‖F_j‖. If that keeps every entry outside S
        below τ, the minimiser is x*.
        """
        inside = (x != 0) | (abs(gradient) >= tau * (1 - _TIE))
        support = np.flatnonzero(inside)
        if not support.size:
            return 0.0
        if support.size > len(self.F) and (not self.l2 or support.size > 10_000):
            return np.inf
        if (root := cholesky(hessian_of(support))) is None:
            return np.inf
        inverse = scipy.linalg.lapack.dtrtri(root, lower=True, overwrite_c=True)[0]
        eta = np.linalg.norm(inverse @ shortest_subgradient(x[support], gradient[support], tau))
        reach = abs(gradient) + eta * np.sqrt(self.curvatures)
        return float(eta * np.linalg.norm(inverse)) if np.all(inside | (reach < tau)) else np.inf


def shortest_subgradient(x: Array, gradient: Array, tau: float) -> Array:
    """Of the whole objective at x, given the gradient of its smooth part."""
    return gradient + np.where(x == 0, -np.clip(gradient, -tau, tau), tau * np.sign(x))


def cholesky(matrix: Array) -> Array | None:
    """The lower factor of a Gram matrix; None if its columns are dependent, or nearly so."""
    root, failed = scipy.linalg.lapack.dpotrf(matrix.T, lower=True)
    sound = not failed and np.all(root.diagonal() ** 2 > _DEPENDENT**2 * matrix.diagonal())
    return root if sound else None


def shifted_inverse(matrix: Array, shifts: Array | float) -> Array:
    """The inverse of a Gram matrix plus a positive diagonal."""
    shifted = matrix.copy()
    shifted.flat[:: len(matrix) + 1] += shifts
    if (root := cholesky(shifted)) is None:
        raise InputError("nu1 is so large that the x-step is singular; choose a smaller one")
    inverse = scipy.linalg.lapack.dtrtri(root, lower=True, overwrite_c=True)[0]
    return inverse.T @ inverse


def correct_signs(hessian: Array, correlation: Array, tau: float, z: Array, most: int) -> bool:
    """Overwrite z with the minimiser, if so many corrections of its signs lead there.

    This is the primal-dual active-set method: fast where it works, but it may cycle.
    """
    signs = np.sign(z)
    for _ in range(most):
        support, x = np.flatnonzero(signs), np.zeros_like(z)
        if support.size:
            rows = hessian.take(support, 0)
            if (root := cholesky(rows.take(support, 1))) is None:
                return False
            goal = correlation[support] - tau * signs[support]
            x[support] = scipy.linalg.lapack.dpotrs(root, goal, lower=True)[0]
        pull = correlation - x[support] @ rows if support.size else correlation
        wrong = np.where(signs == 0, abs(pull) > tau, tau * x * signs < 0)
        if not wrong.any():
            z[:] = x
            return True
        signs = np.where(wrong, np.sign(pull) * (signs == 0), signs)
    return False
