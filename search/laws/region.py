"""The region that a law must serve: where it is checked, and where it must stay in bounds."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import sympy

from certifier import Algorithm
from certifier.limits import MAX_KAPPA
from search.laws.expression import enclose, evaluator
from search.laws.law import FittedPoint
from search.laws.names import identifier
from search.space import Family, Problem

Place = tuple[float, Mapping[str, float]]  # κ, and the swept values

_CELLS = 40_000  # boxes in which poles are ruled out


@dataclass(frozen=True)
class Region:
    family: Family
    kappas: tuple[float, ...]  # the fitted values, rising
    swept: dict[str, tuple[float, ...]]

    @classmethod
    def of(cls, family: Family, points: Sequence[FittedPoint]) -> "Region":
        swept = {name: tuple(sorted({p.swept[name] for p in points})) for name in family.sweeps}
        return cls(family, tuple(sorted({point.kappa for point in points})), swept)

    @property
    def reach(self) -> float:
        return min(10 * self.kappas[-1], MAX_KAPPA)

    def between(self, target_from: float, limit: int) -> list[Problem]:
        """Midway between fitted values, in every variable; and where the target begins."""
        kappas = {_short(math.sqrt(a * b), a, b) for a, b in itertools.pairwise(self.kappas)}
        settings = self._settings({name: _midpoints(v) for name, v in self.swept.items()})
        if not kappas and any(len(values) > 1 for values in self.swept.values()):
            kappas = set(self.kappas)
        places = list(itertools.product(sorted(kappas), settings))
        if len(places) > limit:
            # Evenly in κ, while the settings take turns.
            spots = np.linspace(0, len(places) - 1, limit).round().astype(int)
            places = [(places[at][0], settings[i % len(settings)]) for i, at in enumerate(spots)]
        if target_from not in self.kappas:
            places += [(target_from, setting) for setting in settings]
        unique = {(kappa, *swept.values()): (kappa, swept) for kappa, swept in places}
        return [Problem(self.family, *unique[key]) for key in sorted(unique)]

    def beyond(self) -> list[Problem]:
        if self.reach == self.kappas[-1]:
            return []
        ends = {name: sorted({v[0], (v[0] + v[-1]) / 2, v[-1]}) for name, v in self.swept.items()}
        return [Problem(self.family, self.reach, setting) for setting in self._settings(ends)]

    def outline(self) -> list[Place]:
        """The corners, up to a decade beyond, and a few places on the edges between them."""
        ends = self._settings({name: sorted({v[0], v[-1]}) for name, v in self.swept.items()})
        return list(itertools.product(np.geomspace(self.kappas[0], self.reach, 7), ends))

    def admits(self, expr: sympy.Expr, parameter: str | None, algorithm: Algorithm) -> bool:
        """No pole up to a decade beyond; and a parameter stays in its domain and search range."""
        count = min(2000, round(_CELLS ** (1 / (1 + len(self.swept)))))
        axes = {"kappa": np.geomspace(self.kappas[0], self.reach, count)}
        axes |= {identifier(n): np.linspace(v[0], v[-1], count) for n, v in self.swept.items()}
        grid = dict(zip(axes, np.meshgrid(*axes.values(), indexing="ij"), strict=True))
        lower, upper = (slice(None, -1),) * len(axes), (slice(1, None),) * len(axes)
        with np.errstate(all="ignore"):
            ends = enclose(expr, {name: (at[lower], at[upper]) for name, at in grid.items()})
            values = evaluator(expr)(grid) + np.zeros_like(grid["kappa"])
        if not all(np.isfinite(end).all() for end in ends):
            return False
        if parameter is None:
            return True
        rule = self.family.ranges[parameter]
        scaled, slack = values / grid["kappa"] ** rule.kappa_power, 1e-12 * (rule.high - rule.low)
        domain = next(p for p in algorithm.parameters if p.name == parameter)
        in_range = rule.low - slack <= scaled.min() and scaled.max() <= rule.high + slack
        return bool(in_range and domain.admits(values.min()) and domain.admits(values.max()))

    @staticmethod
    def _settings(values: Mapping[str, Sequence[float]]) -> list[dict[str, float]]:
        return [dict(zip(values, row, strict=True)) for row in itertools.product(*values.values())]


def columns(places: Sequence[Place]) -> dict[str, np.ndarray]:
    """Places as one array for each variable of a formula."""
    swept = {identifier(n): np.array([place[1][n] for place in places]) for n in places[0][1]}
    return {"kappa": np.array([place[0] for place in places], float), **swept}


def _midpoints(values: Sequence[float]) -> list[float]:
    return [_short((a + b) / 2, a, b) for a, b in itertools.pairwise(values)] or list(values)


def _short(value: float, low: float, high: float) -> float:
    rounded = float(f"{value:.4g}")
    return rounded if abs(rounded - value) < (high - low) / 10 else value
