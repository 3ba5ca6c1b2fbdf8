"""The points at which a law is checked, each with the best rate that is known there."""

import bisect
import itertools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from search.laws.evidence import FittedPoint, Kind
from search.laws.fit_domain import MapTasks, Scope
from search.optimum import find_optimum
from search.space import BestPoint, Problem

BestRates = dict[Kind, list[BestPoint]]  # rho is None where nothing is known to converge

_FINE_GRID = 2.0  # the largest ratio of neighbouring κ between which best points are interpolated
_DISAGREEMENT = 0.1  # between two interpolations, as a share of the regret allowed


def best_rates(scope: Scope, map_tasks: MapTasks) -> BestRates:
    """Best points are interpolated where the best rate is smooth, and else searched for."""
    fitted = [BestPoint(scope.problem(p), p.parameters, p.rho, 0.0) for p in scope.points]
    between = _between(scope)
    places = [(at, _start(at, scope.points)) for at in [*between, *_beyond(scope)]]
    rates = [_interpolated_rate(scope, at.kappa) for at, _ in places]
    unknown = [place for place, rho in zip(places, rates, strict=True) if rho is None]
    found = (p if converges(p) else replace(p, rho=None) for p in map_tasks(_optimum, unknown))
    known = [
        next(found) if rho is None else BestPoint(*place, rho, 0.0)
        for place, rho in zip(places, rates, strict=True)
    ]
    return {"fitted": fitted, "between": known[: len(between)], "beyond": known[len(between) :]}


def converges(point: BestPoint) -> bool:
    return point.rho is not None and point.rho < 1


def _between(scope: Scope) -> list[Problem]:
    """Midway between fitted values, in every variable; and where the target begins."""
    kappas = [_short(math.sqrt(a * b), a, b) for a, b in itertools.pairwise(scope.kappas)]
    if not kappas and any(len(values) > 1 for values in scope.swept.values()):
        kappas = scope.kappas
    middles = {
        name: [_short((a + b) / 2, a, b) for a, b in itertools.pairwise(values)] or values
        for name, values in scope.swept.items()
    }
    places, starts = scope.grid(kappas, middles), scope.grid([scope.target_from], middles)
    if len(places) > (limit := scope.settings.between_checks):
        # Evenly in κ, while the settings take turns.
        spots = np.linspace(0, len(places) - 1, limit).round().astype(int)
        places = [
            replace(start, kappa=places[spot].kappa)
            for spot, start in zip(spots, itertools.cycle(starts))
        ]
    if scope.target_from not in scope.kappas:
        places += starts
    unique = {(place.kappa, *place.swept.values()): place for place in places}
    return [unique[key] for key in sorted(unique)]


def _beyond(scope: Scope) -> list[Problem]:
    ends = {name: sorted({v[0], (v[0] + v[-1]) / 2, v[-1]}) for name, v in scope.swept.items()}
    kappas = [scope.reach] if scope.reach > scope.kappas[-1] else []
    return scope.grid(kappas, ends)


def _short(value: float, low: float, high: float) -> float:
    rounded = float(f"{value:.4g}")
    return rounded if abs(rounded - value) < (high - low) / 10 else value


def _interpolated_rate(scope: Scope, kappa: float) -> float | None:
    """The mean of two parabolas in log κ through the nearest best rates; None if they disagree."""
    logs, gaps = np.log(scope.kappas), np.log([1 - point.rho for point in scope.points])
    if scope.swept or len(logs) < 4 or kappa > scope.kappas[-1]:
        return None
    first = min(max(bisect.bisect(scope.kappas, kappa) - 2, 0), len(logs) - 4)
    left, right = (
        np.polyfit(logs[start : start + 3] - math.log(kappa), gaps[start : start + 3], 2)[-1]
        for start in (first, first + 1)
    )
    is_fine = logs[first + 3] - logs[first] < 3 * math.log(_FINE_GRID)
    agree = abs(left - right) < _DISAGREEMENT * scope.allowed(kappa) or kappa < scope.target_from
    return 1 - math.exp((left + right) / 2) if is_fine and agree else None


def _optimum(task: tuple[Problem, dict[str, float]]) -> BestPoint:
    return find_optimum(task[0], [task[1]])


def _start(problem: Problem, points: Sequence[FittedPoint]) -> dict[str, float]:
    """The two nearest best points' positions in the search ranges, weighted by nearness."""

    def distance(point: FittedPoint) -> float:
        swept = sum(abs(point.swept[name] - value) for name, value in problem.swept.items())
        return abs(math.log(point.kappa / problem.kappa)) + swept

    nearest = sorted(points, key=distance)[:2]
    positions = [replace(problem, kappa=p.kappa).position_of(p.parameters) for p in nearest]
    weights = [1 / max(distance(point), 1e-12) for point in nearest]
    return problem.parameters_at(np.average(positions, axis=0, weights=weights).tolist())
