"""Running what is handed out on instances, in their order, and checking its answers."""

import math
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from search.cluster.pool import Pool
from search.tuning.measurement import TIME, Measurement, mean
from search.tuning.qp.options import QpOptions
from search.tuning.qp.problem import Qp
from search.tuning.qp.reference.residuals import ProblemScales, wrong_beyond
from search.tuning.qp.reference.solution import ReferenceSolution
from search.tuning.qp.runtime.backends import MODULE, PLAIN, Answer, solver_in
from search.tuning.qp.runtime.codegen import Exporter
from search.tuning.qp.settings import SolverConfig

_TASK_NUMBERS, _MOST_STEPS = 3_000_000, 4000  # of the instances that travel in one task
_LEAD_IN = 10  # steps that are run before a warm stretch, to give it its start
_COMPILED_AT_ONCE = 4
_WORST_ERROR = 1e6


@dataclass(frozen=True, slots=True)
class Run:
    """One method on one instance. `error` is None where there is no reference solution."""

    ending: str  # solved, wrong, called infeasible, or unfinished
    steps: int
    seconds: float
    error: float | None

    @property
    def iterations(self) -> int | None:
        """The count at the method's own stop, if that was at a right answer."""
        return self.steps if self.ending == "solved" else None

    def cost(self, goal: QpOptions) -> float | None:
        return self.error if goal.cap else self.iterations


Runs = dict[int, Run]  # by the instance's position


@dataclass(frozen=True)
class _Task:
    source: str
    place: str
    matrices_vary: bool
    sizes: ProblemScales
    goal: QpOptions
    steps: Sequence[tuple[Qp, ReferenceSolution | None]]
    patience: float


@dataclass(frozen=True)
class Evaluator:
    """Instances, with the reference solutions that are known, on which deliveries are run."""

    instances: Sequence[Qp]
    solved: Sequence[ReferenceSolution | None]
    exporter: Exporter
    matrices_vary: bool
    pool: Pool
    is_whole: bool = False  # whether a warm log is never cut into tasks
    patience: float = math.inf  # unfinished runs, after which a task takes the rest for unfinished

    def run(self, delivery: SolverConfig, place: str, positions: Iterable[int]) -> Runs:
        return self.run_all([(delivery, place)], positions)[0]

    def run_all(
        self, methods: Sequence[tuple[SolverConfig, str]], positions: Iterable[int]
    ) -> list[Runs]:
        """Python runs on the workers. C runs here, since a cluster need have no compiler."""
        wanted = sorted(positions)
        order = self._with_lead_ins(wanted)
        plans = []
        for delivery, place in methods:
            size = self._steps_a_task(len(order)) if place in (MODULE, PLAIN) else len(order)
            parts = [wanted[start : start + size] for start in range(0, len(wanted), size)]
            source = self.exporter.module(delivery)
            plans.append([(part, self._task(source, place, part)) for part in parts])
        tasks = [task for plan in plans for _, task in plan]
        with ThreadPoolExecutor(min(self.pool.workers, _COMPILED_AT_ONCE)) as threads:
            in_c = iter([*threads.map(_run, [t for t in tasks if t.place not in (MODULE, PLAIN)])])
        in_python = iter(self.pool.map(_run, [t for t in tasks if t.place in (MODULE, PLAIN)]))
        results: list[Runs] = [{} for _ in plans]
        for runs, plan in zip(results, plans, strict=True):
            for part, task in plan:
                found = next(in_python if task.place in (MODULE, PLAIN) else in_c)
                by_position = dict(zip(self._with_lead_ins(part), found, strict=True))
                runs |= {position: by_position[position] for position in part}
        return results

    def _task(self, source: str, place: str, positions: Sequence[int]) -> _Task:
        steps = [(self.instances[k], self.solved[k]) for k in self._with_lead_ins(positions)]
        exporter = self.exporter
        return _Task(
            source, place, self.matrices_vary, exporter.sizes, exporter.goal, steps, self.patience
        )

    def _with_lead_ins(self, positions: Sequence[int]) -> list[int]:
        lead = _LEAD_IN if self.exporter.goal.is_warm else 0
        return sorted({before for k in positions for before in range(max(0, k - lead), k + 1)})

    def _steps_a_task(self, steps: int) -> int:
        """A warm log is cut only if it is long, and then in the same way on any workers."""
        first = self.instances[0]
        numbers = len(first.q) + 2 * len(first.l)
        numbers += first.P.nnz + first.A.nnz if self.matrices_vary else 0
        fitting = int(np.clip(_TASK_NUMBERS / numbers, 4 * _LEAD_IN, _MOST_STEPS))
        if self.exporter.goal.is_warm:
            return steps if self.is_whole else fitting
        return min(fitting, math.ceil(steps / self.pool.workers))


def _run(task: _Task) -> list[Run]:
    runs: list[Run] = []
    unfinished = 0
    with solver_in(task.place, task.source, task.matrices_vary) as solve:
        for qp, truth in task.steps:
            runs.append(
                _checked(solve(qp), truth, task) if unfinished < task.patience else runs[-1]
            )
            unfinished += runs[-1].ending == "unfinished"
    return runs


def _checked(answer: Answer, truth: ReferenceSolution | None, task: _Task) -> Run:
    is_known = truth is not None and truth.is_accurate
    error = min(task.sizes.error(truth, answer.x), _WORST_ERROR) if truth and is_known else None
    ending = "called infeasible" if "INFEASIBLE" in answer.status else "unfinished"
    if answer.status == "OSQP_SOLVED":
        ending = "wrong" if (error or 0) > wrong_beyond(task.goal.tolerance) else "solved"
    return Run(ending, answer.iterations, answer.seconds, error)


def measured(delivery: SolverConfig, runs: Sequence[Run], goal: QpOptions) -> Measurement:
    setting = delivery.setting
    parameters = {**setting.settings, "row_scale": setting.row_scale.tolist()}
    further = {TIME: 1e3 * mean([run.seconds for run in runs])}
    return Measurement.of(parameters, [run.cost(goal) for run in runs], further=further)
