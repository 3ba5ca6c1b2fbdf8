"""Counts the calls of `prox_f` until its x is within 1e-4 of the solution, for each method."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from admm_solver import solve
from benchmarks.solve.problem import Array, Problem, Prox
from benchmarks.solve.spectral import spectral_rule
from lasso_bench.benchmark.heuristics import anderson_acceleration, residual_balancing
from lasso_bench.solver.iterations import iterate

THRESHOLD = 1e-4
CAP = 5000


@dataclass(frozen=True)
class Count:
    """A method that did not arrive has the cap as its calls."""

    calls: int
    step_changes: int
    has_arrived: bool


class _Finished(Exception):
    pass


def count(
    method: Callable[[Problem], object],
    problem: Problem,
    cap: int = CAP,
    threshold: float = THRESHOLD,
) -> Count:
    """The counting is inside `prox_f`, so a method cannot make a call that is not counted."""
    steps: list[float] = []
    has_arrived = False
    allowed = threshold * np.linalg.norm(problem.solution)

    def prox_f(v: Array, step: float) -> Array:
        nonlocal has_arrived
        x = problem.prox_f(v, step)
        steps.append(step)
        has_arrived = bool(np.linalg.norm(x - problem.solution) <= allowed)
        if has_arrived or len(steps) == cap:
            raise _Finished
        return x

    with suppress(_Finished, np.linalg.LinAlgError), np.errstate(all="ignore"):
        method(replace(problem, prox_f=prox_f))
    changes = int(np.count_nonzero(np.diff(steps)))
    return Count(len(steps) if has_arrived else cap, changes, has_arrived)


def with_cost_scaled(problem: Problem, factor: float) -> Problem:
    """f and g times the factor, with the first step left as it was."""
    return replace(
        problem,
        prox_f=lambda v, step: problem.prox_f(v, factor * step),
        prox_g=lambda v, step: problem.prox_g(v, factor * step),
    )


def run_solve(problem: Problem, **options: Any) -> None:
    """From the same first step as the rivals. It is told m and L only by `options`."""
    solve(
        problem.prox_f,
        problem.prox_g,
        problem.start,
        operator=problem.operator,
        step=problem.first_step,
        tol=0,
        max_iterations=CAP,
        **options,
    )


def _run(method: Callable[..., Iterator[object]], problem: Problem) -> None:
    arguments = problem.prox_f, problem.prox_g, problem.start, problem.first_step, problem.apply
    for _ in method(*arguments):
        pass


def law_parameters(problem: Problem) -> tuple[float, float]:
    """The momentum and relaxation of the recommended law; without m and L, as κ grows."""
    root = (problem.m / problem.L) ** 0.5 if problem.m and problem.L else 0.0
    return 0.201 - 0.12 * root, 1.45


def run_law(problem: Problem) -> None:
    def steps(
        prox_f: Prox, prox_g: Prox, z: Array, step: float, operator: Callable[[Array], Array]
    ) -> Iterator[object]:
        return iterate(
            lambda v: operator(prox_f(v, step)),
            lambda v: prox_g(v, step),
            *law_parameters(problem),
            z,
            np.zeros_like(z),
        )

    _run(steps, problem)


RIVALS: dict[str, Callable[[Problem], None]] = {
    "balancing": partial(_run, residual_balancing),
    "spectral": partial(_run, spectral_rule),
    "Anderson": partial(_run, anderson_acceleration),
}
