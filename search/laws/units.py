"""Find how an algorithm's parameters must scale with the strong convexity m, and check it exactly.

Every proof is for m = 1. If the objective is multiplied by a factor c, so are its subgradients. The
iterates stay as they were if each parameter and each state is multiplied by a power of c that makes
up for that. These powers are called units here, as in dimensional analysis. All are multiples of
1/2.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from certifier import Algorithm, InputError, LureSystem

Point = tuple[float, Mapping[str, float]]  # a κ, and parameters that are used there

_FACTOR_ROOTS = (Fraction(2), Fraction(1, 2**10), Fraction(2**10))  # √c for each c that is checked
_DIFFERENCE_STEP = Fraction(1, 2**30)  # relative, for finite differences
_EQUATION_SLACK = 1e-4
_LARGEST_POWER = 8


@dataclass(frozen=True)
class Units:
    """The powers of the strong convexity m by which an algorithm's parameters and states scale."""

    parameters: dict[str, float]  # for every parameter
    states: dict[str, float]  # for the states and linear operators whose power is not 0


class _Signal(NamedTuple):
    """How a vector in an iteration scales with the strong convexity m.

    It scales like the state or linear operator `name`, if there is one, times m^power.
    """

    name: str | None
    power: int = 0


class _Entry(NamedTuple):
    """An entry of an algorithm's matrices, and how it must scale with the strong convexity m.

    It must scale as m^(offset + Σ weight · p), where p is the power of m of each weighted state.
    """

    value: Fraction
    weights: dict[str, int]  # for each state and linear operator
    offset: int


def find_units(algorithm: Algorithm, points: Sequence[Point]) -> Units | None:
    """Return the powers of the strong convexity m by which to scale parameters and states, or None.

    They must keep the iterates as they are for m = 1. The powers that the algorithm declares are
    tried first. If they are wrong, powers are inferred from its matrices. Both are checked at the
    points (pairs of κ and parameters), and at perturbed copies of a few.
    """
    declared = Units({p.name: float(p.m_power) for p in algorithm.parameters}, states={})
    first_and_last_two = [*points[:1], *points[-2:]]
    perturbed = [_perturbed(point, seed) for seed, point in enumerate(first_and_last_two)]

    def hold_everywhere(units: Units) -> bool:
        return all(_units_hold(algorithm, units, point) for point in (*perturbed, *points))

    try:
        if hold_everywhere(declared):
            return declared
        inferred = _infer_units(algorithm, perturbed)
        if inferred and hold_everywhere(inferred):
            return inferred
    except (InputError, ValueError):  # the system is refused, or changes its shape, nearby
        pass
    return None


def _perturbed(point: Point, seed: int) -> Point:
    """Return (κ, parameters) with the parameters moved a little, to remove coincidences.

    No entry of the algorithm's matrices is then 0, or equal to another, by chance.
    """
    kappa, parameters = point
    shifts = np.random.default_rng(seed).uniform(0.01, 0.02, len(parameters)).tolist()
    perturbed = {}
    for (name, value), shift in zip(parameters.items(), shifts, strict=True):
        perturbed[name] = value * (1 - shift) or shift
    return kappa, perturbed


def _system(algorithm: Algorithm, point: Point, factors: Mapping[str, Fraction]) -> LureSystem:
    """Return the algorithm's exact matrices at (κ, parameters), with some parameters multiplied."""
    kappa, values = point
    scaled: dict = {name: Fraction(value) * factors.get(name, 1) for name, value in values.items()}
    return algorithm.exact_system(kappa, scaled, "ozf")


def _states_and_operators(system: LureSystem) -> list[str]:
    return [*system.state_names, *system.linear]


def _entries(system: LureSystem) -> Iterator[_Entry]:
    """Yield each entry of a Lur'e system's [A B; C D], and how it must scale with the objective."""
    states = [_Signal(name) for name in system.state_names]
    arguments = []
    results = []
    for name in system.slopes:
        if name in system.linear:  # an operator keeps the unit of its argument
            arguments.append(_Signal(name))
            results.append(_Signal(name))
        else:  # a function takes a point, and gives a subgradient
            arguments.append(_Signal(None))
            results.append(_Signal(None, power=1))

    names = _states_and_operators(system)
    rows = zip((*system.A, *system.C), (*system.B, *system.D), strict=True)
    for (left, right), written in zip(rows, (*states, *arguments), strict=True):
        for value, read in zip((*left, *right), (*states, *results), strict=True):
            weights = {name: int(name == written.name) - int(name == read.name) for name in names}
            yield _Entry(value, weights, offset=written.power - read.power)


def _units_hold(algorithm: Algorithm, units: Units, point: Point) -> bool:
    """Check exactly that the powers in `units` keep the iterates when the objective is rescaled.

    They do if scaling the parameters by them scales each entry of the algorithm's matrices as the
    states and the subgradients require.
    """
    system = _system(algorithm, point, {})
    for root in _FACTOR_ROOTS:
        factors = {name: root ** round(2 * power) for name, power in units.parameters.items()}
        scaled = _system(algorithm, point, factors)
        if scaled.slopes != system.slopes or scaled.state_names != system.state_names:
            return False
        for old, new in zip(_entries(system), _entries(scaled), strict=True):
            of_states = sum(old.weights.get(name, 0) * p for name, p in units.states.items())
            if new.value != old.value * root ** round(2 * (old.offset + of_states)):
                return False
    return all(2 * power == round(2 * power) for power in units.parameters.values())


def _infer_units(algorithm: Algorithm, points: Sequence[Point]) -> Units | None:
    """Infer from an algorithm's matrices how its parameters and states scale with the objective.

    Return the smallest powers of the strong convexity m that fit, or None if none fit.
    """
    parameters = [parameter.name for parameter in algorithm.parameters]
    states = _states_and_operators(_system(algorithm, points[0], {}))
    rows, targets = _euler_equations(algorithm, points, parameters, states)
    # Where only a product has units, they go to its first parameter, and to no state.
    costs = [*np.linspace(1, 1.5, len(parameters)), *[2] * len(states)]
    solution = _least_l1_solution(rows, targets, costs)
    if solution is None:
        return None
    powers = (np.round(2 * solution) / 2 + 0.0).tolist()  # adding 0.0 removes any −0.0
    state_powers = zip(states, powers[len(parameters) :], strict=True)
    return Units(
        parameters=dict(zip(parameters, powers[: len(parameters)], strict=True)),
        states={name: power for name, power in state_powers if power},
    )


def _euler_equations(
    algorithm: Algorithm, points: Sequence[Point], parameters: Sequence[str], states: Sequence[str]
) -> tuple[list[list[float]], list[int]]:
    """Return linear equations for the powers of m by which the parameters and the states scale.

    m is the strong convexity, and the result is the rows and the right sides. By Euler's theorem on
    homogeneous functions, the power of m in an entry of the algorithm's matrices is the sum over
    the parameters of (the parameter's power) · ∂ log entry/∂ log parameter.
    """
    rows = []
    targets = []
    for point in points:
        stepped = [_system(algorithm, point, {name: 1 + _DIFFERENCE_STEP}) for name in parameters]
        entries = _entries(_system(algorithm, point, {}))
        for entry, *moved in zip(entries, *map(_entries, stepped), strict=True):
            if not entry.value:
                continue
            derivatives = [float((new.value / entry.value - 1) / _DIFFERENCE_STEP) for new in moved]
            rows.append([*derivatives, *(-entry.weights[state] for state in states)])
            targets.append(entry.offset)
    return rows, targets


def _least_l1_solution(
    rows: Sequence[Sequence[float]], targets: Sequence[int], costs: Sequence[float]
) -> np.ndarray | None:
    """Minimise Σ cost · |x| subject to rows · x ≈ targets. Return None if that is infeasible."""
    from scipy.optimize import linprog

    equations = np.hstack([rows, np.negative(rows)])  # in the positive and negative parts of x
    result = linprog(
        np.tile(costs, 2),
        A_ub=np.vstack([equations, -equations]),
        b_ub=np.r_[targets, np.negative(targets)] + _EQUATION_SLACK,
        bounds=(0, _LARGEST_POWER),
    )
    if not result.success:
        return None
    positive, negative = np.split(result.x, 2)
    return positive - negative
