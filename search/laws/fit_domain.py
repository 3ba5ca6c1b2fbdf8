"""Describe the data that a tuning law is fitted to, and the accuracy that it needs at each κ."""

import itertools
from collections.abc import Mapping, Sequence

import numpy as np

from certifier import get_algorithm
from certifier.algorithms import BUILT_IN
from certifier.support.limits import MAX_KAPPA
from search.laws.assumptions import checked_m_powers
from search.laws.evidence import FittedPoint
from search.laws.names import identifier
from search.settings.laws import LawSettings
from search.space import Family, Problem

Columns = Mapping[str, np.ndarray]  # the values of each variable of a formula, by name

_MIN_REGRESSION_KAPPAS = 4  # with fewer from `target_from` on, the smaller κ are used too
_MAX_RELAXED_REGRET = 0.3  # below `target_from`


class FitDomain:
    """The best parameters at several condition numbers κ, and how closely formulas must match them.

    Closeness is measured by the regret, (ρ − ρ*)/(1 − ρ*) for a rate ρ, where ρ* is that of
    the best parameters. A swept parameter is an input of the formulas, beside κ.

    Attributes
    ----------
    kappas : list of float
        The points' distinct κ, in rising order.
    swept : dict
        The distinct values of each swept parameter, in rising order.
    beyond_kappa : float
        Ten times the largest κ, up to which the formulas are checked.
    samples : list
        Each point as a pair of its κ and its parameters.
    m_powers : dict
        For each parameter, the power of m that rescales it for a strong convexity m ≠ 1.
    target_from : float
        The κ from which the regret target applies.
    regression_points : list of FittedPoint
        The points that symbolic regression is given.
    """

    def __init__(
        self, family: Family, points: Sequence[FittedPoint], settings: LawSettings
    ) -> None:
        self.family = family
        self.points = points
        self.settings = settings
        self.kappas = sorted({point.kappa for point in points})
        self.swept = {name: sorted({p.swept[name] for p in points}) for name in family.sweeps}
        self.beyond_kappa = min(10 * self.kappas[-1], MAX_KAPPA)
        self.samples = [(point.kappa, point.parameters) for point in points]

        algorithm = get_algorithm(family.algorithm)
        if algorithm.name in BUILT_IN:
            self.m_powers = {p.name: float(p.m_power) for p in algorithm.parameters}
        else:
            self.m_powers = checked_m_powers(algorithm, self.samples)

        kappas_with_target = sum(kappa >= settings.target_from for kappa in self.kappas)
        target_from = settings.target_from if kappas_with_target > 1 else 1
        self.target_from = float(max(target_from, self.kappas[0]))
        regress_from = self.target_from if kappas_with_target >= _MIN_REGRESSION_KAPPAS else 1
        self.regression_points = [point for point in points if point.kappa >= regress_from]

    @property
    def kappa_range(self) -> tuple[float, float]:
        return self.kappas[0], self.kappas[-1]

    @property
    def swept_ranges(self) -> dict[str, tuple[float, float]]:
        return {name: (values[0], values[-1]) for name, values in self.swept.items()}

    def allowed_regret(self, kappa: float) -> float:
        """Return the regret, (ρ − ρ*)/(1 − ρ*), that formulas may cost at this κ = L/m.

        From the κ `target_from` on it is the configured target. Below, it grows as κ⁻⁴, up to a cap
        that still implies convergence.
        """
        target = self.settings.regret_target
        relaxed = target * max(1, self.target_from / kappa) ** 4
        return float(min(relaxed, max(target, _MAX_RELAXED_REGRET)))

    def problem(self, point: FittedPoint) -> Problem:
        return Problem(self.family, point.kappa, point.swept)

    def grid(self, kappas: Sequence[float], swept: Mapping[str, Sequence[float]]) -> list[Problem]:
        """Return a search problem for each of `kappas` with each combination of `swept` values."""
        combinations = itertools.product(*swept.values())
        settings = [dict(zip(swept, values, strict=True)) for values in combinations]
        return [Problem(self.family, kappa, setting) for kappa in kappas for setting in settings]


def columns(points: Sequence[Problem | FittedPoint]) -> Columns:
    """Return each variable of a formula (κ and any input parameter) as an array over the points."""
    arrays = {"kappa": np.array([point.kappa for point in points], float)}
    for name in points[0].swept:
        arrays[identifier(name)] = np.array([point.swept[name] for point in points])
    return arrays
