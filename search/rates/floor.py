"""Estimate the best worst-case rate that any parameters in the search ranges could have.

An algorithm's rate on its worst quadratic problem is a lower bound on its worst-case rate, and
needs no semidefinite program. The minimum of that bound over the ranges is called the floor.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from certifier import InputError, get_algorithm
from certifier.algorithms import a_admm
from certifier.support.floats import Floats
from search.rates.differential_evolution import minimize
from search.space import Problem

_INVALID_RATE = 1e6  # stands for the rate of parameters that a user's algorithm refuses
_OVERSHOOT = 0.05  # the search overshoots the ranges and is clipped, so that it can land on an edge
_CONVERGES_BELOW = 1 - 1e-12
_DIVERGENCE_COST = 30  # above the cost of every rate that converges
_ROUNDING = 1e-9  # more than a rate loses when it is converted to a cost and back


@dataclass(frozen=True)
class Floor:
    """The least worst-case rate on quadratic problems within the search ranges, and where it lies.

    No proven rate can be lower. The minimum is found numerically, so it is an estimate.
    """

    rate: float
    position: list[float]  # in the unit cube that the ranges span


def lower_bound_for(problem: Problem, parameters: Mapping[str, float]) -> float:
    """Return the rate of these parameters on the worst quadratic problem that is found.

    Parameters that a user's algorithm refuses get a rate far above 1.
    """
    try:
        return get_algorithm(problem.family.algorithm).witness(problem.kappa, parameters).rate
    except InputError:
        return _INVALID_RATE


def lower_bound_at(problem: Problem, position: Floats) -> float:
    """Return the rate on the worst quadratic problem found, for the parameters at `position`.

    The position has a coordinate in [0, 1] for each searched parameter, within its range.
    """
    return lower_bound_for(problem, problem.parameters_at(position.tolist()))


def find_floor(problem: Problem, seed: int = 0) -> Floor:
    """Find the parameters in the search ranges whose worst quadratic problem has the least rate.

    That rate is a lower bound on any proven one. It is minimised by differential evolution.
    """
    dimension = len(problem.family.ranges)
    if dimension == 0:
        return Floor(lower_bound_at(problem, np.empty(0)), position=[])
    bound = _bound_with_cutoff(problem)

    def objective(points: Floats, costs_to_beat: Floats) -> Floats:
        positions = _with_overshoot(points).tolist()
        cutoffs = (_costs_to_rates(costs_to_beat) + _ROUNDING).tolist()
        rates = [
            bound(problem.parameters_at(position), cutoff)
            for position, cutoff in zip(positions, cutoffs, strict=True)
        ]
        return _rates_to_costs(np.array(rates))

    best = minimize(objective, dimension, np.random.default_rng(seed))
    position = _with_overshoot(best).clip(0, 1)
    return Floor(lower_bound_at(problem, position), position.tolist())


def _with_overshoot(points: Floats) -> Floats:
    return 0.5 + (points - 0.5) * (1 + 2 * _OVERSHOOT)


def _rates_to_costs(rates: Floats) -> Floats:
    """Return −log(1 − ρ) for each rate ρ below 1, and a higher cost for every other rate.

    A small difference of costs is then a relative difference in iterations, whatever κ is.
    """
    costs = _DIVERGENCE_COST + rates
    converges = rates < _CONVERGES_BELOW
    costs[converges] = -np.log(1 - rates[converges])
    return costs


def _costs_to_rates(costs: Floats) -> Floats:
    return np.where(costs < _DIVERGENCE_COST, -np.expm1(-costs), costs - _DIVERGENCE_COST)


def _bound_with_cutoff(problem: Problem) -> Callable[[Mapping[str, float], float], float]:
    """Return a function of (parameters, cutoff) that gives their worst rate on quadratic problems.

    To save time, the function may return any value above the cutoff once that rate is known to
    exceed it. Only accelerated ADMM has this shortcut.
    """
    algorithm = get_algorithm(problem.family.algorithm)
    if algorithm.closed_form_witness is not a_admm.witness:
        return lambda parameters, cutoff: lower_bound_for(problem, parameters)
    classes = {"f": (1, problem.kappa), "g": (0, math.inf), **algorithm.slopes(problem.kappa)}
    slopes = [float(slope) for slope in (*classes["f"], *classes["g"])]
    return lambda parameters, cutoff: a_admm.witness_rate(slopes, cutoff, **parameters)
