"""Describe a search space: which parameters of an algorithm are fixed, searched or swept.

All parameters are for functions that are 1-strongly convex and κ-smooth, that is m = 1 and L = κ.
"""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from certifier import Algorithm
from certifier.support.text import rounded_down, rounded_up, short_repr


@dataclass(frozen=True)
class Fixed:
    """A parameter that is not searched. At the condition number κ it is value · κ^kappa_power."""

    value: float
    kappa_power: float = 0.0


@dataclass(frozen=True)
class Range:
    """A parameter that is searched in [low, high] · κ^kappa_power, for the condition number κ.

    A position in [0, 1] names a point of this interval, on a logarithmic scale if `log` is set.
    """

    low: float
    high: float
    log: bool = False
    kappa_power: float = 0.0

    def bounds(self, kappa: float) -> tuple[float, float]:
        """Return the two ends of the interval at the condition number `kappa`."""
        scale = kappa**self.kappa_power
        return self.low * scale, self.high * scale

    def value_at(self, position: float, kappa: float) -> float:
        """Return the parameter's value at a position in [0, 1]. The ends are met exactly."""
        low, high = self.bounds(kappa)
        if position <= 0:
            return low
        if position >= 1:
            return high
        value = low * (high / low) ** position if self.log else low + (high - low) * position
        return float(min(max(value, low), high))

    def stretch(self, position: float, kappa: float) -> float:
        """Return the derivative of the parameter's value with respect to its position in [0, 1]."""
        low, high = self.bounds(kappa)
        if self.log:
            return self.value_at(position, kappa) * math.log(high / low)
        return high - low

    def position_of(self, value: float, kappa: float) -> float:
        """Return the position in [0, 1] of a value, which is first clipped to the interval."""
        low, high = self.bounds(kappa)
        value = min(max(value, low), high)
        if self.log:
            return math.log(value / low) / math.log(high / low)
        return (value - low) / (high - low)


@dataclass(frozen=True)
class Sweep:
    """A parameter that takes each of several values in turn, with a separate search for each.

    The formulas that are fitted to the results take this parameter as a variable, beside κ.
    """

    values: tuple[float, ...]


@dataclass(frozen=True)
class Family:
    """A search space: an algorithm with a rule for each parameter, `Fixed`, `Range` or `Sweep`.

    The values are for the strong convexity m = 1 and the smoothness L = κ.
    """

    name: str
    # A built-in name, or a user's loaded algorithm, which travels to workers with its source.
    algorithm: str | Algorithm
    parameters: Mapping[str, Fixed | Range | Sweep]

    @property
    def ranges(self) -> dict[str, Range]:
        """Return the rules of the searched parameters, by name."""
        return {name: rule for name, rule in self.parameters.items() if isinstance(rule, Range)}

    @property
    def sweeps(self) -> dict[str, Sweep]:
        """Return, by name, the rules of the parameters that take each of several values in turn."""
        return {name: rule for name, rule in self.parameters.items() if isinstance(rule, Sweep)}

    def swept_settings(self) -> list[dict[str, float]]:
        """Return every combination of the values of the `Sweep` parameters, or one empty dict."""
        combinations = itertools.product(*(sweep.values for sweep in self.sweeps.values()))
        return [dict(zip(self.sweeps, values, strict=True)) for values in combinations]


@dataclass(frozen=True)
class Problem:
    """One search problem: find the best parameters in a search space at one condition number.

    `family` is the algorithm with its search space. `swept` gives the value of each parameter that
    takes several values in turn, with a search for each.
    """

    family: Family
    kappa: float
    swept: Mapping[str, float] = field(default_factory=dict)

    @property
    def label(self) -> str:
        """Return the search space's name and any `swept` values, as in "any-alpha, alpha = 1.2"."""
        settings = [f"{name} = {value:g}" for name, value in self.swept.items()]
        return ", ".join([self.family.name, *settings])

    @property
    def key(self) -> str:
        """Return the name of the problem's Optuna study, as in "free kappa=100.0".

        Stored sweeps are resumed by this name, so its format must never change.
        """
        values = {**self.swept, "kappa": self.kappa}
        settings = [f"{name}={value!r}" for name, value in values.items()]
        return " ".join([self.family.name, *settings])

    def complete(self, searched: Mapping[str, float]) -> dict[str, float]:
        """Return all the algorithm's parameters: `searched`, and those that the problem fixes."""
        chosen = {**searched, **self.swept}
        parameters = {}
        for name, rule in self.family.parameters.items():
            if isinstance(rule, Fixed):
                parameters[name] = rule.value * self.kappa**rule.kappa_power
            else:
                parameters[name] = chosen[name]
        return parameters

    def parameters_at(self, position: Sequence[float]) -> dict[str, float]:
        """Return all of the algorithm's parameters at a point of the unit cube.

        The cube has one coordinate for each searched parameter: its position in its range.
        """
        searched = {}
        for (name, rule), coordinate in zip(self.family.ranges.items(), position, strict=True):
            searched[name] = rule.value_at(coordinate, self.kappa)
        return self.complete(searched)

    def position_of(self, parameters: Mapping[str, float]) -> list[float]:
        """Return the position in [0, 1] of each searched parameter within its range."""
        ranges = self.family.ranges.items()
        return [rule.position_of(parameters[name], self.kappa) for name, rule in ranges]


@dataclass(frozen=True)
class BestPoint:
    """The best parameters found for a problem: a row of best.csv.

    Attributes
    ----------
    problem : Problem
        What was searched: a `family` (an algorithm with its search space) at one `kappa`.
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
            **self._problem_fields(),
            trials=self.trials,
        )

    def _problem_fields(self) -> dict[str, float]:
        return {"kappa": self.problem.kappa}


def regret(rho: float, best: float) -> float:
    """Return (rho − best)/(1 − best), the regret of the linear rate `rho` against the rate `best`.

    It is below `extra_iterations`, and close to that only if it is small and `best` is near 1.
    """
    return (rho - best) / (1 - best)


def extra_iterations(rho: float, best: float) -> float:
    """Return log(best)/log(rho) − 1: the share of extra iterations that the rate `rho` needs.

    It is 0 if `rho` is no worse than `best`, and else infinite if `best` is 0 or `rho` is ≥ 1.
    """
    if rho <= best:
        return 0.0
    if best <= 0 or rho >= 1:
        return math.inf
    return math.log(best) / math.log(rho) - 1
