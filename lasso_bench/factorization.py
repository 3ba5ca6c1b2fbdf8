"""The smooth part f(x) = ½‖Fx − b‖² + ½ l2 ‖x‖², factorised once for every b and every ν1."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from certifier.errors import InputError
from lasso_bench.inputs import Array, as_matrix, as_targets, check_number
from lasso_bench.spectrum import EPSILON, enclose_spectrum, explain_singular

HUGE_KAPPA = 1e4  # plain ADMM's guarantee is then beyond 200 iterations per decade of error


class Factorization:
    """An eigendecomposition of the Hessian H = FᵀF + l2·I, with m ≤ every eigenvalue ≤ L.

    `m`, `L` and `kappa` are rounded to the safe side, so a rate certified for them holds for the
    data. Raises InputError, naming the cause, if m = 0. `names` name the columns in messages.
    """

    def __init__(self, F: ArrayLike, l2: float = 0.0, names: Sequence[str] | None = None) -> None:
        self.l2 = check_number("l2", l2)
        # A copy: the factors would silently go stale if the caller changed the array.
        self.F = np.array(as_matrix(F, "F"), order="F")
        rows, columns = self.F.shape
        if names is None and hasattr(F, "columns"):
            names = [str(name) for name in F.columns]
        if names is not None and len(names) != columns:
            raise InputError(f"F has {columns} columns but there are {len(names)} names")
        self.wide = columns > rows
        largest = max(self.F.max(), -self.F.min())
        if largest == 0:
            raise InputError("every column of F is zero (or constant, before centring)")
        if not 1e-50 < largest < 1e50 or not (self.l2 == 0 or 1e-100 < self.l2 < 1e100):
            raise InputError(
                f"the scale of the problem is out of range (largest entry {largest:.3g}, "
                f"l2 = {self.l2:.3g}); rescale it, for instance with --standardize"
            )
        if self.wide and self.l2 == 0:
            raise InputError(explain_singular(self.F, np.empty(0), names))

        # FFᵀ has the same non-zero eigenvalues as FᵀF, and is the smaller one if F is wide.
        self.gram = self.F @ self.F.T if self.wide else self.F.T @ self.F
        values, vectors = np.linalg.eigh(self.gram)
        low, high = enclose_spectrum(self.gram, max(rows, columns), values)
        if low == 0 and self.l2 == 0:
            raise InputError(explain_singular(self.F, self.gram, names))
        self._values = np.maximum(values, 0)[:, None]
        self._basis = self.F.T @ vectors if self.wide else vectors

        # The last few ulps cover these sums, the quotient, and a later division of ν1 by m.
        self.m = ((0.0 if self.wide else low) + self.l2) * (1 - 4 * EPSILON)
        self.L = (high + self.l2) * (1 + 4 * EPSILON)
        self.kappa = self.L / self.m * (1 + 4 * EPSILON)

    @property
    def hint(self) -> str | None:
        """One line of advice if κ is huge; None otherwise."""
        if self.kappa < HUGE_KAPPA:
            return None
        start = f"κ = {self.kappa:.3g} is huge, so every guarantee is weak"
        norms = np.linalg.norm(self.F, axis=0)
        spreads = self.F.std(axis=0)
        varies = spreads > 1e-12 * norms
        if varies.any():
            norms, spreads = norms[varies], spreads[varies]
            if norms.max() > 3 * norms.min():
                ratio = norms.max() / norms.min()
                return f"{start}: the columns differ in scale by {ratio:,.0f}×; try --standardize"
            if np.max(norms / spreads) > 1.5 * np.sqrt(len(self.F)):
                return f"{start}: the columns are far from centred; try --standardize"
        return f"{start}: the columns are close to dependent; a larger --l2 lowers κ"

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
        product = self.F.T @ (self.F @ x) if self.wide else self.gram @ x
        return product + self.l2 * x if self.l2 else product

    def solve_shifted(self, v: Array, shift: float) -> Array:
        """(H + shift·I)⁻¹v, for a matrix v."""
        ridge = self.l2 + shift
        spanned = self._basis @ ((self._basis.T @ v) / (self._values + ridge))
        return (v - spanned) / ridge if self.wide else spanned  # Woodbury's identity

    def error_bound(self, x: Array, correlation: Array, tau: float) -> Array:
        """For each column, a bound on the distance from x to the solution x*.

        Any subgradient s of the objective at x has eᵀHe ≤ sᵀe for e = x − x*, which gives
        m‖e‖² ≤ sᵀH⁻¹s. The shortest subgradient is used.
        """
        gradient = self.multiply(x) - correlation
        s = gradient + np.where(x == 0, -np.clip(gradient, -tau, tau), tau * np.sign(x))
        # Lowering the computed eigenvalues to m errs on the safe side.
        shift = 0.0 if self.wide else self.m - self.l2 - float(self._values[0, 0])
        energy = np.sum(s * self.solve_shifted(s, shift), axis=0)
        return np.sqrt(np.maximum(energy, np.sum(s * s, axis=0) / self.L) / self.m)

    def gram_of(self, support: NDArray[np.intp]) -> Array:
        """FᵀF for some of the columns."""
        if self.wide:
            return self.F[:, support].T @ self.F[:, support]
        return self.gram[np.ix_(support, support)]

    def support_error_bound(self, x: Array, correlation: Array, tau: float) -> float:
        """A costlier bound for one vector, which pays only for the conditioning of x's support.

        The argument of `error_bound` puts x within η, in the H-norm, of the minimiser over that
        support. Entry j of the gradient differs there by at most η‖F_j‖. If that keeps every
        entry outside the support within τ, the minimiser is x*. If not, the result is infinite.
        """
        support = np.flatnonzero(x)
        if not 0 < support.size <= len(self.gram):
            return np.inf
        block = self.gram_of(support)
        values, vectors = np.linalg.eigh(block)
        m = max(enclose_spectrum(block, len(self.F), values)[0] + self.l2, self.m)
        gradient = self.multiply(x[:, None])[:, 0] - correlation
        s = gradient[support] + tau * np.sign(x[support])
        eta = np.sqrt(np.sum((vectors.T @ s) ** 2 / (values - values[0] + m)))
        reach = np.abs(gradient) + eta * np.linalg.norm(self.F, axis=0)
        return float(eta / np.sqrt(m)) if np.all(reach[x == 0] <= tau) else np.inf


def factorize(F: "ArrayLike | Factorization", l2: float = 0.0) -> Factorization:
    """F itself if it is factorised already."""
    if not isinstance(F, Factorization):
        return Factorization(F, l2)
    if l2 not in (0, F.l2):
        raise InputError(f"l2 = {l2}, but F was factorised with l2 = {F.l2}; factorise it again")
    return F
