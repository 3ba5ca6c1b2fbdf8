"""Made-up instances around the user's, so that a search cannot learn a few instances by heart.

A neighbour is a tuning instance moved by a part of the difference between two others. Where there
are too few to differ, its q is disturbed instead.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from certifier import InputError
from search.tuning.problems.qp.model import Array, Qp
from search.tuning.problems.qp.reference import Solved, solve_accurately

_REACH = (0.2, 0.9)  # of the difference
_DISTURBANCE = 0.1  # of each term of the gradient
_ATTEMPTS = 3
_WILDEST = 2.0  # times the largest multiplier among the user's: beyond, it is all but infeasible


def neighbour(
    tuned: Sequence[Solved], previous: Sequence[Qp | None], seed: Sequence[int]
) -> Solved | None:
    """One with a solution, if one is found. `previous` has the instance that each starts from."""
    random = np.random.default_rng(seed)
    largest = max(abs(each.y).max() for each in tuned)
    for attempt in range(_ATTEMPTS):
        index = seed[-1] % len(tuned)
        move = _move(tuned, tuned[index], random, 0.5**attempt)
        try:
            solved = solve_accurately(_moved(tuned[index].qp, move))
            if before := previous[index]:
                start = solve_accurately(_moved(before, move))
                solved = replace(solved, start=(start.x, start.y))
        except InputError:
            continue
        if abs(solved.y).max() <= _WILDEST * largest or largest < 1e-6:
            return solved
    return None


def _move(
    tuned: Sequence[Solved], origin: Solved, random: np.random.Generator, size: float
) -> list[Array]:
    """The changes in q, l and u."""
    a, b = (tuned[index].qp for index in random.choice(len(tuned), 2, replace=len(tuned) < 2))
    reach = size * random.uniform(*_REACH)
    with np.errstate(invalid="ignore"):
        differences = a.q - b.q, a.l - b.l, a.u - b.u
    move = [reach * np.nan_to_num(change, posinf=0, neginf=0) for change in differences]
    if len(tuned) < 4 or not any(change.any() for change in move):
        terms = abs(origin.qp.q) + abs(origin.qp.P @ origin.x)
        move[0] += size * _DISTURBANCE * terms * random.standard_normal(len(terms))
    return move


def _moved(qp: Qp, move: Sequence[Array]) -> Qp:
    low = qp.l + move[1]
    return replace(qp, q=qp.q + move[0], l=low, u=np.maximum(low, qp.u + move[2]))
