"""Differential evolution in the unit cube (Storn and Price's best/1/bin), a generation at a time.

SciPy's costs as much as our objective does, and cannot tell it the merit that a point has to beat.
This one draws its random numbers in SciPy's order, so that a seed keeps giving the same floor.
"""

from collections.abc import Callable

import numpy as np

from certifier.support.floats import Floats

_MEMBERS, _GENERATIONS = 10, 60  # for each dimension
_CROSSOVER = 0.9
_SETTLED = 1e-6  # the standard deviation of the members' merits


def evolve(
    merits_of: Callable[[Floats, Floats], Floats], dimension: int, random: np.random.Generator
) -> Floats:
    """The point with the least merit found.

    `merits_of(points, to_beat)` need not be exact for a point that loses: any merit above the one
    to beat will do.
    """
    members = _latin_hypercube(_MEMBERS * dimension, dimension, random)
    merits = merits_of(members, np.full(len(members), np.inf))
    _put_best_first(members, merits)
    order = list(range(len(members)))
    for _ in range(_GENERATIONS * dimension):
        rivals = _rivals(members, order, random)
        rival_merits = merits_of(rivals, merits)
        wins = rival_merits <= merits
        members[wins], merits[wins] = rivals[wins], rival_merits[wins]
        _put_best_first(members, merits)
        if np.isfinite(merits).all() and merits.std() <= _SETTLED:
            break
    return members[0]


def _latin_hypercube(count: int, dimension: int, random: np.random.Generator) -> Floats:
    corners = np.linspace(0, 1, count, endpoint=False)[:, None]
    samples = corners + 1 / count * random.uniform(size=(count, dimension))
    return np.column_stack([column[random.permutation(count)] for column in samples.T])


def _rivals(members: Floats, order: list[int], random: np.random.Generator) -> Floats:
    """For each member: the best one, moved by the difference of two others, and crossed with it."""
    count, dimension = members.shape
    scale = random.uniform(0.5, 1)
    ones, others = [], []
    for member in range(count):
        random.shuffle(order)
        first, second, spare = order[:3]
        if first == member:
            first, second = second, spare
        ones.append(first)
        others.append(spare if second == member else second)
    mutants = members[0] + scale * (members[ones] - members[others])
    always_taken = random.integers(dimension, size=count)
    is_taken = random.uniform(size=members.shape) < _CROSSOVER
    is_taken[np.arange(count), always_taken] = True
    rivals = np.where(is_taken, mutants, members)
    is_outside = (rivals < 0) | (rivals > 1)
    rivals[is_outside] = random.uniform(size=np.count_nonzero(is_outside))
    return rivals


def _put_best_first(members: Floats, merits: Floats) -> None:
    best = int(merits.argmin())
    if best:
        members[[0, best]], merits[[0, best]] = members[[best, 0]], merits[[best, 0]]
