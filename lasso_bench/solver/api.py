"""Solving LASSO problems by ADMM, with a stopping rule that bounds the error."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from certifier.enclosures import EPSILON
from certifier.support.errors import unknown_name
from certifier.support.limits import whole_number
from certifier.support.text import short_repr
from lasso_bench.inputs import Array, check_number
from lasso_bench.solver.factorization import Factorization, factorize
from lasso_bench.solver.iterations import (
    Parameters,
    ParametersLike,
    admm_steps,
    blow_up_norm,
    class_of,
    resolve_parameters,
)
from lasso_bench.solver.least_squares import LeastSquares
from lasso_bench.solver.working_set import Progress, solve_on_working_sets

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
        outcome = f"after {self.iterations} iterations"
        if self.error_bound < np.inf:
            outcome += f", within {self.error_bound:.2g} of x*"
        elif self.converged:
            outcome += ", to one of what may be many solutions"
        if self.converged:
            return f"converged {outcome}"
        return f"stopped {outcome}; raise max_iterations or tol, or choose other parameters"

    def __repr__(self) -> str:
        return short_repr(
            self,
            status=repr(self.status),
            iterations=self.iterations,
            error_bound=repr(self.error_bound),
            x=f"<array of shape {self.x.shape}>",
            parameters=self.parameters._asdict(),
        )


def solve(
    F: "ArrayLike | Factorization",
    b: ArrayLike,
    tau: float,
    parameters: ParametersLike | None = None,
    *,
    l2: float = 0.0,
    tol: float = 1e-10,
    max_iterations: int = 100_000,
    problem_class: str = "standard",
) -> Solution:
    """Minimise ½‖Fx − b‖² + τ‖x‖₁ + ½ l2 ‖x‖², for a vector b or for each column of a matrix.

    `parameters` is a preset's name, or (nu1, nu2, alpha) in the user's units as a tuple or a
    mapping. Exactly that iteration is then run; pass a `Factorization` as F to reuse it across
    calls. With "auto" the solver chooses its own, and skips the columns that stay zero. The
    default is "peaceman-rachford" where that has a linear rate, and "auto" elsewhere.
    `problem_class="split"`, which a mapping may hold too, puts the elastic net in the x-step.

    A column has converged when its optimality conditions show that ‖x − x*‖ ≤ tol · max(‖x‖,
    ‖Fᵀb‖/L). If x* may not be unique, they must hold within tol, and `error_bound` is infinite.
    """
    tau = check_number("tau", tau)
    tol = check_number("tol", tol, positive=True)
    max_iterations = whole_number("max_iterations", max_iterations, 1)
    problem_class = class_of(parameters, problem_class)
    if problem_class not in ("standard", "split"):
        raise unknown_name("problem class", str(problem_class), ("standard", "split"))
    if parameters is None:
        F = factorize(F, l2)
        parameters = "peaceman-rachford" if F.m > 0 and problem_class == "standard" else "auto"
    if isinstance(parameters, str) and parameters == "auto":
        loss = factorize(F, l2) if isinstance(F, Factorization) else LeastSquares(F, l2)
        run = solve_on_working_sets(loss, loss.correlate(b), tau, tol, max_iterations)
    else:
        run = _run(factorize(F, l2), b, tau, parameters, problem_class, tol, max_iterations)
    diverged = np.isnan(run.x[0])
    return Solution(
        x=run.x[:, 0] if np.ndim(b) == 1 else run.x,
        status=status_of(diverged.any(), run.running.any()),
        iterations=run.iterations,
        error_bound=float(run.bounds.max()),
        statuses=tuple(map(status_of, diverged, run.running)),
        parameters=run.parameters,
    )


def _run(
    factors: Factorization,
    b: ArrayLike,
    tau: float,
    parameters: ParametersLike,
    problem_class: str,
    tol: float,
    max_iterations: int,
) -> Progress:
    parameters = resolve_parameters(parameters, factors, problem_class)
    correlation = factors.correlate(b)
    least_scale = np.linalg.norm(correlation, axis=0) / factors.L
    limit = blow_up_norm(factors, correlation)
    # With a huge κ, rounding keeps the cheap bound far above the error. Then the costly one is
    # tried too, whenever the count of iterations has grown by a quarter.
    rounding_matters = 100 * EPSILON * factors.kappa > tol

    x = np.zeros_like(correlation)
    bounds = factors.error_bound(x, correlation, tau)
    running = bounds > tol * least_scale
    diverged = np.zeros_like(running)
    steps = admm_steps(factors, b, tau, parameters, problem_class)
    iterations, next_costly = 0, 0.0
    with np.errstate(over="ignore", invalid="ignore"):
        while running.any() and iterations < max_iterations:
            iterations += 1
            step = next(steps)
            z = step.x if problem_class == "split" else step.z  # the one with exact zeros
            norms = np.linalg.norm(z, axis=0)
            allowed = tol * np.maximum(norms, least_scale)
            # The bound costs as much as a step, and a z that still moves far is not done.
            settled = np.linalg.norm(z - x, axis=0) <= 2 * allowed
            np.copyto(x, z, where=running)
            diverged |= running & ~(norms <= limit)
            running &= ~diverged
            due = running & (settled | (iterations == max_iterations))
            if not due.any():
                continue
            bounds[due] = factors.error_bound(z[:, due], correlation[:, due], tau)
            if rounding_matters and iterations >= min(next_costly, max_iterations):
                next_costly = 1.25 * iterations
                gradient = factors.multiply(z) - correlation
                close = factors.residual(z, gradient, correlation, tau) <= tol
                for j in np.flatnonzero(due & (bounds > allowed)):
                    sharper = factors.bound_on_support(
                        z[:, j], gradient[:, j], tau, factors.hessian_of
                    )
                    bounds[j] = min(bounds[j], sharper)
                running &= ~(due & close & np.isinf(bounds))
            running &= ~(due & (bounds <= allowed))
    x[:, diverged] = np.nan
    bounds[diverged] = np.inf
    return Progress(x, bounds, running, iterations, parameters)


def status_of(diverged: bool | np.bool_, running: bool | np.bool_) -> Status:
    return "diverged" if diverged else "capped" if running else "converged"
