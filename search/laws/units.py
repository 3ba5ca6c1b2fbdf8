"""How an algorithm's parameters must change with m, found from its matrices and checked exactly.

Every proof is for m = 1. With the objective times c, the subgradients grow by c. The iterates stay
as they were if each parameter and each state is multiplied by a power of c that makes up for that.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from certifier import Algorithm, InputError, LureSystem

Point = tuple[float, Mapping[str, float]]  # a κ, and parameters that are used there

_ROOTS = (Fraction(2), Fraction(1, 2**10), Fraction(2**10))  # of the factors c that are checked
_NUDGE = Fraction(1, 2**30)
_LARGEST_POWER = 8


@dataclass(frozen=True)
class Units:
    """The powers of m by name: of each parameter, and of the states and operators that have any."""

    parameters: dict[str, float]
    states: dict[str, float]


def find_units(algorithm: Algorithm, points: Sequence[Point]) -> Units | None:
    """The declared ones if they are right, or else inferred ones. None if there are none."""
    declared = Units({p.name: float(p.m_power) for p in algorithm.parameters}, {})
    general = [_general(point, seed) for seed, point in enumerate([*points[:1], *points[-2:]])]

    def holds(units: Units) -> bool:
        return all(_holds(algorithm, units, point) for point in (*general, *points))

    try:
        if holds(declared):
            return declared
        inferred = _inferred(algorithm, general)
        return inferred if inferred and holds(inferred) else None
    except (InputError, ValueError):  # the system is refused, or changes its shape, nearby
        return None


def _general(point: Point, seed: int) -> Point:
    """A point nearby at which no entry vanishes, or equals another, by chance."""
    kappa, values = point
    shifts = np.random.default_rng(seed).uniform(0.01, 0.02, len(values)).tolist()
    pairs = zip(values.items(), shifts, strict=True)
    return kappa, {name: value * (1 - shift) or shift for (name, value), shift in pairs}


def _system(algorithm: Algorithm, point: Point, factors: Mapping[str, Fraction]) -> LureSystem:
    kappa, values = point
    scaled: dict = {name: Fraction(value) * factors.get(name, 1) for name, value in values.items()}
    return algorithm.exact_system(kappa, scaled, "ozf")


def _signals(system: LureSystem) -> list[str]:
    return [*system.state_names, *system.linear]


def _entries(system: LureSystem) -> Iterator[tuple[Fraction, dict[str, int], int]]:
    """Each entry with its power of c: the weights of the states' powers in it, and the rest."""
    names = _signals(system)
    # A function takes a point and gives a subgradient. An operator keeps any units.
    points = [({use: 1} if use in system.linear else {}, 0) for use in system.slopes]
    inputs = [(own, 0 if own else 1) for own, _ in points]
    states = [({name: 1}, 0) for name in system.state_names]
    rows = zip((*system.A, *system.C), (*system.B, *system.D), strict=True)
    for (left, right), (out, out_power) in zip(rows, (*states, *points), strict=True):
        for entry, (read, power) in zip((*left, *right), (*states, *inputs), strict=True):
            weights = {name: out.get(name, 0) - read.get(name, 0) for name in names}
            yield entry, weights, out_power - power


def _holds(algorithm: Algorithm, units: Units, point: Point) -> bool:
    system = _system(algorithm, point, {})
    for root in _ROOTS:
        factors = {name: root ** round(2 * power) for name, power in units.parameters.items()}
        scaled = _system(algorithm, point, factors)
        if (scaled.slopes, scaled.state_names) != (system.slopes, system.state_names):
            return False
        for (old, weights, rest), (new, _, _) in zip(*map(_entries, (system, scaled)), strict=True):
            power = rest + sum(weights.get(name, 0) * p for name, p in units.states.items())
            if new != old * root ** round(2 * power):
                return False
    return all(2 * power == round(2 * power) for power in units.parameters.values())


def _inferred(algorithm: Algorithm, points: Sequence[Point]) -> Units | None:
    """The smallest powers that fit. By Euler's theorem they solve linear equations."""
    from scipy.optimize import linprog

    names = [parameter.name for parameter in algorithm.parameters]
    states = _signals(_system(algorithm, points[0], {}))
    rows, targets = [], []
    for point in points:
        nudged = [_entries(_system(algorithm, point, {name: 1 + _NUDGE})) for name in names]
        plain = _entries(_system(algorithm, point, {}))
        for (entry, weights, rest), *others in zip(plain, *nudged, strict=True):
            if entry:
                growth = [float((other / entry - 1) / _NUDGE) for other, _, _ in others]
                rows.append([*growth, *(-weights[state] for state in states)])
                targets.append(rest)
    equations, slack = np.hstack([rows, np.negative(rows)]), 1e-4
    # Where only a product has units, they go to its first parameter, and to no state.
    costs = np.tile([*np.linspace(1, 1.5, len(names)), *[2] * len(states)], 2)
    sides = np.vstack([equations, -equations]), np.r_[targets, np.negative(targets)] + slack
    found = linprog(costs, *sides, bounds=(0, _LARGEST_POWER))
    if not found.success:
        return None
    powers = (np.round(2 * np.subtract(*np.split(found.x, 2))) / 2 + 0.0).tolist()
    of_states = zip(states, powers[len(names) :], strict=True)
    return Units(dict(zip(names, powers, strict=False)), {n: p for n, p in of_states if p})
