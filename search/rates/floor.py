"""The least lower bound in a problem's ranges: no rate there is better, and it needs no SDP."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from certifier import InputError, get_algorithm
from certifier.algorithms import a_admm
from certifier.support.floats import Floats
from search.rates.evolution import evolve
from search.space import Problem

_NO_RATE = 1e6
_OVERHANG = 0.05  # the search overshoots the ranges and is clipped, so that it can land on an edge
_NO_CONVERGENCE = 30  # a merit above that of every rate below 1
_ROUNDING = 1e-9  # more than a rate loses on its way to a merit and back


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
    bound = _quick_bound(problem)

    def merits(points: Floats, to_beat: Floats) -> Floats:
        positions, ceilings = _positions(points).tolist(), _rates_of(to_beat) + _ROUNDING
        parameters = map(problem.parameters_at, positions)
        return _merits_of(np.array(list(map(bound, parameters, ceilings.tolist()))))

    best = evolve(merits, dimension, np.random.default_rng(seed))
    position = _positions(best).clip(0, 1)
    return Floor(bound_at(problem, position), position.tolist())


def _positions(points: Floats) -> Floats:
    return 0.5 + (points - 0.5) * (1 + 2 * _OVERHANG)


def _merits_of(rates: Floats) -> Floats:
    """On this scale a spread is a regret, whatever κ is."""
    merits, converging = _NO_CONVERGENCE + rates, rates < 1 - 1e-12
    merits[converging] = -np.log(1 - rates[converging])
    return merits


def _rates_of(merits: Floats) -> Floats:
    return np.where(merits < _NO_CONVERGENCE, -np.expm1(-merits), merits - _NO_CONVERGENCE)


def _quick_bound(problem: Problem) -> Callable[[Mapping[str, float], float], float]:
    """`bound_of`, which may stop at any rate above its second argument. Only A-ADMM's does."""
    algorithm = get_algorithm(problem.family.algorithm)
    if algorithm.closed_form_witness is not a_admm.witness:
        return lambda parameters, _: bound_of(problem, parameters)
    given = {"f": (1, problem.kappa), "g": (0, math.inf), **algorithm.slopes(problem.kappa)}
    slopes = [float(slope) for slope in (*given["f"], *given["g"])]
    return lambda parameters, enough: a_admm.witness_rate(slopes, enough, **parameters)
