"""What is searched: families of parameters, and one family at one condition number."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from certifier import Algorithm
from certifier.support.text import rounded_down, rounded_up, short_repr


@dataclass(frozen=True)
class Fixed:
    """The parameter is value · κ^kappa_power."""

    value: float
    kappa_power: float = 0.0


@dataclass(frozen=True)
class Range:
    """The parameter is searched in [low, high] · κ^kappa_power."""

    low: float
    high: float
    log: bool = False
    kappa_power: float = 0.0

    def bounds(self, kappa: float) -> tuple[float, float]:
        scale = kappa**self.kappa_power
        return self.low * scale, self.high * scale

    def value_at(self, position: float, kappa: float) -> float:
        """The value at a position in [0, 1]. The ends are met exactly."""
        low, high = self.bounds(kappa)
        if position <= 0 or position >= 1:
            return low if position <= 0 else high
        value = low * (high / low) ** position if self.log else low + (high - low) * position
        return float(min(max(value, low), high))

    def stretch(self, position: float, kappa: float) -> float:
        """The derivative of the value with respect to the position."""
        low, high = self.bounds(kappa)
        return self.value_at(position, kappa) * math.log(high / low) if self.log else high - low

    def position_of(self, value: float, kappa: float) -> float:
        low, high = self.bounds(kappa)
        value = min(max(value, low), high)
        if self.log:
            return math.log(value / low) / math.log(high / low)
        return (value - low) / (high - low)


@dataclass(frozen=True)
class Sweep:
    """Each value gets a search of its own, and the laws take the parameter as a variable."""

    values: tuple[float, ...]


@dataclass(frozen=True)
class Family:
    """An algorithm, and what to do with each of its parameters (for m = 1 and L = κ)."""

    name: str
    # A built-in name, or a user's loaded algorithm, which travels to workers with its source.
    algorithm: str | Algorithm
    parameters: Mapping[str, Fixed | Range | Sweep]

    @property
    def ranges(self) -> dict[str, Range]:
        return {name: rule for name, rule in self.parameters.items() if isinstance(rule, Range)}

    @property
    def sweeps(self) -> dict[str, Sweep]:
        return {name: rule for name, rule in self.parameters.items() if isinstance(rule, Sweep)}

    def swept_settings(self) -> list[dict[str, float]]:
        """Every combination of the swept values; one empty setting if nothing is swept."""
        combinations = itertools.product(*(sweep.values for sweep in self.sweeps.values()))
        return [dict(zip(self.sweeps, values, strict=True)) for values in combinations]


@dataclass(frozen=True)
class Problem:
    """One search: a family at one κ, and at one value of each swept parameter."""

    family: Family
    kappa: float
    swept: Mapping[str, float] = field(default_factory=dict)

    @property
    def label(self) -> str:
        return ", ".join([self.family.name, *(f"{k} = {v:g}" for k, v in self.swept.items())])

    @property
    def key(self) -> str:
        """The study's name in the journal. Stored sweeps resume by it, so it must never change."""
        settings = {**self.swept, "kappa": self.kappa}
        return " ".join([self.family.name, *(f"{k}={v!r}" for k, v in settings.items())])

    def complete(self, searched: Mapping[str, float]) -> dict[str, float]:
        """All of the algorithm's parameters, given those that are searched."""
        chosen = {**searched, **self.swept}
        return {
            name: rule.value * self.kappa**rule.kappa_power
            if isinstance(rule, Fixed)
            else chosen[name]
            for name, rule in self.family.parameters.items()
        }

    def parameters_at(self, position: Sequence[float]) -> dict[str, float]:
        """All parameters, at a point of the unit cube that the ranges span."""
        ranges = zip(self.family.ranges.items(), position, strict=True)
        return self.complete({name: rule.value_at(at, self.kappa) for (name, rule), at in ranges})

    def position_of(self, parameters: Mapping[str, float]) -> list[float]:
        ranges = self.family.ranges.items()
        return [rule.position_of(parameters[name], self.kappa) for name, rule in ranges]


@dataclass(frozen=True)
class BestPoint:
    """The best parameters found for a problem: a row of best.csv.

    Attributes
    ----------
    problem : Problem
        What was searched: a `family` at one `kappa`.
    parameters : dict
        All of the algorithm's parameters by name, for m = 1 and L = κ.
    rho : float or None
        Their proven rate. It is None if no trial was certified.
    lower_bound : float
        Their rate on the worst quadratic problem found. No proof can give less.
    trials : int
        How many trials the search ran.
    certificate : str
        In a sweep, the path of the proof, relative to the output folder. Otherwise it is empty.
    """

    problem: Problem
    parameters: Mapping[str, float]
    rho: float | None
    lower_bound: float
    trials: int = 0
    certificate: str = ""

    def __repr__(self) -> str:
        return short_repr(
            self,
            parameters=self.parameters,
            rho="None" if self.rho is None else rounded_up(self.rho, 6),
            lower_bound=rounded_down(self.lower_bound, 6),
            family=repr(self.problem.family.name),
            kappa=self.problem.kappa,
            trials=self.trials,
        )


def regret(rho: float, best: float) -> float:
    """About the share of extra iterations that the rate rho costs, against the best rate."""
    return (rho - best) / (1 - best)
