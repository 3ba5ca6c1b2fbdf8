"""Solving LASSO problems by ADMM, with a stopping rule that bounds the error."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from lasso_bench.factorization import Factorization, factorize
from lasso_bench.inputs import Array, check_count, check_number
from lasso_bench.iterations import (
    Parameters,
    ParametersLike,
    admm_steps,
    blow_up_norm,
    resolve_parameters,
)
from lasso_bench.spectrum import EPSILON

Status = Literal["converged", "diverged", "capped"]


@dataclass(frozen=True, eq=False)
class Solution:
    """What `solve` found. With several right-hand sides, the scalars describe the worst one."""

    x: Array  # a vector if b is one; NaN where the iteration diverged
    status: Status
    iterations: int
    error_bound: float  # ‖x − x*‖₂ is at most this, whatever the status
    statuses: tuple[Status, ...]  # one per right-hand side
    parameters: Parameters

    @property
    def converged(self) -> bool:
        return self.status == "converged"

    def __str__(self) -> str:
        if self.status == "diverged":
            return f"diverged by iteration {self.iterations}; choose certified parameters"
        outcome = f"after {self.iterations} iterations, within {self.error_bound:.2g} of x*"
        if self.converged:
            return f"converged {outcome}"
        return f"stopped {outcome}; raise max_iterations or tol, or choose other parameters"


def solve(
    F: "ArrayLike | Factorization",
    b: ArrayLike,
    tau: float,
    parameters: ParametersLike = "peaceman-rachford",
    *,
    l2: float = 0.0,
    tol: float = 1e-10,
    max_iterations: int = 100_000,
) -> Solution:
    """Minimise ½‖Fx − b‖² + τ‖x‖₁ + ½ l2 ‖x‖², for a vector b or for each column of a matrix.

    `parameters` is a preset's name, or (nu1, nu2, alpha) in the user's units as a tuple or a
    mapping. Pass a `Factorization` as F to reuse it across calls. A column has converged when
    its optimality conditions show that ‖x − x*‖ ≤ tol · max(‖x‖, ‖Fᵀb‖/L).
    """
    tau = check_number("tau", tau)
    tol = check_number("tol", tol, positive=True)
    max_iterations = check_count("max_iterations", max_iterations)
    factors = factorize(F, l2)
    parameters = resolve_parameters(parameters, factors)
    correlation = factors.correlate(b)
    least_scale = np.linalg.norm(correlation, axis=0) / factors.L
    limit = blow_up_norm(factors, correlation)
    # With a huge κ, rounding keeps the cheap bound far above the error. Then the costly one is
    # tried too, whenever the count of iterations doubles.
    rounding_matters = 100 * EPSILON * factors.kappa > tol

    x = np.zeros_like(correlation)
    bounds = factors.error_bound(x, correlation, tau)
    running = bounds > tol * least_scale
    diverged = np.zeros_like(running)
    steps = admm_steps(factors, b, tau, parameters)
    iterations = 0
    with np.errstate(over="ignore", invalid="ignore"):
        while running.any() and iterations < max_iterations:
            iterations += 1
            z = next(steps).z  # unlike the step's x, it has exact zeros
            norms = np.linalg.norm(z, axis=0)
            allowed = tol * np.maximum(norms, least_scale)
            # The bound costs as much as a step, and a z that still moves far is not done.
            settled = np.linalg.norm(z - x, axis=0) <= 2 * allowed
            np.copyto(x, z, where=running)
            diverged |= running & ~(norms <= limit)
            running &= ~diverged
            due = running & (settled | (iterations == max_iterations))
            if due.any():
                bounds[due] = factors.error_bound(z[:, due], correlation[:, due], tau)
                if rounding_matters and iterations >= 256 and iterations.bit_count() == 1:
                    for j in np.flatnonzero(due & (bounds > allowed)):
                        sharper = factors.support_error_bound(z[:, j], correlation[:, j], tau)
                        bounds[j] = min(bounds[j], sharper)
                running &= ~(due & (bounds <= allowed))
    x[:, diverged] = np.nan
    bounds[diverged] = np.inf
    return Solution(
        x=x[:, 0] if np.ndim(b) == 1 else x,
        status=status_of(diverged.any(), running.any()),
        iterations=iterations,
        error_bound=float(bounds.max()),
        statuses=tuple(map(status_of, diverged, running)),
        parameters=parameters,
    )


def status_of(diverged: bool | np.bool_, running: bool | np.bool_) -> Status:
    return "diverged" if diverged else "capped" if running else "converged"
