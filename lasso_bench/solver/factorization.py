"""Factorise the Hessian of ½‖Fx − b‖² + ½ l2 ‖x‖² once, for every b and every ADMM step."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from certifier.enclosures import EPSILON
from certifier.support.errors import InputError
from certifier.support.text import short_repr
from lasso_bench.inputs import Array, Indices
from lasso_bench.solver.least_squares import LeastSquares, shortest_subgradient
from lasso_bench.solver.linear_algebra import shifted_inverse
from lasso_bench.solver.messages import explain_huge_kappa, explain_singular
from lasso_bench.solver.spectrum import enclose_spectrum

HUGE_KAPPA = 1e4  # plain ADMM's guarantee is then beyond 200 iterations per decade of error
_SCALING_ROUNDINGS = 4  # what scaling the columns adds to the roundings of an entry of FᵀF


class Slopes(NamedTuple):
    """A strong convexity constant m, a smoothness constant L, and the condition number L/m."""

    m: float
    L: float
    kappa: float


class Factorization(LeastSquares):
    """An eigendecomposition of the Hessian H = FᵀF + l2·I, with m ≤ every eigenvalue ≤ L.

    `m`, `L` and `kappa` are rounded to the safe side, so a rate certified for them holds for the
    data. If m = 0, `kappa` is infinite and `hint` gives the cause, calling the columns by `names`.
    """

    def __init__(self, F: ArrayLike, l2: float = 0.0, names: Sequence[str] | None = None) -> None:
        super().__init__(F, l2)
        # A copy: the factors would silently go stale if the caller changed the array.
        self.F = np.array(self.F, order="F")
        rows, columns = self.F.shape
        if names is None and hasattr(F, "columns"):
            names = [str(name) for name in F.columns]
        if names is not None and len(names) != columns:
            raise InputError(f"F has {columns} columns but there are {len(names)} names")
        self._names = names

        # FFᵀ has the same non-zero eigenvalues as FᵀF, and is the smaller one if F is wide.
        self.gram = self.F @ self.F.T if self.wide else self.F.T @ self.F
        eigenvalues, eigenvectors = np.linalg.eigh(self.gram)
        lower, upper = enclose_spectrum(self.gram, max(rows, columns), eigenvalues)
        self._high = upper  # bounds the eigenvalues of FᵀF, without the ridge term
        self._values = np.maximum(eigenvalues, 0)[:, None]
        if self.wide:
            self._basis = self.F.T @ eigenvectors
            lower = 0.0  # FᵀF is singular, even if FFᵀ is not
        else:
            self._basis = eigenvectors
        self.m, self.L, self.kappa = _round_outward(lower + self.l2, upper + self.l2)

    def slopes_in(self, problem_class: str) -> Slopes:
        """Return the strong convexity m, the smoothness L and κ = L/m by which ADMM is tuned.

        `problem_class` says how LASSO's objective is split into two terms. For "split", m is that
        of the elastic net (the ℓ1 and ridge terms) and L that of the least-squares loss. Otherwise
        m and L bound the eigenvalues of the Hessian.
        """
        if problem_class != "split":
            return Slopes(self.m, self.L, self.kappa)
        if not self.l2:
            raise InputError("the split class needs a ridge term; give l2 above 0")
        return _round_outward(self.l2, max(self._high, self.l2))

    def scaled_slopes(self) -> Slopes:
        """Return eigenvalue bounds m and L, and L/m, of the Hessian H scaled to a unit diagonal.

        They govern ADMM when the step of coordinate j is proportional to 1/H_jj.
        """
        scales = self.curvatures**-0.5
        if self.wide:
            scaled = self.F * scales
            gram = scaled @ scaled.T
        else:
            gram = self.hessian_of(np.arange(len(scales))) * scales * scales[:, None]
        eigenvalues = np.asarray(np.linalg.eigvalsh(gram), dtype=np.float64)
        lower, upper = enclose_spectrum(gram, max(self.F.shape) + _SCALING_ROUNDINGS, eigenvalues)
        ridge = self.l2 / self.curvatures
        if self.wide:  # this Gram matrix lacks the ridge term
            lower = ridge.min()
            upper = upper + ridge.max()
        else:
            lower = max(lower, ridge.min())
        # The scales here, and each coordinate's step, are rounded too.
        return _round_outward(float(lower) * (1 - 8 * EPSILON), float(upper) * (1 + 8 * EPSILON))

    @property
    def hint(self) -> str | None:
        """One line of advice if the condition number κ is huge or infinite, and else None."""
        if self.m == 0:
            return explain_singular(self.F, self.gram, self._names)
        if self.kappa < HUGE_KAPPA:
            return None
        return explain_huge_kappa(self.F, self.kappa)

    def multiply(self, x: Array) -> Array:
        if self.wide:
            return super().multiply(x)
        if self.l2:
            return self.gram @ x + self.l2 * x
        return self.gram @ x

    def gram_of(self, support: Indices) -> Array:
        if self.wide:
            return super().gram_of(support)
        return self.gram[np.ix_(support, support)]

    def shifted_solver(self, shift: float | Array) -> Callable[[Array], Array]:
        """Return the map v ↦ (H + diag(shift))⁻¹v for the Hessian H.

        The shift is a number, or a column with an entry for each coordinate.
        """
        if not isinstance(shift, np.ndarray):
            return lambda v: self.solve_shifted(v, shift)
        ridge = self.l2 + shift
        if not self.wide:
            return shifted_inverse(self.gram, ridge[:, 0]).__matmul__
        # Woodbury's identity needs only an inverse of the order of F's rows.
        scaled = self.F.T / ridge
        basis = scaled @ shifted_inverse(self.F @ scaled, 1.0)
        return lambda v: v / ridge - basis @ (scaled.T @ v)

    def solve_shifted(self, v: Array, shift: float) -> Array:
        """Return (H + shift·I)⁻¹v for the Hessian H and a matrix v."""
        ridge = self.l2 + shift
        in_basis = self._basis @ ((self._basis.T @ v) / (self._values + ridge))
        if self.wide:
            return (v - in_basis) / ridge  # Woodbury's identity
        return in_basis

    def error_bound(self, x: Array, correlation: Array, tau: float) -> Array:
        """Bound the distance from each column of x to LASSO's solution x*, by strong convexity.

        Any subgradient s of the objective at x has eᵀHe ≤ sᵀe for e = x − x* and the Hessian H,
        which gives m‖e‖² ≤ sᵀH⁻¹s if H's eigenvalues are at least m. The shortest subgradient is
        used. `correlation` is Fᵀb.
        """
        s = shortest_subgradient(x, self.multiply(x) - correlation, tau)
        if self.m == 0:
            return np.where(s.any(axis=0), np.inf, 0.0)
        # Lowering the computed eigenvalues to m errs on the safe side.
        shift = 0.0 if self.wide else self.m - self.l2 - float(self._values[0, 0])
        energy = np.sum(s * self.solve_shifted(s, shift), axis=0)
        return np.sqrt(np.maximum(energy, np.sum(s * s, axis=0) / self.L) / self.m)

    def __repr__(self) -> str:
        return short_repr(self, shape=self.F.shape, l2=self.l2, m=repr(self.m), L=repr(self.L))


def _round_outward(m: float, L: float) -> Slopes:
    """Widen the interval [m, L] by a few ulps, and return it with an upper bound on L/m.

    m and L bound a Hessian's eigenvalues. The margin covers the rounding of a sum, of the quotient,
    and of a later division of ADMM's step by m.
    """
    m = m * (1 - 4 * EPSILON)
    L = L * (1 + 4 * EPSILON)
    kappa = L / m * (1 + 4 * EPSILON) if m else np.inf
    return Slopes(m, L, kappa)


def factorize(F: "ArrayLike | Factorization", l2: float = 0.0) -> Factorization:
    """Factorise FᵀF + l2·I, or return F itself if it is a factorisation already."""
    if not isinstance(F, Factorization):
        return Factorization(F, l2)
    if l2 not in (0, F.l2):
        raise InputError(f"l2 = {l2}, but F was factorised with l2 = {F.l2}; factorise it again")
    return F
