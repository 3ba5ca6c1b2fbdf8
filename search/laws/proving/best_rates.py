"""Choose the points at which a tuning law is checked, and find the best rate at each of them."""

import bisect
import itertools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from search.laws.evidence import FittedPoint, Kind
from search.laws.fit_domain import FitDomain
from search.laws.tasks import MapTasks
from search.optimum import find_optimum
from search.space import BestPoint, Problem

BestRates = dict[Kind, list[BestPoint]]  # rho is None where nothing is known to converge

_STENCIL = 4  # points, for two parabolas that share two of them
_MAX_KAPPA_RATIO = 2.0  # of neighbouring κ, for rates to be interpolated between them
_MAX_DISAGREEMENT = 0.1  # between the two parabolas, as a share of the regret allowed


def best_rates(domain: FitDomain, map_tasks: MapTasks) -> BestRates:
    """Return the best known rates to compare fitted formulas with, by where they are checked.

    That is at the fitted condition numbers κ, between them, and at ten times the largest. A new
    point's rate is interpolated where the best rate is smooth in κ, and else searched for.
    """
    fitted = [
        BestPoint(domain.problem(point), point.parameters, point.rho, lower_bound=0.0)
        for point in domain.points
    ]
    between = _problems_between(domain)
    points = [_interpolate(domain, problem) for problem in [*between, *_problems_beyond(domain)]]
    unknown = [index for index, point in enumerate(points) if point.rho is None]
    optima = map_tasks(_search_from, [points[index] for index in unknown])
    for index, optimum in zip(unknown, optima, strict=True):
        points[index] = optimum if converges(optimum) else replace(optimum, rho=None)
    return {"fitted": fitted, "between": points[: len(between)], "beyond": points[len(between) :]}


def converges(point: BestPoint) -> bool:
    return point.rho is not None and point.rho < 1


def _problems_between(domain: FitDomain) -> list[Problem]:
    """Return problems at which to test fitted formulas, midway between the points of the fit.

    The condition number from which the formulas must meet their target is added.
    """
    kappas = [
        _round_between(math.sqrt(low * high), low, high)
        for low, high in itertools.pairwise(domain.kappas)
    ]
    if not kappas and any(len(values) > 1 for values in domain.swept.values()):
        kappas = domain.kappas
    swept = {name: _midpoints(values) or values for name, values in domain.swept.items()}
    problems = domain.grid(kappas, swept)
    at_target_from = domain.grid([domain.target_from], swept)

    limit = domain.settings.between_checks
    if len(problems) > limit:
        # Spread the checks evenly in κ, while the swept settings take turns.
        indices = np.linspace(0, len(problems) - 1, limit).round().astype(int)
        problems = [
            replace(setting, kappa=problems[index].kappa)
            for index, setting in zip(indices, itertools.cycle(at_target_from))
        ]
    if domain.target_from not in domain.kappas:
        problems += at_target_from
    unique = {(problem.kappa, *problem.swept.values()): problem for problem in problems}
    return [unique[key] for key in sorted(unique)]


def _problems_beyond(domain: FitDomain) -> list[Problem]:
    """Return problems at ten times the largest fitted condition number, to test extrapolation.

    Any other input of the formulas takes the ends and the middle of its range.
    """
    if domain.beyond_kappa <= domain.kappas[-1]:
        return []
    swept = {
        name: sorted({low, (low + high) / 2, high})
        for name, (low, high) in domain.swept_ranges.items()
    }
    return domain.grid([domain.beyond_kappa], swept)


def _midpoints(values: Sequence[float]) -> list[float]:
    return [_round_between((low + high) / 2, low, high) for low, high in itertools.pairwise(values)]


def _round_between(value: float, low: float, high: float) -> float:
    """Round the value to four digits, unless that moves it by a tenth of the interval or more."""
    rounded = float(f"{value:.4g}")
    if abs(rounded - value) < (high - low) / 10:
        return rounded
    return value


def _interpolate(domain: FitDomain, problem: Problem) -> BestPoint:
    """Estimate a problem's best parameters and rate from the points of the fit.

    The rate is None if it cannot be interpolated reliably.
    """
    parameters = _interpolate_parameters(problem, domain.points)
    return BestPoint(problem, parameters, _interpolate_rate(domain, problem.kappa), lower_bound=0.0)


def _interpolate_rate(domain: FitDomain, kappa: float) -> float | None:
    """Interpolate the best rate ρ at κ, by two parabolas for log(1 − ρ) against log κ.

    The parabolas go through the nearest fitted points, and their mean is taken. Return None if
    they disagree, or if the points are too few or too far apart.
    """
    if domain.swept or len(domain.kappas) < _STENCIL or kappa > domain.kappas[-1]:
        return None
    log_kappas = np.log(domain.kappas)
    log_gaps = np.log([1 - point.rho for point in domain.points])

    def parabola_at_kappa(start: int) -> float:
        window = slice(start, start + _STENCIL - 1)
        *_, constant_term = np.polyfit(log_kappas[window] - math.log(kappa), log_gaps[window], 2)
        return constant_term

    centred = bisect.bisect(domain.kappas, kappa) - _STENCIL // 2
    first = min(max(centred, 0), len(log_kappas) - _STENCIL)
    last = first + _STENCIL - 1
    left = parabola_at_kappa(first)
    right = parabola_at_kappa(first + 1)

    is_dense = log_kappas[last] - log_kappas[first] < (last - first) * math.log(_MAX_KAPPA_RATIO)
    agree = abs(left - right) < _MAX_DISAGREEMENT * domain.allowed_regret(kappa)
    if is_dense and (agree or kappa < domain.target_from):
        return 1 - math.exp((left + right) / 2)
    return None


def _interpolate_parameters(problem: Problem, points: Sequence[FittedPoint]) -> dict[str, float]:
    """Estimate a problem's best parameters from the two nearest points, weighted by 1/distance.

    What is averaged is each parameter's relative position in its search range.
    """

    def distance(point: FittedPoint) -> float:
        swept = sum(abs(point.swept[name] - value) for name, value in problem.swept.items())
        return abs(math.log(point.kappa / problem.kappa)) + swept

    nearest = sorted(points, key=distance)[:2]
    positions = [replace(problem, kappa=p.kappa).position_of(p.parameters) for p in nearest]
    weights = [1 / max(distance(point), 1e-12) for point in nearest]
    return problem.parameters_at(np.average(positions, axis=0, weights=weights).tolist())


def _search_from(guess: BestPoint) -> BestPoint:
    return find_optimum(guess.problem, [guess.parameters])
