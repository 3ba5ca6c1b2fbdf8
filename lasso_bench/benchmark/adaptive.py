"""Run the ADMM variants that adapt as they go on one LASSO instance, and count the iterations.

These are `admm_tune.solve`, residual balancing and Anderson acceleration.
"""

import itertools
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from certifier.support.packages import our_admm_solver
from lasso_bench.benchmark.counting import THRESHOLD, Instance
from lasso_bench.benchmark.heuristics import Prox, anderson_acceleration, residual_balancing
from lasso_bench.benchmark.methods import Method, MethodRun
from lasso_bench.inputs import Array
from lasso_bench.solver.proximal import split_objective

if TYPE_CHECKING:
    import admm_solver
else:
    admm_solver = our_admm_solver()

# Names of methods in the result.
SOLVE = "solve"
BALANCING = "residual balancing"
ANDERSON = "Anderson acceleration"

Heuristic = Callable[[Prox, Prox, Array, float], Iterator[Array]]


def run_solve(instance: Instance, max_iterations: int) -> MethodRun:
    """Count the iterations of `admm_tune.solve` on a LASSO instance.

    The solver is given the strong convexity m and smoothness L of f, the term of ADMM's x-step. If
    the instance's `problem_class` is "split", f holds the ℓ1 term, so L is infinite.
    """
    prox_f, prox_g = _proximal_maps(instance)
    start = np.zeros_like(instance.solution)
    step = _first_step(instance)
    m, L, _ = instance.factors.slopes_in(instance.problem_class)
    if instance.problem_class == "split":
        L = np.inf
    iterates: list[Array] = []
    callback_seconds = 0.0

    def record_and_test(solution: admm_solver.Solution) -> bool:
        nonlocal callback_seconds
        started = time.thread_time()
        iterates.append(solution.x)
        is_close = bool(instance.trivial.all() or instance.error(solution.x).max() < THRESHOLD)
        callback_seconds += time.thread_time() - started
        return is_close

    started = time.thread_time()
    solution = admm_solver.solve(
        prox_f,
        prox_g,
        start,
        m=m,
        L=L,
        step=step,
        tol=0,
        max_iterations=max_iterations,
        callback=record_and_test,
    )
    seconds = time.thread_time() - started - callback_seconds
    # A run that stopped early, short of the threshold, counts as having hit the cap.
    padded = itertools.chain(iterates, itertools.repeat(solution.x))
    counts = instance.count(padded, max_iterations=max_iterations)
    return MethodRun(replace(counts, seconds=seconds), proven_rate=solution.rate)


def _run_heuristic(heuristic: Heuristic, instance: Instance, max_iterations: int) -> MethodRun:
    prox_f, prox_g = _proximal_maps(instance)
    iterates = heuristic(prox_f, prox_g, np.zeros_like(instance.solution), _first_step(instance))
    return MethodRun(instance.count(iterates, max_iterations=max_iterations))


def _proximal_maps(instance: Instance) -> tuple[Prox, Prox]:
    """Return the proximal maps `prox(point, step)` of the two terms of a LASSO objective."""
    correlation = instance.factors.correlate(instance.B)
    f, g = split_objective(instance.factors, correlation, instance.tau, instance.problem_class)

    def prox_f(v: Array, step: float) -> Array:
        return f.prox(step)(v)

    def prox_g(v: Array, step: float) -> Array:
        return g.prox(step)(v)

    return prox_f, prox_g


def _first_step(instance: Instance) -> float:
    """Return the adaptive methods' first step, 1/√(mL) for strong convexity m and smoothness L.

    They then start like the tuned ADMM with which they are compared.
    """
    m, L, _ = instance.factors.slopes_in(instance.problem_class)
    return m**-0.5 * L**-0.5


ADAPTIVE_METHODS: dict[str, Method] = {
    SOLVE: run_solve,
    BALANCING: partial(_run_heuristic, residual_balancing),
    ANDERSON: partial(_run_heuristic, anderson_acceleration),
}
