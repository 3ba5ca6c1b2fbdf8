"""What `solve` does by default: ADMM on the columns that matter, finished by a linear solve.

Most of a sparse solution is zero, so neither FᵀF nor its eigenvalues are needed. Each round adds
the columns that most violate optimality, and runs a few steps with a penalty for each coordinate.
Once those have nearly found the signs of the solution, a linear system gives the rest.
"""

import itertools
from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lasso_bench.inputs import Array
from lasso_bench.solver.iterations import Parameters, iterate, soft_threshold
from lasso_bench.solver.least_squares import Indices, LeastSquares, correct_signs, shifted_inverse

_ALPHA = 1.7  # with no momentum, every α below 2 converges on every convex problem
_FIRST_STEPS = 8
_FIRST_COLUMNS = 256
_CORRECTIONS = 6


@dataclass
class Progress:
    """Where a run stands, with a column or an entry for each right-hand side."""

    x: Array
    bounds: Array
    running: NDArray[np.bool_]
    iterations: int
    parameters: Parameters


class _WorkingSet:
    """Some columns in ascending order, and their Hessian. It only grows, so it settles."""

    def __init__(self, loss: LeastSquares, columns: Indices) -> None:
        self.loss, self.columns, self.hessian = loss, columns, loss.hessian_of(columns)

    def hessian_of(self, support: Indices) -> Array:
        places = np.searchsorted(self.columns, support).clip(max=len(self.columns) - 1)
        if np.array_equal(self.columns[places], support):
            return self.hessian.take(places, 0).take(places, 1)
        return self.loss.hessian_of(support)

    def grown(self, pull: Array, tau: float, most: int) -> "_WorkingSet":
        """With up to `most` of the columns whose pull exceeds τ, and of those that come near."""
        excess = abs(pull).max(axis=1) - tau
        excess[self.columns] = -np.inf
        if excess.max() <= 0:
            return self
        near = np.flatnonzero(excess > -0.2 * tau)
        order = np.argsort(-excess[near] / np.sqrt(self.loss.curvatures[near]))
        return _WorkingSet(self.loss, np.union1d(self.columns, near[order[:most]]))


def solve_on_working_sets(
    loss: LeastSquares, correlation: Array, tau: float, tol: float, max_iterations: int
) -> Progress:
    rows, (columns, targets) = len(loss.F), correlation.shape
    # One Hessian serves all the right-hand sides, if it costs less than a small one for each.
    together = not loss.wide and columns <= _FIRST_COLUMNS / 2 * targets**0.5
    start = _WorkingSet(loss, np.arange(columns if together else 0))
    first = min(_FIRST_COLUMNS, max(rows // 2, 16))
    parts = [
        _solve(start, part, tau, tol, max_iterations, first)
        for part in np.hsplit(correlation, 1 if together else targets)
    ]
    slowest = max(parts, key=lambda part: part.iterations)
    x, bounds, running = map(
        np.hstack, zip(*((p.x, p.bounds, p.running) for p in parts), strict=True)
    )
    return Progress(x, bounds, running, slowest.iterations, slowest.parameters)


def _solve(
    work: _WorkingSet, correlation: Array, tau: float, tol: float, max_iterations: int, first: int
) -> Progress:
    loss, x, pull = work.loss, np.zeros_like(correlation), correlation.copy()
    least_scale = np.linalg.norm(correlation, axis=0) / loss.curvatures.sum()  # the trace is ≥ L
    running = abs(correlation).max(axis=0) > tau
    bounds = np.where(running, np.inf, 0.0)
    iterations, steps, step = 0, _FIRST_STEPS, 1.0
    while running.any() and iterations < max_iterations:
        live = np.flatnonzero(running)
        work = work.grown(pull[:, live], tau, max(first, int(np.count_nonzero(x)) // 2))
        block, curvatures = np.ix_(work.columns, live), loss.curvatures[work.columns, None]
        dual = pull[block].clip(-tau, tau)
        if x[block].any():  # the step that gives the primal and the dual iterate one size
            sizes = [
                np.linalg.norm(v) for v in (x[block] * curvatures**0.5, dual / curvatures**0.5)
            ]
            step = float(np.clip(sizes[0] / max(sizes[1], 1e-6 * sizes[0]), 0.1, 30 * step))
        count = min(steps, max_iterations - iterations)
        z = _admm(work.hessian, correlation[block], tau, step / curvatures, x[block], dual, count)
        iterations += count
        finished = [
            correct_signs(work.hessian, c, tau, v, _CORRECTIONS)
            for c, v in zip(correlation[block].T, z.T, strict=True)
        ]
        steps *= 1 if all(finished) and iterations < 20 * steps else 2
        x[block] = z
        whole = len(work.columns) == len(x)
        pull[:, live] = correlation[:, live] - (
            work.hessian @ z if whole else loss.multiply(x[:, live])
        )
        close = loss.residual(x, -pull, correlation, tau) <= tol
        for j in live[close[live] | (iterations == max_iterations)]:
            bounds[j] = loss.bound_on_support(x[:, j], -pull[:, j], tau, work.hessian_of)
            allowed = tol * max(np.linalg.norm(x[:, j]), least_scale[j])
            running[j] = not (bounds[j] <= allowed or (close[j] and bounds[j] == np.inf))
    return Progress(x, bounds, running, iterations, Parameters(step / loss.curvatures, 0.0, _ALPHA))


def _admm(
    hessian: Array, correlation: Array, tau: float, nu1: Array, z: Array, dual: Array, count: int
) -> Array:
    inverse, threshold = shifted_inverse(hessian, 1 / nu1[:, 0]), nu1 * tau
    steps = iterate(
        lambda v: inverse @ (correlation + v / nu1),
        lambda y: soft_threshold(y, threshold),
        0.0,
        _ALPHA,
        z,
        nu1 * dual,
    )
    return deque(itertools.islice(steps, count), maxlen=1)[0].z
