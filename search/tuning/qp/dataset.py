"""The user's instances: checked against each other, solved for reference, and split."""

import itertools
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from certifier import InputError
from search.cluster.pool import Pool
from search.tuning.driver import fingerprint
from search.tuning.qp.options import QpOptions
from search.tuning.qp.problem import Qp
from search.tuning.qp.reference.residuals import ProblemScales
from search.tuning.qp.reference.solution import (
    NoSolution,
    ReferenceSolution,
    check_convex,
    solve_accurately,
    with_uniqueness,
)
from search.tuning.qp.runtime.backends import MODULE
from search.tuning.qp.runtime.codegen import Exporter
from search.tuning.qp.runtime.evaluation import Evaluator, Runs
from search.tuning.qp.runtime.sparsity import widened
from search.tuning.qp.settings import SolverConfig, Termination
from search.tuning.split import Split, draw
from search.workspace.progress import say

FEW = 72  # so many instances are all looked at in every trial; more are a log
MOST_REFERENCES = 1000  # that are solved as a matter of course
_STRETCHES, _SHORTEST = 15, 5


@dataclass(frozen=True)
class QpFamily:
    """`tuned` and `held_out` are positions in `instances`. A repeated one may be in neither.

    `solved` has the reference solutions, and None where a long log has none yet. `survey` has the
    runs of OSQP's defaults, and `skipped` says why each instance that was left out has no solution.
    """

    instances: Sequence[Qp]
    solved: list[ReferenceSolution | None]
    tuned: Sequence[int]
    held_out: Sequence[int]
    exporter: Exporter
    survey: Runs
    skipped: Sequence[str]

    @property
    def split(self) -> Split:
        return Split(self.tuned, self.held_out)

    @cached_property
    def is_shared(self) -> bool:
        """Whether all have one P and A."""
        return have_one_matrix(self.instances)

    @cached_property
    def is_equality(self) -> Any:
        """For each row, whether it is an equality in every instance."""
        first = self.instances[0]
        rows = np.flatnonzero(first.l == first.u)
        for qp in self.instances:
            rows = rows[qp.l[rows] == qp.u[rows]]
        return np.isin(np.arange(len(first.l)), rows)

    @cached_property
    def has_noisy_row(self) -> bool:
        """Whether rounding has left a row without entries with a bound such as −1e-17."""
        rows = np.flatnonzero(abs(self.instances[0].A).sum(axis=1) == 0)
        wrong = ((qp.l[rows] > 0) | (qp.u[rows] < 0) for qp in self.instances)
        return bool(len(rows)) and any(map(np.any, wrong))

    def bench(self, pool: Pool) -> Evaluator:
        return Evaluator(self.instances, self.solved, self.exporter, not self.is_shared, pool)

    def samples(self, positions: Sequence[int], pool: Pool) -> list[ReferenceSolution]:
        """These instances with their solutions, and if they start warm, with the one before."""
        is_warm = self.exporter.goal.is_warm
        before = [max(0, position - 1) for position in positions] if is_warm else []
        add_references(self.instances, self.solved, [*positions, *before], pool)
        samples = []
        for position in positions:
            previous = self.solved[position - 1] if is_warm and position else None
            if solved := self.solved[position]:
                samples.append(
                    replace(solved, start=(previous.x, previous.y) if previous else None)
                )
        return samples


def gather(
    instances: Sequence[Qp], goal: QpOptions, seed: int, skip_infeasible: bool, pool: Pool
) -> QpFamily:
    """Refuses instances that do not fit the first, or that have no solution."""
    instances, count = alike(instances), len(instances)
    if goal.is_warm and count == 1:
        raise InputError("warm starts need a sequence of instances; give several")
    solved: list[ReferenceSolution | None] = [None] * count
    faults = add_references(instances, solved, evenly(count, FEW), pool)
    if not any(solved):
        faults |= add_references(instances, solved, range(count), pool)
    if not any(solved) or count <= FEW:
        refuse(faults, count, skip_infeasible and any(solved))
    sizes = ProblemScales.of([*filter(None, solved)])

    def exporter_of(some: Sequence[Qp]) -> Exporter:
        return Exporter(widened(some[0].arrays, some), some[0].blocks, sizes, goal)

    # The defaults find the hard steps. In a long log they also find those without a solution.
    kept = [position for position in range(count) if position not in faults]
    surveyed = [instances[position] for position in kept]
    if count > MOST_REFERENCES:
        say(f"Running OSQP's defaults on all {count:,} instances")
    plain = replace(goal, cap=None)
    exporter = replace(exporter_of(surveyed), goal=plain)
    bench = Evaluator(
        surveyed, [solved[k] for k in kept], exporter, not have_one_matrix(surveyed), pool
    )
    defaults = SolverConfig.defaults(
        len(instances[0].l), Termination.for_family(goal.tolerance, sizes), plain
    )
    survey = {kept[k]: run for k, run in bench.run(defaults, MODULE, range(len(kept))).items()}
    doubted = [position for position, run in survey.items() if run.iterations is None]
    faults |= add_references(instances, solved, doubted, pool)
    refuse(faults, count, skip_infeasible)

    kept = [position for position in kept if position not in faults]
    instances, solved = [instances[k] for k in kept], [solved[k] for k in kept]
    tuned, held_out = _split(instances, goal.is_warm, seed)
    if goal.cap:  # an error needs a reference
        add_references(instances, solved, evenly(len(instances)), pool)
        tuned, held_out = ([k for k in part if solved[k]] for part in (tuned, held_out))
    survey = {position: survey[given] for position, given in enumerate(kept)}
    skipped = [str(faults[position]) for position in sorted(faults)]
    return QpFamily(instances, solved, tuned, held_out, exporter_of(instances), survey, skipped)


def alike(given: Sequence[Qp]) -> list[Qp]:
    """The instances, which must be convex and of one shape."""
    instances: list[Qp] = []
    for qp in given:
        first = instances[0] if instances else qp
        if (qp.A.shape, qp.blocks) != (first.A.shape, first.blocks):
            raise InputError(
                f"{qp.name}: {_shape(qp)}, but {first.name} has {_shape(first)}; "
                "tune each shape by itself"
            )
        if not instances or not qp.shares_matrices_with(first):
            check_convex(qp)
        elif not have_one_matrix([first, qp]):
            qp = replace(qp, P=first.P, A=first.A)
        instances.append(qp)
    return instances


def have_one_matrix(instances: Sequence[Qp]) -> bool:
    return all(qp.P is instances[0].P and qp.A is instances[0].A for qp in instances)


def evenly(count: int, most: int = MOST_REFERENCES) -> list[int]:
    """All positions, or so many at even distances."""
    return sorted({round(place) for place in np.linspace(0, count - 1, min(count, most))})


def add_references(
    instances: Sequence[Qp],
    solved: list[ReferenceSolution | None],
    positions: Sequence[int],
    pool: Pool,
) -> dict[int, NoSolution]:
    """Fill these places of `solved`, and return why some have no solution."""
    missing = [position for position in dict.fromkeys(positions) if not solved[position]]
    size = max(1, min(50, len(missing) // pool.workers))
    parts = [missing[start : start + size] for start in range(0, len(missing), size)]
    results = pool.map(_references, [[instances[position] for position in part] for part in parts])
    faults = {}
    for position, result in zip(missing, itertools.chain(*results), strict=True):
        if isinstance(result, NoSolution):
            faults[position] = result
        else:
            solved[position] = replace(result, qp=instances[position])  # not a worker's copy
    return faults


def _references(instances: Sequence[Qp]) -> list[ReferenceSolution | NoSolution]:
    results: list[ReferenceSolution | NoSolution] = []
    for qp in instances:
        try:
            results.append(with_uniqueness(solve_accurately(qp)))
        except NoSolution as fault:
            results.append(fault.with_traceback(None))
    return results


def refuse(faults: dict[int, NoSolution], count: int, may_skip: bool) -> None:
    """Names every instance without a solution at once; a run of them by its ends."""
    if not faults or may_skip:
        return
    first = faults[min(faults)]
    if len(faults) == 1:
        raise InputError(f"{first}; --skip-infeasible leaves it out" if count > 1 else str(first))
    kinds = " and ".join(
        f"{n:,} {kind}" for kind, n in Counter(f.kind for f in faults.values()).items()
    )
    mend = "--skip-infeasible leaves them out" if len(faults) < count else "nothing is left to tune"
    names = {
        position: str(fault).partition(f": {fault.kind}")[0] for position, fault in faults.items()
    }
    runs = (f"{names[a]} to {names[b]}" if b > a else names[a] for a, b in runs_of(sorted(faults)))
    raise InputError(f"of the {count:,} instances, {kinds}: {', '.join(runs)}; {mend}")


def runs_of(numbers: Sequence[int]) -> list[tuple[int, int]]:
    """The first and the last of each run of three or more, and each other number twice."""
    runs = []
    for _, group in itertools.groupby(enumerate(numbers), lambda pair: pair[1] - pair[0]):
        run = [number for _, number in group]
        runs += [(run[0], run[-1])] if len(run) > 2 else [(number, number) for number in run]
    return runs


def data_mark(instances: Sequence[Qp]) -> str:
    """The hash by which a folder knows its instances."""
    return fingerprint(np.array(_marks(instances), dtype="S"))


def _marks(instances: Sequence[Qp]) -> list[str]:
    marks, matrices, last = [], [], None
    for qp in instances:
        if last is None or not have_one_matrix([last, qp]):
            last, matrices = qp, [array for name, array in qp.arrays.items() if "_" in name]
        marks.append(fingerprint(*matrices, qp.q, qp.l, qp.u))
    return marks


def _split(instances: Sequence[Qp], is_warm: bool, seed: int) -> tuple[list[int], list[int]]:
    """A third is held out. Neighbouring steps of a log are alike, so they go in whole stretches."""
    positions = [*range(len(instances))]
    if len(instances) <= FEW:
        marks = _marks(instances)
        positions = [position for position in positions if marks.index(marks[position]) == position]
    count = len(positions)
    if is_warm or count > FEW:
        count = min(count, max(3, min(count // _SHORTEST, _STRETCHES)))
    stretches = [stretch.tolist() for stretch in np.array_split(positions, count)]
    tuned, held_out = draw(range(count), count - (count + 1) // 3, seed)
    return [k for part in tuned for k in stretches[part]], [
        k for part in sorted(held_out) for k in stretches[part]
    ]


def _shape(qp: Qp) -> str:
    blocks = ", ".join(f"{rows} of {name}" for name, rows in qp.blocks.items())
    size = f"{qp.A.shape[1]} variables and {qp.A.shape[0]} rows"
    return f"{size} ({blocks})" if blocks else size
