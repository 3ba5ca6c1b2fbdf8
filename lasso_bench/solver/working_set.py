"""Solve LASSO by ADMM on a growing subset of the columns, and finish with a linear solve.

Most of a sparse solution is zero, so neither FᵀF nor its eigenvalues are needed. Each round adds
the columns that most violate optimality, and runs a few steps with a penalty for each coordinate.
Once those have nearly found the signs of the solution, a linear system gives the rest.
"""

import numpy as np

from lasso_bench.inputs import Array, Indices
from lasso_bench.solver.iterations import iterate
from lasso_bench.solver.least_squares import LeastSquares
from lasso_bench.solver.linear_algebra import shifted_inverse
from lasso_bench.solver.parameters import Parameters
from lasso_bench.solver.polishing import polish
from lasso_bench.solver.proximal import soft_threshold
from lasso_bench.solver.solution import FinalState

_ALPHA = 1.7  # with no momentum, every α below 2 converges on every convex problem
_FIRST_ROUND_LENGTH = 8  # ADMM iterations
_MAX_ROUNDS_OF_ONE_LENGTH = 20  # then the length doubles, even if polishing succeeds
_POLISHING_ROUNDS = 6

# A round may add half as many columns as F has rows, within these limits. A large support
# allows more.
_MIN_BATCH = 16
_MAX_BATCH = 256
_NEAR_VIOLATION = 0.2  # a column whose gradient is within this fraction of τ may be added too

_MIN_STEP = 0.1
_MAX_STEP_GROWTH = 30  # from one round to the next
_MIN_DUAL_NORM = 1e-6  # relative to the primal iterate's


class _WorkingSet:
    """The columns of LASSO's matrix whose coefficients may be non-zero, and their Hessian.

    They are in ascending order. Columns are only ever added, so the set cannot cycle.
    """

    def __init__(self, loss: LeastSquares, columns: Indices) -> None:
        self.loss = loss
        self.columns = columns
        self.hessian = loss.hessian_of(columns)

    def hessian_of(self, support: Indices) -> Array:
        """Return the Hessian's block for some columns, reusing the working set's if it has all."""
        positions = np.searchsorted(self.columns, support).clip(max=len(self.columns) - 1)
        if np.array_equal(self.columns[positions], support):
            return self.hessian.take(positions, 0).take(positions, 1)
        return self.loss.hessian_of(support)

    def with_violators(self, negative_gradient: Array, tau: float, limit: int) -> "_WorkingSet":
        """Return the working set with up to `limit` more columns, the worst violators first.

        A column violates optimality if its gradient exceeds τ in size. If any does, columns that
        nearly do so qualify as well.
        """
        violation = abs(negative_gradient).max(axis=1) - tau
        violation[self.columns] = -np.inf
        if violation.max() <= 0:
            return self
        candidates = np.flatnonzero(violation > -_NEAR_VIOLATION * tau)
        order = np.argsort(-violation[candidates] / np.sqrt(self.loss.curvatures[candidates]))
        return _WorkingSet(self.loss, np.union1d(self.columns, candidates[order[:limit]]))


def solve_on_working_sets(
    loss: LeastSquares, correlation: Array, tau: float, *, tol: float, max_iterations: int
) -> FinalState:
    """Minimise the loss plus τ‖x‖₁ for each column of `correlation` = Fᵀb, by ADMM.

    ADMM runs only on a working set: a growing subset of x's entries, with the others held at 0.
    """
    columns, targets = correlation.shape
    # One Hessian serves all the right-hand sides, if it costs less than a small one for each.
    if not loss.wide and columns <= _MAX_BATCH / 2 * targets**0.5:
        start = _WorkingSet(loss, np.arange(columns))
        groups = 1
    else:
        start = _WorkingSet(loss, np.arange(0))
        groups = targets
    states = [
        _solve_group(start, group, tau, tol=tol, max_iterations=max_iterations)
        for group in np.hsplit(correlation, groups)
    ]
    slowest = max(states, key=lambda state: state.iterations)
    return FinalState(
        x=np.hstack([state.x for state in states]),
        error_bounds=np.hstack([state.error_bounds for state in states]),
        running=np.hstack([state.running for state in states]),
        iterations=slowest.iterations,
        parameters=slowest.parameters,
    )


def _solve_group(
    working_set: _WorkingSet, correlation: Array, tau: float, *, tol: float, max_iterations: int
) -> FinalState:
    """Solve LASSO for the right-hand sides that share one working set, in rounds of ADMM."""
    loss = working_set.loss
    batch = min(_MAX_BATCH, max(len(loss.F) // 2, _MIN_BATCH))
    min_scale = np.linalg.norm(correlation, axis=0) / loss.curvatures.sum()  # the trace is ≥ L

    x = np.zeros_like(correlation)
    negative_gradient = correlation.copy()
    running = abs(correlation).max(axis=0) > tau
    error_bounds = np.where(running, np.inf, 0.0)
    iterations = 0
    round_length = _FIRST_ROUND_LENGTH
    step = 1.0
    while running.any() and iterations < max_iterations:
        targets = np.flatnonzero(running)
        limit = max(batch, int(np.count_nonzero(x)) // 2)
        working_set = working_set.with_violators(negative_gradient[:, targets], tau, limit)
        block = np.ix_(working_set.columns, targets)
        curvatures = loss.curvatures[working_set.columns, None]
        dual = negative_gradient[block].clip(-tau, tau)
        if x[block].any():
            step = _balanced_step(x[block], dual, curvatures, previous=step)

        count = min(round_length, max_iterations - iterations)
        z = _run_admm(
            working_set.hessian,
            correlation[block],
            tau,
            nu1=step / curvatures,
            z=x[block],
            dual=dual,
            iterations=count,
        )
        iterations += count
        is_polished = _polish_each(working_set.hessian, correlation[block], tau, z)
        if not is_polished or iterations >= _MAX_ROUNDS_OF_ONE_LENGTH * round_length:
            round_length *= 2
        x[block] = z

        if len(working_set.columns) == len(x):
            product = working_set.hessian @ z
        else:
            product = loss.multiply(x[:, targets])
        negative_gradient[:, targets] = correlation[:, targets] - product
        optimal = loss.residual(x, -negative_gradient, correlation, tau) <= tol
        for target in targets[optimal[targets] | (iterations == max_iterations)]:
            bound = loss.bound_on_support(
                x[:, target], -negative_gradient[:, target], tau, working_set.hessian_of
            )
            error_bounds[target] = bound
            allowed_error = tol * max(np.linalg.norm(x[:, target]), min_scale[target])
            # An infinite bound at an optimal point means that x* may not be unique.
            if bound <= allowed_error or (optimal[target] and bound == np.inf):
                running[target] = False

    return FinalState(
        x=x,
        error_bounds=error_bounds,
        running=running,
        iterations=iterations,
        parameters=Parameters(nu1=step / loss.curvatures, nu2=0.0, alpha=_ALPHA),
    )


def _balanced_step(x: Array, dual: Array, curvatures: Array, *, previous: float) -> float:
    """Return the ADMM step that gives the primal and the scaled dual iterate the same norm.

    The norms are those in which the Hessian has a unit diagonal. The step is kept within limits.
    """
    primal_norm = np.linalg.norm(x * curvatures**0.5)
    dual_norm = np.linalg.norm(dual / curvatures**0.5)
    ratio = primal_norm / max(dual_norm, _MIN_DUAL_NORM * primal_norm)
    return float(np.clip(ratio, _MIN_STEP, _MAX_STEP_GROWTH * previous))


def _run_admm(
    hessian: Array,
    correlation: Array,
    tau: float,
    *,
    nu1: Array,
    z: Array,
    dual: Array,
    iterations: int,
) -> Array:
    """Run relaxed ADMM from z and an unscaled dual variable, and return the last z.

    The column `nu1` holds a step for each coordinate.
    """
    inverse = shifted_inverse(hessian, 1 / nu1[:, 0])
    threshold = nu1 * tau
    steps = iterate(
        prox_f=lambda v: inverse @ (correlation + v / nu1),
        prox_g=lambda y: soft_threshold(y, threshold),
        nu2=0.0,
        alpha=_ALPHA,
        z=z,
        u=nu1 * dual,
    )
    for _ in range(iterations):
        z = next(steps).z
    return z


def _polish_each(hessian: Array, correlation: Array, tau: float, z: Array) -> bool:
    """Try to overwrite each column of z with its exact minimiser. Return whether all succeeded."""
    successes = [
        polish(hessian, correlation[:, target], tau, z[:, target], max_rounds=_POLISHING_ROUNDS)
        for target in range(z.shape[1])
    ]
    return all(successes)
