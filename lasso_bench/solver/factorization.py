"""The smooth part f(x) = ½‖Fx − b‖² + ½ l2 ‖x‖², factorised once for every b and every ν1."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from certifier.enclosures import EPSILON
from certifier.support.errors import InputError
from certifier.support.text import short_repr
from lasso_bench.inputs import Array
from lasso_bench.solver.least_squares import (
    Indices,
    LeastSquares,
    shifted_inverse,
    shortest_subgradient,
)
from lasso_bench.solver.spectrum import enclose_spectrum, explain_singular

HUGE_KAPPA = 1e4  # plain ADMM's guarantee is then beyond 200 iterations per decade of error


class Slopes(NamedTuple):
    m: float
    L: float
    kappa: float


class Factorization(LeastSquares):
    """An eigendecomposition of the Hessian H = FᵀF + l2·I, with m ≤ every eigenvalue ≤ L.

    `m`, `L` and `kappa` are rounded to the safe side, so a rate certified for them holds for the
    data. If m = 0, `kappa` is infinite and `hint` names the cause, and the columns by `names`.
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
        values, vectors = np.linalg.eigh(self.gram)
        low, self._high = enclose_spectrum(self.gram, max(rows, columns), values)
        self._values = np.maximum(values, 0)[:, None]
        self._basis = self.F.T @ vectors if self.wide else vectors
        self.m, self.L, self.kappa = _outward(
            (0.0 if self.wide else low) + self.l2, self._high + self.l2
        )

    def slopes_in(self, problem_class: str) -> Slopes:
        """In `split`, m is the elastic net's and L is the loss's."""
        if problem_class != "split":
            return Slopes(self.m, self.L, self.kappa)
        if not self.l2:
            raise InputError("the split class needs a ridge term; give l2 above 0")
        return _outward(self.l2, max(self._high, self.l2))

    def scaled_slopes(self) -> Slopes:
        """What ADMM sees with the step ν1/H_jj on coordinate j: H with a unit diagonal."""
        factor = self.curvatures**-0.5
        if self.wide:
            gram = (scaled := self.F * factor) @ scaled.T
        else:
            gram = self.hessian_of(np.arange(len(factor))) * factor * factor[:, None]
        values = np.asarray(np.linalg.eigvalsh(gram), dtype=np.float64)
        low, high = enclose_spectrum(gram, max(self.F.shape) + 4, values)
        ridge = self.l2 / self.curvatures
        low, high = (
            (ridge.min(), high + ridge.max()) if self.wide else (max(low, ridge.min()), high)
        )
        # The factors here, and each coordinate's step, are rounded too.
        return _outward(float(low) * (1 - 8 * EPSILON), float(high) * (1 + 8 * EPSILON))

    @property
    def hint(self) -> str | None:
        """One line of advice if κ is huge or infinite; None otherwise."""
        if self.m == 0:
            return explain_singular(self.F, self.gram, self._names)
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

    def multiply(self, x: Array) -> Array:
        if self.wide:
            return super().multiply(x)
        return self.gram @ x + self.l2 * x if self.l2 else self.gram @ x

    def gram_of(self, support: Indices) -> Array:
        return super().gram_of(support) if self.wide else self.gram[np.ix_(support, support)]

    def shifted_solver(self, shift: float | Array) -> Callable[[Array], Array]:
        """v ↦ (H + shift)⁻¹v, where the shift is a number, or a column for a diagonal matrix."""
        if not isinstance(shift, np.ndarray):
            return lambda v: self.solve_shifted(v, shift)
        ridge = self.l2 + shift
        if not self.wide:
            return shifted_inverse(self.gram, ridge[:, 0]).__matmul__
        scaled = self.F.T / ridge
        basis = scaled @ shifted_inverse(self.F @ scaled, 1.0)
        return lambda v: v / ridge - basis @ (scaled.T @ v)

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
        s = shortest_subgradient(x, self.multiply(x) - correlation, tau)
        if self.m == 0:
            return np.where(s.any(axis=0), np.inf, 0.0)
        # Lowering the computed eigenvalues to m errs on the safe side.
        shift = 0.0 if self.wide else self.m - self.l2 - float(self._values[0, 0])
        energy = np.sum(s * self.solve_shifted(s, shift), axis=0)
        return np.sqrt(np.maximum(energy, np.sum(s * s, axis=0) / self.L) / self.m)

    def __repr__(self) -> str:
        return short_repr(self, shape=self.F.shape, l2=self.l2, m=repr(self.m), L=repr(self.L))


def _outward(m: float, L: float) -> Slopes:
    # The last few ulps cover a sum, the quotient, and a later division of ν1 by m.
    m, L = m * (1 - 4 * EPSILON), L * (1 + 4 * EPSILON)
    return Slopes(m, L, L / m * (1 + 4 * EPSILON) if m else np.inf)


def factorize(F: "ArrayLike | Factorization", l2: float = 0.0) -> Factorization:
    """F itself if it is factorised already."""
    if not isinstance(F, Factorization):
        return Factorization(F, l2)
    if l2 not in (0, F.l2):
        raise InputError(f"l2 = {l2}, but F was factorised with l2 = {F.l2}; factorise it again")
    return F
