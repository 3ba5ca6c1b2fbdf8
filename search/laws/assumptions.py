"""What every statement about a family assumes, worked out from the system that is proven."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

import numpy as np

from certifier import Algorithm, InputError, LureSystem, lower_bound
from certifier.algorithms import BUILT_IN
from certifier.certificates import wording
from certifier.certificates.law.tracing import traced_system
from certifier.finding.divergence import DIVERGES, last_safe
from certifier.support.limits import MAX_KAPPA
from search.laws.formula import Formula
from search.laws.units import Point, Units, find_units

UNKNOWN_CLASSES = "each function is in the class that the algorithm's system states at that kappa"
UNKNOWN_SYSTEM = "the Lur'e system that its certificates hold; admm-tune verify prints it"
_OWN_UNITS = "the constants of strong convexity and of smoothness are "
NO_LIMIT = 1e200  # JSON has no infinity

_PROBES = 4.0, 49.0, 1e6  # values of κ, which tell a constant slope from one that is κ


@dataclass(frozen=True)
class Premises:
    """`scaling` says how far the powers of m can be trusted: with "none", only m = 1 is covered."""

    functions: str  # the class of each, in m and L
    scaling: Literal["checked", "declared", "none"]
    state_powers: dict[str, float]  # of m, for the states that have units
    limits: dict[str, tuple[float, float]]  # of κ or a swept parameter: just outside, it diverges

    @property
    def has_own_units(self) -> bool:
        """Whether the classes are not those for m = 1, so that dividing by m does not give them."""
        return _has_own_units(self.functions)


def _has_own_units(classes: str) -> bool:
    return classes == UNKNOWN_CLASSES or classes.startswith(_OWN_UNITS)


def classes_and_units(algorithm: Algorithm, points: Sequence[Point]) -> tuple[str, Units | None]:
    """There are units only if the slopes are multiples of m, or L."""
    words = classes_in_words(algorithm, points)
    return words, None if _has_own_units(words) else find_units(algorithm, points)


def classes_in_words(algorithm: Algorithm, points: Sequence[Point]) -> str:
    """Without points, every parameter is taken to be 1."""
    tried = [values for _, values in points[::-1]] or [{p.name: 1.0 for p in algorithm.parameters}]
    try:
        systems = [*map(algorithm.exact_system, _PROBES, itertools.cycle(tried))]
        return _classes(systems) or _as_formulas(traced_system(algorithm))
    except InputError:
        return UNKNOWN_CLASSES


def _as_formulas(system: LureSystem) -> str:
    pairs = {name: ", ".join(map(wording.plain_formula, s)) for name, s in system.slopes.items()}
    return _OWN_UNITS + " and ".join(f"({pair}) for {name}" for name, pair in pairs.items())


def _classes(systems: Sequence[LureSystem]) -> str | None:
    first, parts = systems[0], []
    for name in sorted(first.functions, key=str.swapcase):
        lows, highs = zip(*(system.slopes[name] for system in systems), strict=True)
        is_kappa = highs == _PROBES
        if len(set(lows)) > 1 or (len(set(highs)) > 1 and not is_kappa):
            return None
        if name in first.linear:
            square = "is square and " if lows[0] else ""
            ends = f"[{float(lows[0]):g}, {'kappa' if is_kappa else f'{float(highs[0]):g}'}]"
            parts.append(f"{name} {square}has its singular values in {ends}")
            continue
        words = f"{name} is {_times_m(lows[0])}-strongly convex" if lows[0] else f"{name} is convex"
        if highs[0] < math.inf:
            words += f" and {'L' if is_kappa else _times_m(highs[0])}-smooth"
        parts.append(words)
    return ", and ".join([", ".join(parts[:-1]), parts[-1]]).removeprefix(", and ")


def _times_m(slope: Fraction) -> str:
    is_decimal = slope.denominator > 1 and float(slope) == slope
    return "m" if slope == 1 else f"({float(slope) if is_decimal else slope} m)"


def iteration_of(algorithm: Algorithm) -> str:
    """That of a user's algorithm comes from its matrices, since its docstring may say anything."""
    if algorithm.name in BUILT_IN:
        return algorithm.iteration
    try:
        return "\n".join(wording.iteration_lines(traced_system(algorithm)))
    except InputError:
        return UNKNOWN_SYSTEM


def find_limits(
    algorithm: Algorithm, formulas: Mapping[str, Formula], ranges: Mapping[str, tuple[float, float]]
) -> dict[str, tuple[float, float]]:
    """How far κ and each swept parameter may leave these ranges before a quadratic diverges.

    While one moves, the others are at the ends of their ranges.
    """

    def diverges(name: str, value: float) -> bool:
        ends = [[value] if other == name else set(ranges[other]) for other in ranges]
        for place in itertools.product(*ends):
            swept = dict(zip(ranges, place, strict=True))
            kappa = swept.pop("kappa")
            values = {key: formula(kappa, **swept) for key, formula in formulas.items()}
            try:
                if lower_bound(kappa, values, algorithm) > DIVERGES:
                    return True
            except InputError:  # outside its domain, as a step that is not positive
                return True
        return False

    limits = {}
    for name, (low, high) in ranges.items() if formulas else ():
        width = max(high - low, abs(high), 1)
        if name == "kappa":
            below, above = np.geomspace(low, 1, 8), np.geomspace(high, MAX_KAPPA, 24)
        else:
            below, above = low - np.linspace(0, width, 20), high + np.linspace(0, width, 20)
        found = [last_safe(lambda v, n=name: diverges(n, v), way) for way in (below, above)]
        if found != [None, None]:
            ends = zip(found, (-NO_LIMIT, NO_LIMIT), strict=True)
            least, most = (no_limit if end is None else end for end, no_limit in ends)
            limits[name] = least, most
    return limits


def premises_of(
    algorithm: Algorithm,
    points: Sequence[Point],
    formulas: Mapping[str, Formula],
    ranges: Mapping[str, tuple[float, float]],
) -> Premises:
    functions, units = classes_and_units(algorithm, points)
    limits = find_limits(algorithm, formulas, ranges)
    if units:
        return Premises(functions, "checked", units.states, limits)
    return Premises(functions, "none", {}, limits)
