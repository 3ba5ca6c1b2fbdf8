"""Minimise a function on the unit cube by differential evolution (Storn and Price's best/1/bin).

A whole generation is evaluated in one call. SciPy's implementation is not used, because its
overhead is as large as the cost of our objective, and it cannot tell the objective which value a
point has to beat. Random numbers are drawn in SciPy's order, so that a seed gives the result that
stored sweeps have for it.
"""

from collections.abc import Callable

import numpy as np

from certifier.support.floats import Floats

_MEMBERS_PER_DIMENSION = 10
_GENERATIONS_PER_DIMENSION = 60
_MUTATION_SCALES = (0.5, 1)  # each generation draws its scale from this interval
_CROSSOVER_PROBABILITY = 0.9
_TOLERANCE = 1e-6  # on the standard deviation of the population's costs


def minimize(
    objective: Callable[[Floats, Floats], Floats], dimension: int, random: np.random.Generator
) -> Floats:
    """Return the point of the unit cube with the lowest cost that differential evolution finds.

    `objective(points, costs_to_beat)` returns a cost for each row of `points`. The cost need not
    be exact for a point that loses: any value above its cost to beat will do.
    """
    population = _latin_hypercube(_MEMBERS_PER_DIMENSION * dimension, dimension, random)
    costs = objective(population, np.full(len(population), np.inf))
    _put_best_first(population, costs)
    indices = list(range(len(population)))
    for _ in range(_GENERATIONS_PER_DIMENSION * dimension):
        mutants = _mutate(population, indices, random)
        candidates = _cross_over(population, mutants, random)
        candidate_costs = objective(candidates, costs)
        is_better = candidate_costs <= costs
        population[is_better] = candidates[is_better]
        costs[is_better] = candidate_costs[is_better]
        _put_best_first(population, costs)
        if np.isfinite(costs).all() and costs.std() <= _TOLERANCE:
            break
    return population[0]


def _latin_hypercube(count: int, dimension: int, random: np.random.Generator) -> Floats:
    """Return `count` random points, with one in each of `count` equal slices of every axis."""
    corners = np.linspace(0, 1, count, endpoint=False)[:, None]
    samples = corners + 1 / count * random.uniform(size=(count, dimension))
    return np.column_stack([column[random.permutation(count)] for column in samples.T])


def _mutate(population: Floats, indices: list[int], random: np.random.Generator) -> Floats:
    """Return a mutant for each member: best + scale · (a − b), for two other random members.

    The best member is the first row. `indices` lists the rows, and is shuffled in place.
    """
    scale = random.uniform(*_MUTATION_SCALES)
    added = []
    subtracted = []
    for member in range(len(population)):
        random.shuffle(indices)
        first, second, spare = indices[:3]
        if first == member:
            first = second
            second = spare
        elif second == member:
            second = spare
        added.append(first)
        subtracted.append(second)
    return population[0] + scale * (population[added] - population[subtracted])


def _cross_over(population: Floats, mutants: Floats, random: np.random.Generator) -> Floats:
    """Return each member with some of its coordinates, at least one, taken from its mutant.

    A coordinate that falls outside [0, 1] is drawn again uniformly.
    """
    count, dimension = population.shape
    always_taken = random.integers(dimension, size=count)
    is_taken = random.uniform(size=population.shape) < _CROSSOVER_PROBABILITY
    is_taken[np.arange(count), always_taken] = True
    candidates = np.where(is_taken, mutants, population)
    is_outside = (candidates < 0) | (candidates > 1)
    candidates[is_outside] = random.uniform(size=np.count_nonzero(is_outside))
    return candidates


def _put_best_first(population: Floats, costs: Floats) -> None:
    """Swap the member with the lowest cost into the first row, in both arrays."""
    best = int(costs.argmin())
    if best != 0:
        population[[0, best]] = population[[best, 0]]
        costs[[0, best]] = costs[[best, 0]]
