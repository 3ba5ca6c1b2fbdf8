"""Made-up instances around the user's, so that a search cannot learn a few instances by heart.

A neighbour is a tuning instance moved by a part of the difference between two others. Where there
are too few to differ, its q is disturbed instead.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from certifier import InputError
from search.tuning.qp.problem import Array, Qp
from search.tuning.qp.reference.solution import ReferenceSolution, solve_accurately

_REACH = (0.2, 0.9)  # of the difference
_DISTURBANCE = 0.1  # of each term of the gradient
_EXAGGERATION = (0.8, 2.5)  # of the distance from the middle, which is added to it
_ATTEMPTS = 5
_WILDEST = 2.0  # times the largest multiplier among the user's: beyond, it is all but infeasible
_BOLD = 4  # every so many neighbours, one goes on until it meets a bound


def neighbour(
    tuned: Sequence[ReferenceSolution], previous: Sequence[Qp | None], seed: Sequence[int]
) -> ReferenceSolution | None:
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
        elif is_bold or abs(solved.y).max() <= _WILDEST * largest or not largest:
            return solved
        else:
            size /= 2
    return found


def exaggerated(
    tuned: Sequence[ReferenceSolution], previous: Sequence[Qp | None], seed: Sequence[int]
) -> ReferenceSolution | None:
    """An instance that lies further from the middle of the others, as in a rougher run."""
    index, stretch = seed[-1] % len(tuned), np.random.default_rng(seed).uniform(*_EXAGGERATION)
    middle = [np.median([getattr(each.qp, name) for each in tuned], axis=0) for name in "qlu"]

    def stretched(qp: Qp) -> ReferenceSolution:
        with np.errstate(invalid="ignore"):
            away = [getattr(qp, name) - centre for name, centre in zip("qlu", middle, strict=True)]
        return solve_accurately(
            _moved(qp, [np.nan_to_num(v, posinf=0, neginf=0) for v in away], stretch)
        )

    for _ in range(3):
        try:
            solved = stretched(tuned[index].qp)
            start = stretched(before) if (before := previous[index]) else None
            return replace(solved, start=(start.x, start.y) if start else None)
        except InputError:
            stretch /= 2
    return None


def _meets_a_bound(solved: ReferenceSolution) -> bool:
    return bool(active_rows(solved).any())


def _move(
    tuned: Sequence[ReferenceSolution], origin: ReferenceSolution, random: np.random.Generator
) -> list[Array]:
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


def active_rows(solved: ReferenceSolution) -> NDArray[np.bool_]:
    """The inequalities that have a multiplier."""
    return (solved.y != 0) & (solved.qp.l < solved.qp.u)
