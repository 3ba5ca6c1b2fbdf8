"""Propose formulas for an algorithm's parameters, by symbolic regression on their best values."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import sympy

from certifier.support.errors import InputError
from search.laws.expression import KAPPA, evaluator, parse
from search.laws.finding.engines import EngineResult, run_engine
from search.laws.finding.engines.base import ParetoFront, Regression
from search.laws.finding.skeletons import Skeleton
from search.laws.fit_domain import FitDomain, columns
from search.laws.tasks import MapTasks, Progress

_REQUIRED_ERROR_RATIO = 0.9  # a longer skeleton must cut the error to this share
_SKELETONS_PER_SIZE = 2  # the closest to the best points need not have the least regret
_NOISE = 1e-4  # of the best points, as a share of their values

# The best values show their power of κ only if the largest κ is at least this, and is at least
# this many times the smallest.
_MIN_TREND_KAPPA = 30
_MIN_TREND_SPAN = 10


@dataclass(frozen=True)
class Proposals:
    """Candidate formulas with free constants, and the regression engine that found them."""

    engine: str
    reason: str  # why that engine was used
    skeletons: list[list[list[Skeleton]]]  # for each family, for each searched parameter, by size


class _ScoredSkeleton(NamedTuple):
    error: float  # the distance from the best values, with the regression's constants
    skeleton: Skeleton


class RegressionTarget:
    """The best values of one parameter at several condition numbers κ, to find a formula for.

    The values are divided by a power of κ before symbolic regression sees them.
    """

    def __init__(self, domain: FitDomain, name: str) -> None:
        self._settings = domain.settings
        self._m_power = domain.m_powers[name]
        self._columns = columns(domain.regression_points)
        kappas = self._columns["kappa"]
        values = np.array([point.parameters[name] for point in domain.regression_points])

        search_range = domain.family.ranges[name]
        power = _asymptotic_power(kappas, values) if search_range.log else None
        if power is None:
            power = search_range.kappa_power
        self._kappa_power = sympy.nsimplify(power, rational=True)
        self._values = values / kappas ** float(self._kappa_power)

        # Formulas in 1/√κ are rational in √κ, as a proof on a range needs, and settle at large κ.
        swept = [sympy.Symbol(variable) for variable in self._columns if variable != "kappa"]
        self._features = [sympy.sqrt(float(kappas.min())) / sympy.sqrt(KAPPA), *swept]

    def regression(self, seed: int) -> Regression | None:
        """Return the problem for a regression engine, or None if there is only a single point."""
        if len(self._values) <= 1:
            return None
        features = [evaluator(feature)(self._columns) for feature in self._features]
        return Regression(
            features=np.column_stack(features),
            target=self._values,
            max_nodes=self._settings.max_nodes,
            effort=self._settings.effort,
            seed=seed,
        )

    def skeletons(self, front: ParetoFront) -> list[Skeleton]:
        """Return candidate formulas with free constants (skeletons), by rising size.

        They come from the regression's formulas in `front`, and from the mean of the parameter's
        best values. One is kept only if it fits those values clearly better than every shorter one.
        """
        kept: list[Skeleton] = []
        noise = _NOISE * float(np.linalg.norm(self._values))
        error_to_beat = np.inf
        for _, of_one_size in sorted(self._scored_by_size(front).items()):
            better = [scored for scored in of_one_size if scored.error < error_to_beat]
            if not better:
                continue
            better.sort(key=lambda scored: scored.error)
            distinct: dict[sympy.Expr, Skeleton] = {}
            for _, skeleton in better:
                distinct.setdefault(skeleton.template, skeleton)
            kept += list(distinct.values())[:_SKELETONS_PER_SIZE]
            error_to_beat = _REQUIRED_ERROR_RATIO * better[0].error - noise
        return kept

    def _scored_by_size(self, front: ParetoFront) -> dict[int, list[_ScoredSkeleton]]:
        mean = sympy.Float(float(self._values.mean()) or 1e-9)  # SymPy would drop a constant of 0
        by_size: dict[int, list[_ScoredSkeleton]] = {}
        for expr in (mean, *_parse_front(front, self._features)):
            with np.errstate(all="ignore"):
                error = float(np.linalg.norm(evaluator(expr)(self._columns) - self._values))
            skeleton = Skeleton.of(expr * KAPPA**self._kappa_power, self._m_power)
            is_determined = len(skeleton.initial_constants) <= len(self._values)
            if is_determined and skeleton.nodes <= self._settings.max_nodes:
                by_size.setdefault(skeleton.nodes, []).append(_ScoredSkeleton(error, skeleton))
        return by_size


def propose_skeletons(
    domains: Sequence[FitDomain],
    *,
    engine: str,
    seed: int,
    time_limit: float,
    map_tasks: MapTasks,
    progress: Progress,
) -> Proposals:
    """Propose formulas with free constants for every searched parameter in each of `domains`.

    All the symbolic regressions run in one call of the `engine`.
    """
    targets_by_family = [
        [RegressionTarget(domain, name) for name in domain.family.ranges] for domain in domains
    ]
    targets = [target for of_family in targets_by_family for target in of_family]
    regressions = {}
    for target in targets:
        regression = target.regression(seed % 2**32)
        if regression:
            regressions[target] = regression

    if regressions:
        result = run_engine(engine, list(regressions.values()), time_limit, map_tasks, progress)
    else:
        result = EngineResult(engine="none", reason="a single point needs no regression", fronts=[])
    fronts = dict(zip(regressions, result.fronts, strict=True))

    tasks = [(target, fronts.get(target, [])) for target in targets]
    by_target = dict(zip(targets, map_tasks(_skeletons_task, tasks), strict=True))
    skeletons = [[by_target[target] for target in of_family] for of_family in targets_by_family]
    return Proposals(result.engine, result.reason, skeletons)


def _skeletons_task(task: tuple[RegressionTarget, ParetoFront]) -> list[Skeleton]:
    target, front = task
    return target.skeletons(front)


def _asymptotic_power(kappas: np.ndarray, values: np.ndarray) -> float | None:
    """Return the power of κ that the values follow at large κ, to the nearest half.

    Return None if the range of κ is too short to tell.
    """
    if kappas.max() < max(_MIN_TREND_SPAN * kappas.min(), _MIN_TREND_KAPPA):
        return None
    second_largest = np.unique(kappas)[-2]
    is_large = kappas >= min(np.median(kappas), second_largest)
    slope, _ = np.polyfit(np.log(kappas[is_large]), np.log(values[is_large]), 1)
    return round(2 * slope) / 2


def _parse_front(front: ParetoFront, features: list[sympy.Expr]) -> Iterator[sympy.Expr]:
    """Parse a symbolic regression's formulas, with `features` for x0, x1, ... Skip invalid ones."""
    by_symbol = {sympy.Symbol(f"x{index}"): feature for index, feature in enumerate(features)}
    for text in front:
        try:
            expr = parse(text, [symbol.name for symbol in by_symbol]).xreplace(by_symbol)
        except InputError:  # engines can overflow, or divide by zero
            continue
        if all(atom.is_Symbol or atom.is_real for atom in expr.atoms()):
            yield expr
