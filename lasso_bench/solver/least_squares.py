"""The smooth part ½‖Fx − b‖² + ½ l2 ‖x‖² of LASSO, and error bounds that need no eigenvalues."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from certifier.support.errors import InputError
from lasso_bench.inputs import Array, Indices, as_matrix, as_targets, check_number
from lasso_bench.solver.linear_algebra import add_to_diagonal, cholesky, invert_triangular

# The magnitudes between which nothing overflows or underflows.
_MIN_ENTRY = 1e-50  # of F's largest entry
_MAX_ENTRY = 1e50
_MIN_PRODUCT = 1e-100  # of l2, and of the largest entry of Fᵀb
_MAX_PRODUCT = 1e100
_ZERO_CURVATURE = 1e-200
_TINY = 1e-300  # stands in for a denominator of 0

_TIE_TOLERANCE = 1e-7  # a gradient so close to τ, relatively, may belong to the support
_MAX_SUPPORT = 10_000  # whose Hessian is factorised, where it has more columns than F has rows


class LeastSquares:
    """The loss ½‖Fx − b‖² + ½ l2 ‖x‖² for a validated F and any b. Its Hessian is H = FᵀF + l2·I.

    In the methods, `correlation` is Fᵀb and `gradient` is Hx − Fᵀb. x* minimises the loss plus
    τ‖x‖₁.
    """

    def __init__(self, F: ArrayLike, l2: float = 0.0) -> None:
        self.l2 = check_number("l2", l2)
        self.F = as_matrix(F, "F")
        rows, columns = self.F.shape
        self.wide = columns > rows
        largest = max(self.F.max(), -self.F.min())
        if largest == 0:
            raise InputError("every column of F is zero (or constant, before centring)")
        is_l2_in_range = self.l2 == 0 or _MIN_PRODUCT < self.l2 < _MAX_PRODUCT
        if not _MIN_ENTRY < largest < _MAX_ENTRY or not is_l2_in_range:
            raise InputError(
                f"the scale of the problem is out of range (largest entry {largest:.3g}, "
                f"l2 = {self.l2:.3g}); rescale it, for instance with --standardize"
            )

    @cached_property
    def curvatures(self) -> Array:
        """The diagonal of the Hessian, with its largest entry in place of any zero."""
        diagonal = np.einsum("ij,ij->j", self.F, self.F) + self.l2
        return np.where(diagonal > _ZERO_CURVATURE, diagonal, diagonal.max())

    def correlate(self, b: ArrayLike) -> Array:
        """Return Fᵀb, with a column per right-hand side. The iterations need no more of b."""
        with np.errstate(over="ignore", invalid="ignore"):
            correlation = self.F.T @ as_targets(b, len(self.F))
        largest = np.abs(correlation).max(axis=0)
        in_range = (largest > _MIN_PRODUCT) & (largest < _MAX_PRODUCT)
        if not np.all((largest == 0) | in_range):
            raise InputError("the scale of b is out of range; rescale it")
        return correlation

    def multiply(self, x: Array) -> Array:
        """Return the product of the Hessian FᵀF + l2·I with a matrix x."""
        product = self.F.T @ (self.F @ x)
        if self.l2:
            return product + self.l2 * x
        return product

    def gram_of(self, support: Indices) -> Array:
        """Return the block of FᵀF for the columns of F that `support` lists."""
        columns = self.F[:, support]
        return columns.T @ columns

    def hessian_of(self, support: Indices) -> Array:
        """Return the block of FᵀF + l2·I for the columns of F that `support` lists."""
        block = self.gram_of(support)
        add_to_diagonal(block, self.l2)
        return block

    def residual(self, x: Array, gradient: Array, correlation: Array, tau: float) -> Array:
        """Return the relative residual of LASSO's optimality conditions, for each column of x.

        It is the largest entry of the shortest subgradient over the largest entry of Fᵀb. Entry
        j of both is divided by √H_jj for the Hessian H, so that the units of F do not matter.
        """
        scales = np.sqrt(self.curvatures)[:, None]
        violation = abs(shortest_subgradient(x, gradient, tau) / scales).max(axis=0)
        return violation / np.maximum(abs(correlation / scales).max(axis=0), _TINY)

    def support_error_bound(self, x: Array, correlation: Array, tau: float) -> float:
        """Bound the distance from a vector x to LASSO's solution, without strong convexity.

        This is `bound_on_support`, for a caller that does not have the gradient.
        """
        gradient = self.multiply(x[:, None])[:, 0] - correlation
        return self.bound_on_support(x, gradient, tau, self.hessian_of)

    def bound_on_support(
        self, x: Array, gradient: Array, tau: float, hessian_of: Callable[[Indices], Array]
    ) -> float:
        """Bound the distance from a vector x to LASSO's solution x*, from the Hessian on a support.

        A finite result also shows that x* is the only solution. Infinity means no bound.

        Let S be x's support with the entries that may join it, H the Hessian on S, and s the
        shortest subgradient there. Then x is within η = √(sᵀH⁻¹s), in the norm of H, of the
        minimiser over S. Entry j of the gradient differs there by at most η‖F_j‖. If that keeps
        every entry outside S below τ, the minimiser is x*.
        """
        in_support = (x != 0) | (abs(gradient) >= tau * (1 - _TIE_TOLERANCE))
        support = np.flatnonzero(in_support)
        if not support.size:
            return 0.0
        if support.size > len(self.F) and (not self.l2 or support.size > _MAX_SUPPORT):
            return np.inf
        factor = cholesky(hessian_of(support))
        if factor is None:
            return np.inf
        inverse_factor = invert_triangular(factor)
        subgradient = shortest_subgradient(x[support], gradient[support], tau)
        eta = np.linalg.norm(inverse_factor @ subgradient)
        gradient_bound = abs(gradient) + eta * np.sqrt(self.curvatures)
        if np.all(in_support | (gradient_bound < tau)):
            return float(eta * np.linalg.norm(inverse_factor))
        return np.inf


def shortest_subgradient(x: Array, gradient: Array, tau: float) -> Array:
    """Return the subgradient of least norm of f + τ‖·‖₁ at x, given the gradient of f there."""
    return gradient + np.where(x == 0, -np.clip(gradient, -tau, tau), tau * np.sign(x))
