"""All that is known of one family's rate near its best points."""

from collections.abc import Mapping, Sequence

import numpy as np
import sympy

from certifier import get_algorithm
from certifier.algorithms import BUILT_IN
from search.laws import survey
from search.laws.engines.base import MapTasks
from search.laws.expression import KAPPA
from search.laws.formula import Formula
from search.laws.law import FittedPoint
from search.laws.names import identifier
from search.laws.refit import Model
from search.laws.region import Region, columns
from search.laws.shapes import Target
from search.settings.laws import LawSettings
from search.space import BestPoint, Family, Fixed, Sweep

_ENOUGH_KAPPAS = 4  # with fewer judged ones, the regression needs the others too


class Landscape:
    """A model of the regret at each best point, which improves with every rate certified."""

    def __init__(
        self, best: Sequence[BestPoint], settings: LawSettings, map_tasks: MapTasks
    ) -> None:
        family, self.settings = best[0].problem.family, settings
        self.algorithm = get_algorithm(family.algorithm)
        rules = {p.name: family.parameters[p.name] for p in self.algorithm.parameters}
        self.family = Family(family.name, family.algorithm, rules)  # in the algorithm's order
        is_built_in = self.algorithm is BUILT_IN.get(self.algorithm.name)
        self.portable = self.algorithm.name if is_built_in else self.algorithm
        points = [
            FittedPoint(b.problem.kappa, dict(b.problem.swept), dict(b.parameters), b.rho, False)
            for b in sorted(best, key=lambda b: (b.problem.kappa, *b.problem.swept.values()))
            if b.rho is not None
        ]
        self.points = survey.resolve_mirrors(self.portable, self.family, points, map_tasks)
        self.region = Region.of(self.family, self.points)
        kappas = self.region.kappas
        judged = sum(kappa >= settings.target_from for kappa in kappas)
        self.target_from = float(max(settings.target_from if judged > 1 else 1, kappas[0]))
        self._regressed = [
            index
            for index, point in enumerate(self.points)
            if point.kappa >= self.target_from or judged < _ENOUGH_KAPPAS
        ]
        # The other points get their planes only when a law is certified there.
        regressed = [self.points[index] for index in self._regressed]
        tasks = [(self.portable, self.family, p, self.allowed(p.kappa)) for p in regressed]
        probes = dict(zip(self._regressed, map_tasks(survey.probe, tasks), strict=True))
        self._widths = [
            survey.tolerances(self.family, point, probes.get(i, []), self.allowed(point.kappa))
            for i, point in enumerate(self.points)
        ]
        self._planes: list[list[tuple[float, np.ndarray]]] = [[] for _ in self.points]
        for index, samples in probes.items():
            for found in samples:
                self.learn(index, found)

    def allowed(self, kappa: float) -> float:
        """The regret to stay within. Below `target_from` it widens, but a law must converge."""
        widening = max(1.0, self.target_from / kappa) ** 4
        target = self.settings.regret_target
        return float(min(target * widening, max(target, 0.3)))

    def learn(self, index: int, found: survey.Sample) -> None:
        point = self.points[index]
        offset, slopes = survey.plane(point, found, self._widths[index])
        allowed = self.allowed(point.kappa)
        offset, slopes = offset / allowed, slopes / allowed
        there = np.array([found.parameters[name] for name in self.family.ranges])
        if np.isfinite(truth := offset + slopes @ there):
            # A plane that is far too high here came from another valley.
            planes = [(a, b) for a, b in self._planes[index] if a + b @ there <= 1.5 * truth + 0.25]
            self._planes[index] = [*planes, (offset, slopes)]

    def model(self) -> Model:
        places = [(point.kappa, point.swept) for point in self.points] + self.region.outline()
        rules = self.family.ranges.values()
        bounds = np.array([[rule.bounds(kappa) for rule in rules] for kappa, _ in places])
        bounds = bounds.reshape(len(places), len(rules), 2)
        planes = [(index, *plane) for index, some in enumerate(self._planes) for plane in some]
        planes = planes or [(0, 0.0, np.zeros(len(rules)))]
        point, offsets, slopes = (np.array(part) for part in zip(*planes, strict=True))
        return Model(columns(places), point, offsets, slopes, bounds[..., 0], bounds[..., 1])

    def targets(self) -> dict[str, Target]:
        """What the regression should fit, for each searched parameter."""
        points = [self.points[index] for index in self._regressed]
        at = columns([(point.kappa, point.swept) for point in points])
        m_powers = {p.name: p.m_power for p in self.algorithm.parameters}
        far, targets = self.region.outline(), {}
        for name, rule in self.family.ranges.items():
            values = np.array([point.parameters[name] for point in points])
            widths = np.array([self._widths[index][name] for index in self._regressed])
            power = trend(at["kappa"], values if rule.log else None, rule.kappa_power)
            low, high = np.array([rule.bounds(kappa) for kappa, _ in far]).T
            size, outline = self.settings.max_nodes, (columns(far), low, high)
            targets[name] = Target(at, values, widths, power, size, m_powers[name], outline)
        return targets

    def gap_target(self) -> Target:
        """1 − ρ at the best points, for the estimate of the rate."""
        points = [self.points[index] for index in self._regressed]
        at = columns([(point.kappa, point.swept) for point in points])
        gaps = np.array([1 - point.rho for point in points])
        return Target(at, gaps, gaps, trend(at["kappa"], gaps, 0), self.settings.max_nodes + 5)

    def formulas(self, searched: Mapping[str, sympy.Expr]) -> dict[str, Formula]:
        """A formula for each of the algorithm's parameters, given the searched ones."""
        formulas = {}
        for name, rule in self.family.parameters.items():
            if isinstance(rule, Fixed):
                value = int(rule.value) if float(rule.value).is_integer() else rule.value
                expr = sympy.sympify(value) * KAPPA ** _exact(rule.kappa_power)
            else:
                expr = sympy.Symbol(identifier(name)) if isinstance(rule, Sweep) else searched[name]
            formulas[name] = Formula.of(expr, tuple(self.region.swept))
        return formulas


def trend(kappas: np.ndarray, values: np.ndarray | None, default: float) -> sympy.Rational:
    """The power of κ, in halves, that the values follow at large κ; the default if unclear."""
    if values is None or kappas.max() < 10 * kappas.min() or kappas.max() < 30:
        return _exact(default)
    upper = kappas >= min(np.median(kappas), np.unique(kappas)[-2])
    slope = np.polyfit(np.log(kappas[upper]), np.log(values[upper]), 1)[0]
    return sympy.Rational(round(2 * slope), 2)


def _exact(power: float) -> sympy.Rational:
    return sympy.nsimplify(power, rational=True)
