"""Make up new QPs near the user's, so that the search does not overfit a few instances.

A perturbed instance is a training instance whose q, l and u have moved by a part of the difference
between two others. Where there are too few to differ, its q gets random noise.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from certifier import InputError
from search.tuning.qp.problem import Array, Qp
from search.tuning.qp.reference.solution import ReferenceSolution, solve_accurately

_SHARE_OF_DIFFERENCE = (0.2, 0.9)
_NOISE = 0.1  # relative to each term of the gradient
_MIN_INSTANCES_WITHOUT_NOISE = 4
_EXAGGERATION = (0.8, 2.5)  # the multiple of its distance from the median that an instance moves
_ATTEMPTS = 5
_EXAGGERATION_ATTEMPTS = 3
# Times the largest multiplier among the user's instances. Beyond it, one is all but infeasible.
_MAX_MULTIPLIER = 2.0
_SEEK_BOUND_EVERY = 4


class _Direction(NamedTuple):
    """A change of a QP's vectors."""

    q: Array
    lower: Array
    upper: Array


def perturbed(
    training: Sequence[ReferenceSolution], previous: Sequence[Qp | None], seed: int, number: int
) -> ReferenceSolution | None:
    """Return perturbed instance `number` with its solution, or None if no solvable one is found.

    For warm starts, `previous` has the instance before each training instance.

    Where no bound is ever active, the best penalty is zero, which never solves an instance with an
    active bound. So every fourth instance is pushed further until it has one.
    """
    index = number % len(training)
    origin = training[index]
    seeks_bound = number % _SEEK_BOUND_EVERY == 0 and not active_rows(origin).any()
    largest_multiplier = max(abs(sample.y).max() for sample in training)
    direction = _random_direction(training, origin, np.random.default_rng((seed, number)))
    attempts = 2 * _ATTEMPTS if seeks_bound else _ATTEMPTS
    distance = 1.0
    furthest = None
    for _ in range(attempts):
        try:
            solution = solve_accurately(_moved(origin.qp, direction, distance))
            before = previous[index]
            if before:
                start = solve_accurately(_moved(before, direction, distance))
                solution = replace(solution, start=(start.x, start.y))
        except InputError:  # it has no solution
            distance /= 2
            continue
        if seeks_bound:
            if active_rows(solution).any():
                return solution
            furthest = solution
            distance *= 1.6
        elif (
            largest_multiplier == 0 or abs(solution.y).max() <= _MAX_MULTIPLIER * largest_multiplier
        ):
            return solution
        else:
            distance /= 2
    return furthest


def exaggerated(
    training: Sequence[ReferenceSolution], previous: Sequence[Qp | None], seed: int, number: int
) -> ReferenceSolution | None:
    """Return a training instance moved away from the median of all, as a rougher run would give.

    The arguments and the result are those of `perturbed`.
    """
    index = number % len(training)
    distance = np.random.default_rng((seed, number)).uniform(*_EXAGGERATION)
    first = training[0].qp
    median = replace(
        first,
        q=np.median([sample.qp.q for sample in training], axis=0),
        l=np.median([sample.qp.l for sample in training], axis=0),
        u=np.median([sample.qp.u for sample in training], axis=0),
    )

    def solve_moved(qp: Qp) -> ReferenceSolution:
        return solve_accurately(_moved(qp, _difference(qp, median), distance))

    for _ in range(_EXAGGERATION_ATTEMPTS):
        try:
            solution = solve_moved(training[index].qp)
            before = previous[index]
            if before:
                start = solve_moved(before)
                solution = replace(solution, start=(start.x, start.y))
            return solution
        except InputError:  # it has no solution
            distance /= 2
    return None


def active_rows(solution: ReferenceSolution) -> NDArray[np.bool_]:
    """Return, for each row, whether it is an inequality with a non-zero multiplier."""
    return (solution.y != 0) & (solution.qp.l < solution.qp.u)


def _random_direction(
    training: Sequence[ReferenceSolution], origin: ReferenceSolution, random: np.random.Generator
) -> _Direction:
    first, second = random.choice(len(training), 2, replace=len(training) < 2)
    share = random.uniform(*_SHARE_OF_DIFFERENCE)
    difference = _difference(training[first].qp, training[second].qp)
    direction = _Direction(*(share * change for change in difference))
    is_zero = not any(change.any() for change in direction)
    if is_zero or len(training) < _MIN_INSTANCES_WITHOUT_NOISE:
        terms = abs(origin.qp.q) + abs(origin.qp.P @ origin.x)
        noise = _NOISE * terms * random.standard_normal(len(terms))
        return direction._replace(q=direction.q + noise)
    return direction


def _difference(qp: Qp, other: Qp) -> _Direction:
    """Subtract the vectors of two QPs. Where a bound is infinite, the difference is 0."""
    with np.errstate(invalid="ignore"):
        changes = (qp.q - other.q, qp.l - other.l, qp.u - other.u)
    return _Direction(*(np.nan_to_num(change, posinf=0, neginf=0) for change in changes))


def _moved(qp: Qp, direction: _Direction, distance: float) -> Qp:
    lower = qp.l + distance * direction.lower
    upper = qp.u + distance * direction.upper
    return replace(qp, q=qp.q + distance * direction.q, l=lower, u=np.maximum(lower, upper))
