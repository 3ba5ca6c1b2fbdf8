"""The methods that adapt as they run, on one instance: `solve`, and the usual heuristics."""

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
from lasso_bench.benchmark.methods import MethodRun
from lasso_bench.inputs import Array
from lasso_bench.solver.iterations import terms_of

if TYPE_CHECKING:
    import admm_solver
else:
    admm_solver = our_admm_solver()

SOLVE, BALANCING, ANDERSON = "solve", "residual balancing", "Anderson acceleration"


def run_solve(instance: Instance, cap: int) -> MethodRun:
    """It is told m and L, except in the class `split`, whose f is not smooth."""
    prox_f, prox_g, start, step = _arguments(instance)
    m, L, _ = instance.factors.slopes_in(instance.problem_class)
    if instance.problem_class == "split":
        L = np.inf
    iterates: list[Array] = []
    scoring_seconds = 0.0

    def has_arrived(solution: admm_solver.Solution) -> bool:
        nonlocal scoring_seconds
        started = time.thread_time()
        iterates.append(solution.x)
        is_close = bool(instance.trivial.all() or instance.error(solution.x).max() < THRESHOLD)
        scoring_seconds += time.thread_time() - started
        return is_close

    started = time.thread_time()
    solution = admm_solver.solve(
        prox_f, prox_g, start, m=m, L=L, step=step, tol=0, max_iterations=cap, callback=has_arrived
    )
    seconds = time.thread_time() - started - scoring_seconds
    # If it ended early without arriving, it counts as having met the cap.
    counts = instance.count(itertools.chain(iterates, itertools.repeat(solution.x)), THRESHOLD, cap)
    return MethodRun(replace(counts, seconds=seconds), proven_rate=solution.rate)


def _run_heuristic(
    heuristic: Callable[[Prox, Prox, Array, float], Iterator[Array]], instance: Instance, cap: int
) -> MethodRun:
    return MethodRun(instance.count(heuristic(*_arguments(instance)), max_iterations=cap))


def _arguments(instance: Instance) -> tuple[Prox, Prox, Array, float]:
    """The proximal maps, the first z, and the first step, which is the laws' 1/√(mL)."""
    factors, problem_class = instance.factors, instance.problem_class
    f, g = terms_of(factors, factors.correlate(instance.B), instance.tau, problem_class)
    m, L, _ = factors.slopes_in(problem_class)
    return (
        lambda v, step: f.prox(step)(v),
        lambda v, step: g.prox(step)(v),
        np.zeros_like(instance.solution),
        m**-0.5 * L**-0.5,
    )


ADAPTIVE_METHODS: dict[str, Callable[[Instance, int], MethodRun]] = {
    SOLVE: run_solve,
    BALANCING: partial(_run_heuristic, residual_balancing),
    ANDERSON: partial(_run_heuristic, anderson_acceleration),
}
