"""The scope of a law: the best points that it must match, and where it must stay in bounds."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from certifier import get_algorithm
from certifier.algorithms import BUILT_IN
from certifier.support.limits import MAX_KAPPA
from search.laws.assumptions import classes_and_units
from search.laws.evidence import FittedPoint
from search.laws.names import identifier
from search.settings.laws import LawSettings
from search.space import Family, Problem

MapTasks = Callable[[Callable[[Any], Any], Sequence[Any]], list[Any]]
Progress = Callable[[str], None]
Columns = Mapping[str, np.ndarray]  # the values of each variable of a formula, by name

_ENOUGH_KAPPAS = 4  # with fewer judged ones, the regression needs the others too


class Scope:
    """One family's best points, by κ, and the regret that a law may have at each."""

    def __init__(
        self, family: Family, points: Sequence[FittedPoint], settings: LawSettings
    ) -> None:
        self.family, self.points, self.settings = family, points, settings
        self.kappas = sorted({point.kappa for point in points})
        self.swept = {name: sorted({p.swept[name] for p in points}) for name in family.sweeps}
        self.reach = min(10 * self.kappas[-1], MAX_KAPPA)  # a decade beyond
        algorithm = get_algorithm(family.algorithm)
        self.samples = [(point.kappa, point.parameters) for point in points]
        self.m_powers = {p.name: float(p.m_power) for p in algorithm.parameters}
        if algorithm.name not in BUILT_IN:
            _, units = classes_and_units(algorithm, self.samples)
            self.m_powers = units.parameters if units else dict.fromkeys(self.m_powers, 0.0)
        judged = sum(kappa >= settings.target_from for kappa in self.kappas)
        self.target_from = float(max(settings.target_from if judged > 1 else 1, self.kappas[0]))
        start = self.target_from if judged >= _ENOUGH_KAPPAS else 1
        self.regressed = [point for point in points if point.kappa >= start]

    def allowed(self, kappa: float) -> float:
        """The regret to stay within. Below `target_from` it widens, but a law must converge."""
        target = self.settings.regret_target
        return float(min(target * max(1, self.target_from / kappa) ** 4, max(target, 0.3)))

    def problem(self, point: FittedPoint) -> Problem:
        return Problem(self.family, point.kappa, point.swept)

    def grid(self, kappas: Sequence[float], swept: Mapping[str, Sequence[float]]) -> list[Problem]:
        """Every κ with every combination of the swept values."""
        rows = list(itertools.product(*swept.values()))
        settings = [dict(zip(swept, row, strict=True)) for row in rows]
        return [Problem(self.family, kappa, setting) for kappa in kappas for setting in settings]


def columns(places: Sequence[Problem | FittedPoint]) -> Columns:
    swept = {identifier(n): np.array([at.swept[n] for at in places]) for n in places[0].swept}
    return {"kappa": np.array([at.kappa for at in places], float), **swept}


def serial_map(function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
    return [function(item) for item in items]
