"""Made-up instances around the user's, so that a search cannot learn a few instances by heart.

A neighbour is a tuning instance moved by a part of the difference between two others. Where there
are too few to differ, its q is disturbed instead.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from certifier import InputError
from search.tuning.qp.program import Array, Qp
from search.tuning.qp.reference import Solved, solve_accurately

_REACH = (0.2, 0.9)  # of the difference
_DISTURBANCE = 0.1  # of each term of the gradient
_ATTEMPTS = 5
_WILDEST = 2.0  # times the largest multiplier among the user's: beyond, it is all but infeasible
_BOLD = 4  # every so many neighbours, one goes on until it meets a bound


def neighbour(
    tuned: Sequence[Solved], previous: Sequence[Qp | None], seed: Sequence[int]
) -> Solved | None:
    """One with a solution, if one is found. `previous` has the instance that each starts from.

    Where no bound is ever met, the best penalty is zero, which never solves an instance that meets
    one. So some neighbours are pushed that far.
    """
    random, index = np.random.default_rng(seed), seed[-1] % len(tuned)
    origin, found = tuned[index], None
    is_bold = seed[-1] % _BOLD == 0 and not _meets_a_bound(origin)
    largest = max(abs(each.y).max() for each in tuned)
    move = _move(tuned, origin, random)
    size = 1.0
    for _ in range(2 * _ATTEMPTS if is_bold else _ATTEMPTS):
        try:
            solved = solve_accurately(_moved(origin.qp, move, size))
            if before := previous[index]:
                start = solve_accurately(_moved(before, move, size))
                solved = replace(solved, start=(start.x, start.y))
        except InputError:
            size /= 2
            continue
        if is_bold and not _meets_a_bound(solved):
            found, size = solved, 1.6 * size
        elif is_bold or abs(solved.y).max() <= _WILDEST * largest or largest < 1e-6:
            return solved
        else:
            size /= 2
    return found


def _meets_a_bound(solved: Solved) -> bool:
    qp = solved.qp
    Ax = qp.A @ solved.x
    is_active = abs(solved.y) > np.maximum(np.minimum(Ax - qp.l, qp.u - Ax), 0)
    return bool((is_active & (qp.l < qp.u)).any())


def _move(tuned: Sequence[Solved], origin: Solved, random: np.random.Generator) -> list[Array]:
    """The changes in q, l and u."""
    a, b = (tuned[index].qp for index in random.choice(len(tuned), 2, replace=len(tuned) < 2))
    reach = random.uniform(*_REACH)
    with np.errstate(invalid="ignore"):
        differences = a.q - b.q, a.l - b.l, a.u - b.u
    move = [reach * np.nan_to_num(change, posinf=0, neginf=0) for change in differences]
    if len(tuned) < 4 or not any(change.any() for change in move):
        terms = abs(origin.qp.q) + abs(origin.qp.P @ origin.x)
        move[0] += _DISTURBANCE * terms * random.standard_normal(len(terms))
    return move


def _moved(qp: Qp, move: Sequence[Array], size: float) -> Qp:
    q, low, high = (old + size * step for old, step in zip((qp.q, qp.l, qp.u), move, strict=True))
    return replace(qp, q=q, l=low, u=np.maximum(low, high))
