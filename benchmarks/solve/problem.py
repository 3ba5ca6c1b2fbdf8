"""A problem with a known solution, and the pieces from which the families build theirs."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np

from lasso_bench import bundled_data, standardize

Array = np.ndarray
Prox = Callable[[Array, float], Array]


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise f(x) + g(z) subject to z = operator(x), in the terms of `solve`."""

    name: str
    prox_f: Prox
    prox_g: Prox
    solution: Array  # x*
    operator: Callable[[Array], Array] | None = None
    m: float | None = None
    L: float | None = None

    @property
    def start(self) -> Array:
        return np.zeros_like(self.apply(self.solution))

    @property
    def first_step(self) -> float:
        """The law's step where there is one, and else the usual default."""
        return (self.m * self.L) ** -0.5 if self.m and self.L else 1.0

    def apply(self, x: Array) -> Array:
        return self.operator(x) if self.operator else x


def regression_data(name: str, scaled: bool) -> tuple[Array, Array]:
    """One of scikit-learn's data sets, without its constant columns."""
    data = bundled_data(name)
    F, b = data.F[:, np.ptp(data.F, axis=0) > 0], data.B[:, 0]
    return standardize(F, b) if scaled else (F, b)


def label(name: str, scaled: bool) -> str:
    return name if scaled else f"{name}, raw"


def quadratic(P: Array, q: Array) -> tuple[Prox, dict[str, float]]:
    """The proximal map of ½xᵀPx − qᵀx, and its m and L if m > 0."""
    values, vectors = np.linalg.eigh(P)
    values = np.maximum(values, 0)

    def prox(v: Array, step: float) -> Array:
        return vectors @ (vectors.conj().T @ (v + step * q) / (1 + step * values))

    is_definite = values[0] > 1e-14 * values[-1]
    return prox, {"m": 0.99 * values[0], "L": 1.01 * values[-1]} if is_definite else {}


def shrink(v: Array, threshold: float | Array) -> Array:
    """The proximal map of threshold·‖·‖₁, for real and complex entries."""
    return np.sign(v) * np.maximum(np.abs(v) - threshold, 0)


def shrink_groups(v: Array, threshold: float, axis: int) -> Array:
    lengths = np.linalg.norm(v, axis=axis, keepdims=True)
    return v * (1 - threshold / np.maximum(lengths, threshold))


def shrink_singular_values(v: Array, threshold: float) -> Array:
    left, values, right = np.linalg.svd(v, full_matrices=False)
    return left * np.maximum(values - threshold, 0) @ right


def by_clarabel(x: cp.Variable, cost: Any, *constraints: Any) -> Array:
    program = cp.Problem(cp.Minimize(cost), constraints)
    with warnings.catch_warnings():  # it may stop a little short of these extreme tolerances
        warnings.simplefilter("ignore", UserWarning)
        program.solve(cp.CLARABEL, tol_gap_abs=1e-12, tol_gap_rel=1e-12, tol_feas=1e-12)
    if x.value is None:
        raise RuntimeError(f"Clarabel found no reference solution: {program.status}")
    return x.value


def by_long_run(
    prox_f: Prox, prox_g: Prox, start: Array, operator: Callable[[Array], Array] | None = None
) -> Array:
    """x* by relaxed ADMM, where an interior-point solver is too slow or too rough.

    The step is balanced ever more rarely, and both relative residuals must fall below 1e-10.
    """
    norm, z, u, step = np.linalg.norm, start, np.zeros_like(start), 1.0
    for k in range(1, 200_000):
        x = prox_f(z - u, step)
        image = operator(x) if operator else x
        y = 1.6 * image - 0.6 * z + u
        z_before, z = z, prox_g(y, step)
        u = y - z
        primal = norm(image - z) / max(norm(image), norm(z), 1e-300)
        dual = norm(z - z_before) / max(norm(u), 1e-300)
        if max(primal, dual) < 1e-10:
            return x
        if round(k**0.5) ** 2 == k:
            factor = np.clip((dual / max(primal, 1e-300)) ** 0.5, 0.5, 2)
            step, u = step * factor, u * factor
    raise RuntimeError("the long run found no reference solution")
