"""Run a configuration of OSQP on instances as a user would, and check each answer's true error."""

import math
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

import numpy as np
from osqp import SolverStatus

from search.cluster.pool import Pool
from search.tuning.compat import with_former_names
from search.tuning.qp import compat
from search.tuning.qp.options import QpOptions
from search.tuning.qp.problem import Qp
from search.tuning.qp.reference.accuracy import constraint_violation, distance_to_solution
from search.tuning.qp.reference.residuals import max_accepted_error
from search.tuning.qp.reference.scales import ProblemScales
from search.tuning.qp.reference.solution import ReferenceSolution
from search.tuning.qp.runtime.backends import Answer, Backend, open_solver
from search.tuning.qp.runtime.codegen import ModuleWriter
from search.tuning.qp.settings import SolverConfig

_MAX_NUMBERS_PER_TASK = 3_000_000  # in the instances that travel to a worker together
_MAX_INSTANCES_PER_TASK = 4000
_WARM_UP_STEPS = 10  # run before a stretch of a warm log, to give it its starting point
_MAX_COMPILER_THREADS = 4
_MAX_ERROR = 1e6  # a larger one, infinity included, is recorded as this


class Status(StrEnum):
    """How a solve ended. The value is what a table shows."""

    SOLVED = "solved"
    WRONG = "wrong"  # OSQP said "solved", but the answer is far from the reference solution
    CALLED_INFEASIBLE = "called infeasible"
    UNFINISHED = "unfinished"  # it reached the limit of iterations
    NO_SOLUTION = "no solution"  # the instance is proven infeasible or unbounded


@with_former_names(compat.RUN_NAMES)
@dataclass(frozen=True, slots=True)
class Run:
    """One solve of one instance.

    `error` is relative, and None without a reference solution. `distance` is the largest |x − x*|,
    where x* is known and unique, and `violation` the largest violation of a constraint. Those two
    are in the user's units.
    """

    status: Status
    iterations_run: int
    seconds: float
    error: float | None
    distance: float | None = None
    violation: float | None = None

    @property
    def has_stopped(self) -> bool:
        """Whether the termination test passed, be the answer right or wrong."""
        return self.status in (Status.SOLVED, Status.WRONG)

    @property
    def iterations(self) -> int | None:
        """The count of iterations if the instance was solved, and else None."""
        return self.iterations_run if self.status is Status.SOLVED else None

    def cost(self, goal: QpOptions) -> float | None:
        """Return the error if the tuning's options have a cap, and else the count of iterations."""
        return self.error if goal.cap else self.iterations


Runs = dict[int, Run]  # by the instance's position


class Method(NamedTuple):
    """A configuration, and the back end in which to run it."""

    config: SolverConfig
    backend: Backend


@dataclass(frozen=True, kw_only=True)
class _Task:
    """Instances that one solver runs in their order, with all that a worker needs for it."""

    source: str  # of the exported module
    backend: Backend
    matrices_vary: bool
    scales: ProblemScales
    options: QpOptions
    max_unsolved: float
    instances: dict[int, tuple[Qp, ReferenceSolution | None]]  # by position, warm-up included
    wanted: Sequence[int]  # the positions whose runs are returned


@dataclass(frozen=True)
class Evaluator:
    """Runs configurations of OSQP on a list of instances, in parallel where it can.

    Attributes
    ----------
    references : list
        The accurate solution of each instance, or None where it is not known.
    splits_warm_logs : bool
        Whether a long warm-started log may be cut into tasks, each with a few warm-up steps.
    max_unsolved : float
        A task stops after this many unfinished solves, and counts the rest as unfinished.
    """

    instances: Sequence[Qp]
    references: Sequence[ReferenceSolution | None]
    writer: ModuleWriter
    matrices_vary: bool
    pool: Pool
    splits_warm_logs: bool = True
    max_unsolved: float = math.inf

    def run(self, config: SolverConfig, backend: Backend, positions: Iterable[int]) -> Runs:
        (runs,) = self.run_all([Method(config, backend)], positions)
        return runs

    def run_all(self, methods: Sequence[Method], positions: Iterable[int]) -> list[Runs]:
        """Run each method on the instances at these positions, and return the runs of each."""
        wanted = sorted(positions)
        compiled: list[tuple[int, _Task]] = []
        interpreted: list[tuple[int, _Task]] = []
        for index, method in enumerate(methods):
            queue = compiled if method.backend.is_compiled else interpreted
            queue += [(index, task) for task in self._tasks(method, wanted)]

        # C runs in this process, since the nodes of a cluster need have no compiler.
        with ThreadPoolExecutor(min(self.pool.workers, _MAX_COMPILER_THREADS)) as threads:
            finished = list(threads.map(_run_task, [task for _, task in compiled]))
        finished += self.pool.map(_run_task, [task for _, task in interpreted])

        results: list[Runs] = [{} for _ in methods]
        for (index, _), runs in zip(compiled + interpreted, finished, strict=True):
            results[index] |= runs
        return results

    def _tasks(self, method: Method, wanted: Sequence[int]) -> list[_Task]:
        size = len(self._with_warm_up(wanted))
        if not method.backend.is_compiled:
            size = self._task_size(size)
        source = self.writer.module(method.config)
        tasks = []
        for start in range(0, len(wanted), size):
            part = wanted[start : start + size]
            instances = {
                position: (self.instances[position], self.references[position])
                for position in self._with_warm_up(part)
            }
            task = _Task(
                source=source,
                backend=method.backend,
                matrices_vary=self.matrices_vary,
                scales=self.writer.scales,
                options=self.writer.options,
                max_unsolved=self.max_unsolved,
                instances=instances,
                wanted=part,
            )
            tasks.append(task)
        return tasks

    def _with_warm_up(self, positions: Sequence[int]) -> list[int]:
        """Return the positions in order, and with warm starts also the few steps before each."""
        steps = _WARM_UP_STEPS if self.writer.options.is_warm else 0
        needed: set[int] = set()
        for position in positions:
            needed.update(range(max(0, position - steps), position + 1))
        return sorted(needed)

    def _task_size(self, count: int) -> int:
        """Return how many of `count` instances go into one task.

        Where a warm log is cut changes its runs, so that must not depend on the number of workers.
        """
        first = self.instances[0]
        numbers = len(first.q) + 2 * len(first.l)
        if self.matrices_vary:
            numbers += first.P.nnz + first.A.nnz
        fitting = _MAX_NUMBERS_PER_TASK / numbers
        largest = int(np.clip(fitting, 4 * _WARM_UP_STEPS, _MAX_INSTANCES_PER_TASK))
        if not self.writer.options.is_warm:
            return min(largest, math.ceil(count / self.pool.workers))
        return largest if self.splits_warm_logs else count


def _run_task(task: _Task) -> Runs:
    runs: Runs = {}
    unfinished = 0
    with open_solver(task.backend, task.source, task.matrices_vary) as solve:
        for position, (qp, reference) in task.instances.items():
            if unfinished < task.max_unsolved:  # beyond that, the last run stands for the rest
                run = _checked_run(solve(qp), qp, reference, task)
            runs[position] = run
            unfinished += run.status is Status.UNFINISHED
    return {position: runs[position] for position in task.wanted}


def _checked_run(answer: Answer, qp: Qp, reference: ReferenceSolution | None, task: _Task) -> Run:
    error = None
    if reference is not None and reference.is_accurate:
        error = min(task.scales.error(reference, answer.x), _MAX_ERROR)
    distance = distance_to_solution(reference, answer.x)

    if answer.says_infeasible:
        status = Status.CALLED_INFEASIBLE
    elif answer.status is not SolverStatus.OSQP_SOLVED:
        status = Status.UNFINISHED
    elif _is_wrong(error, distance, task.options):
        status = Status.WRONG
    else:
        status = Status.SOLVED
    violation = constraint_violation(qp, answer.x)
    return Run(status, answer.iterations, answer.seconds, error, distance, violation)


def _is_wrong(error: float | None, distance: float | None, options: QpOptions) -> bool:
    if options.max_error is not None and distance is not None:
        return distance > options.max_error
    return error is not None and error > max_accepted_error(options.tolerance)


def count_with_status(runs: Runs, status: Status) -> int:
    return sum(run.status is status for run in runs.values())
