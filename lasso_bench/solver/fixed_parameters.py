"""Run ADMM with given parameters on a LASSO problem, until a bound on the error is small."""

import numpy as np
from numpy.typing import ArrayLike

from certifier.enclosures import EPSILON
from lasso_bench.solver.factorization import Factorization
from lasso_bench.solver.iterations import admm_steps, divergence_norm
from lasso_bench.solver.parameters import ParametersLike, resolve_parameters
from lasso_bench.solver.solution import FinalState

_ROUNDING_PER_KAPPA = 100 * EPSILON  # the relative error bound may stall at κ times this
_COSTLY_CHECK_GROWTH = 1.25  # the count of iterations grows by this factor between costly checks


def solve_with_parameters(
    factors: Factorization,
    b: ArrayLike,
    tau: float,
    parameters: ParametersLike,
    *,
    problem_class: str,
    tol: float,
    max_iterations: int,
) -> FinalState:
    """Run ADMM on LASSO until each right-hand side converges, diverges or uses `max_iterations`.

    Convergence means a bound on the distance to the solution of at most tol · max(‖x‖, ‖Fᵀb‖/L),
    for the Hessian's largest eigenvalue L. The usual bound is cheap, and rests on strong convexity.
    With a huge condition number, rounding keeps it far above the error, so a costly bound that
    factorises the Hessian on x's support is tried from time to time. Where that is infinite too, a
    relative optimality residual of at most tol counts as convergence.
    """
    parameters = resolve_parameters(parameters, factors, problem_class)
    correlation = factors.correlate(b)
    min_scale = np.linalg.norm(correlation, axis=0) / factors.L
    max_norm = divergence_norm(factors, correlation)
    needs_costly_bound = _ROUNDING_PER_KAPPA * factors.kappa > tol

    x = np.zeros_like(correlation)
    error_bounds = factors.error_bound(x, correlation, tau)
    running = error_bounds > tol * min_scale
    diverged = np.zeros_like(running)
    steps = admm_steps(factors, b, tau, parameters, problem_class)
    iterations = 0
    next_costly_check = 0.0
    with np.errstate(over="ignore", invalid="ignore"):
        while running.any() and iterations < max_iterations:
            iterations += 1
            step = next(steps)
            # Only the iterate that comes from soft thresholding has exact zeros.
            latest = step.x if problem_class == "split" else step.z
            norms = np.linalg.norm(latest, axis=0)
            allowed_errors = tol * np.maximum(norms, min_scale)
            # The bound costs as much as a step, and an iterate that still moves far is not done.
            settled = np.linalg.norm(latest - x, axis=0) <= 2 * allowed_errors
            np.copyto(x, latest, where=running)
            diverged |= running & ~(norms <= max_norm)  # which catches NaN too
            running &= ~diverged
            checked = running & (settled | (iterations == max_iterations))
            if not checked.any():
                continue

            error_bounds[checked] = factors.error_bound(
                latest[:, checked], correlation[:, checked], tau
            )
            if needs_costly_bound and iterations >= min(next_costly_check, max_iterations):
                next_costly_check = _COSTLY_CHECK_GROWTH * iterations
                gradient = factors.multiply(latest) - correlation
                optimal = factors.residual(latest, gradient, correlation, tau) <= tol
                for target in np.flatnonzero(checked & (error_bounds > allowed_errors)):
                    costly_bound = factors.bound_on_support(
                        latest[:, target], gradient[:, target], tau, factors.hessian_of
                    )
                    error_bounds[target] = min(error_bounds[target], costly_bound)
                running &= ~(checked & optimal & np.isinf(error_bounds))
            running &= ~(checked & (error_bounds <= allowed_errors))

    x[:, diverged] = np.nan
    error_bounds[diverged] = np.inf
    return FinalState(
        x=x,
        error_bounds=error_bounds,
        running=running,
        iterations=iterations,
        parameters=parameters,
    )
