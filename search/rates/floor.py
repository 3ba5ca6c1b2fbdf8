"""The least lower bound in a problem's ranges: no rate there is better, and it needs no SDP."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.optimize import differential_evolution

from certifier import InputError, get_algorithm
from certifier.support.floats import Floats
from search.space import Problem

_NO_RATE = 1e6
_OVERHANG = 0.05  # the search overshoots the ranges and is clipped, so that it can land on an edge


@dataclass(frozen=True)
class Floor:
    """Found numerically, so it is an estimate. `position` is in the ranges' unit cube."""

    rate: float
    position: list[float]


def bound_of(problem: Problem, parameters: Mapping[str, float]) -> float:
    try:
        return get_algorithm(problem.family.algorithm).witness(problem.kappa, parameters).rate
    except InputError:  # a user's algorithm refuses these values
        return _NO_RATE


def bound_at(problem: Problem, position: Floats) -> float:
    return bound_of(problem, problem.parameters_at(position.tolist()))


def find_floor(problem: Problem, seed: int = 0) -> Floor:
    dimension = len(problem.family.ranges)
    if not dimension:
        return Floor(bound_at(problem, np.empty(0)), [])

    def merit(position: Floats) -> float:
        # On this scale a spread is a regret, whatever κ is.
        rate = bound_at(problem, position)
        return float(-np.log(1 - rate)) if rate < 1 - 1e-12 else 30 + rate

    found = differential_evolution(
        merit,
        [(-_OVERHANG, 1 + _OVERHANG)] * dimension,
        popsize=10,
        recombination=0.9,
        maxiter=60 * dimension,
        tol=0,
        atol=1e-6,
        polish=False,
        updating="deferred",  # a whole generation at once is a third faster
        rng=np.random.default_rng(seed),
    )
    position = found.x.clip(0, 1)
    return Floor(bound_at(problem, position), position.tolist())
