"""Solve many quadratic programs accurately on the workers, and report those without a solution."""

import itertools
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from certifier import InputError
from search.cluster.pool import Pool
from search.tuning.qp.problem import Qp
from search.tuning.qp.reference.solution import (
    NoSolution,
    ReferenceSolution,
    solve_accurately,
    with_uniqueness,
)

MAX_REFERENCES = 1000  # a longer log gets this many, and more only where they are needed
_MAX_INSTANCES_PER_TASK = 50

References = list[ReferenceSolution | None]  # by position; None where there is none yet


def evenly_spaced(count: int, at_most: int = MAX_REFERENCES) -> list[int]:
    """Return all positions from 0 to count − 1, or `at_most` of them at even distances."""
    return sorted({round(position) for position in np.linspace(0, count - 1, min(count, at_most))})


def add_references(
    instances: Sequence[Qp], references: References, positions: Sequence[int], pool: Pool
) -> dict[int, NoSolution]:
    """Solve the QPs at these positions accurately, and put their solutions into `references`.

    Return, by position, the error of each instance that is infeasible or unbounded.
    """
    missing = [position for position in dict.fromkeys(positions) if not references[position]]
    size = max(1, min(_MAX_INSTANCES_PER_TASK, len(missing) // pool.workers))
    tasks = [
        [instances[position] for position in missing[start : start + size]]
        for start in range(0, len(missing), size)
    ]
    results = itertools.chain.from_iterable(pool.map(_solve_each, tasks))
    unsolvable = {}
    for position, result in zip(missing, results, strict=True):
        if isinstance(result, NoSolution):
            unsolvable[position] = result
        else:
            references[position] = replace(result, qp=instances[position])  # not a worker's copy
    return unsolvable


def _solve_each(instances: Sequence[Qp]) -> list[ReferenceSolution | NoSolution]:
    results: list[ReferenceSolution | NoSolution] = []
    for qp in instances:
        try:
            results.append(with_uniqueness(solve_accurately(qp)))
        except NoSolution as error:
            results.append(error.with_traceback(None))
    return results


def unsolvable_error(unsolvable: Mapping[int, NoSolution], count: int) -> InputError:
    """Return one error that names all the infeasible or unbounded QPs, out of `count` in all."""
    if len(unsolvable) == 1:
        (error,) = unsolvable.values()
        if count == 1:
            return InputError(str(error))
        return InputError(f"{error}; --skip-infeasible leaves it out")

    kinds = Counter(error.kind for error in unsolvable.values())
    totals = " and ".join(f"{number:,} {kind}" for kind, number in kinds.items())
    names = []
    for first, last in consecutive_ranges(sorted(unsolvable)):
        if first == last:
            names.append(unsolvable[first].name)
        else:
            names.append(f"{unsolvable[first].name} to {unsolvable[last].name}")
    advice = "--skip-infeasible leaves them out"
    if len(unsolvable) == count:
        advice = "nothing is left to tune"
    return InputError(f"of the {count:,} instances, {totals}: {', '.join(names)}; {advice}")


def consecutive_ranges(numbers: Sequence[int]) -> list[tuple[int, int]]:
    """Group sorted numbers into pairs (first, last). Only three or more in a row form a range.

    For example, [1, 2, 3, 7, 8] gives [(1, 3), (7, 7), (8, 8)].
    """
    groups: list[list[int]] = []
    for number in numbers:
        if groups and groups[-1][-1] == number - 1:
            groups[-1].append(number)
        else:
            groups.append([number])
    ranges = []
    for group in groups:
        if len(group) >= 3:
            ranges.append((group[0], group[-1]))
        else:
            ranges.extend((number, number) for number in group)
    return ranges
