"""Where the best trials meet, run as they are handed out: a study may fit only its samples."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import repeat

import numpy as np

from search.cluster.pool import Shared
from search.tuning.qp.optimize.penalties import Penalties, study_rows
from search.tuning.qp.optimize.safeguards import place_of, safe_stop, stalls_in_floats
from search.tuning.qp.optimize.surrogate import IterationEstimator
from search.tuning.qp.optimize.training_set import Score, TrainingSet
from search.tuning.qp.options import QpOptions
from search.tuning.qp.problem import Array
from search.tuning.qp.reference.residuals import ProblemScales
from search.tuning.qp.reference.solution import ReferenceSolution
from search.tuning.qp.runtime.backends import FLOAT_C
from search.tuning.qp.runtime.evaluation import Run, Runs
from search.tuning.qp.settings import OsqpSettings, SolverConfig, Termination
from search.tuning.stage import Point, TrialRecord

_UNFINISHED = 5.0  # times the limit, which such a run is taken to cost
_SOFTENINGS, _PATIENCE = 4, 20
_SLOWING = 2  # the factor on the limit for a test that may be tightened


@dataclass(frozen=True)
class Candidate:
    """A trial's setting, with its runs on the watched steps and its costs on other neighbours."""

    trial: TrialRecord
    delivery: SolverConfig
    runs: Runs
    nearby: Array
    penalties: Penalties  # that gave the setting

    @property
    def point(self) -> Point:
        return self.trial.point

    @property
    def counts(self) -> Array:
        return np.array([run.steps for run in self.runs.values()], dtype=float)


class Selector:
    """Keeps the `best` so far. Later studies use the `stop` and the `penalties` that it needed."""

    def __init__(self, sampler: TrainingSet) -> None:
        self.sampler, self.family, self.goal = sampler, sampler.family, sampler.goal
        self.sizes, self.place = self.family.exporter.sizes, place_of(self.goal)
        self.bench = self.family.bench(sampler.pool)
        if sampler.is_log and self.place == FLOAT_C and not self.goal.cap:
            self.bench = replace(self.bench, patience=_PATIENCE)  # one that stalls does so often
        self.stop = self._loosest = Termination.for_family(self.goal.tolerance, self.sizes)
        self.penalties = study_rows(sampler.for_rows, self.sizes)
        if self.goal.is_single:
            self.penalties = self.penalties.for_floats(sampler.for_rows, self.stop)
        self.best: Candidate | None = None

    def admit(self, trials: Sequence[TrialRecord], limit: int) -> Candidate:
        """Run these trials for at most so many iterations, and return the best of all so far."""
        settings = [self.penalties.setting(trial.point) for trial in trials]
        nearby = self._estimates(self.sampler.for_finals, settings, self._loosest, limit)
        stops = [self._loosest.paced(np.array([0.7 * each.metrics["mean"]])) for each in trials]
        deliveries = [self._delivery(*pair, limit) for pair in zip(settings, stops, strict=True)]
        runs = self.bench.run_all([(each, self.place) for each in deliveries], self.sampler.watched)
        entrants = [*map(Candidate, trials, deliveries, runs, nearby, repeat(self.penalties))]
        if self.best is None:
            real = max(map(self._cost, runs[0].values())) if self.sampler.is_log else 0
            usual = max(real, float(np.median([*nearby[0], real])))
            self._is_typical = nearby[0] <= self.sampler.outlying(usual)
        for entrant in sorted(entrants, key=self._score):  # making one safe slows it down
            if self.best and self._score(entrant) >= self._score(self.best):
                break
            safe = self._made_safe(entrant, limit)
            if not self.best or self._score(safe) < self._score(self.best):
                self.best = safe
        assert self.best
        self.stop, self.penalties = self.best.delivery.stop, self.best.penalties
        return self.best

    def find_hard_steps(self, best: Candidate, limit: int) -> Candidate:
        """Run all of a log's tuning steps, and show the sampler which came out worst."""
        runs = best.runs
        if len(runs) < len(self.family.tuned):
            runs = self.bench.run(best.delivery, self.place, self.family.tuned)
        (nearby,) = self._estimates(
            self.sampler.for_trials, [best.delivery.setting], self.stop, limit
        )
        errors = {k: run.error for k, run in runs.items() if run.error}
        self.sampler.update({k: self._cost(run) for k, run in runs.items()}, errors, nearby)
        self.best = replace(
            best, runs={position: runs[position] for position in self.sampler.watched}
        )
        return self.best

    def worst_count(self, best: Candidate) -> float:
        return float(max(best.counts.max(), best.nearby[self._is_typical].max(initial=0)))

    def _estimates(
        self,
        samples: list[ReferenceSolution],
        settings: list[OsqpSettings],
        stop: Termination,
        limit: int,
    ) -> list[Array]:
        pool = self.sampler.pool
        return pool.map(
            partial(_estimate, pool.share(samples), self.goal, self.sizes, stop, limit),
            settings,
        )

    def _delivery(
        self, setting: OsqpSettings, stop: Termination, limit: int | None = None
    ) -> SolverConfig:
        goal = replace(self.goal, max_iterations=limit or self.goal.max_iterations)
        return SolverConfig.tuned(setting, stop, goal, self.family.has_noisy_row)

    def _cost(self, run: Run) -> float:
        """A wrong answer is the fault of the test, which is mended for the winner."""
        if self.goal.cap:
            return run.error or 0.0
        return _UNFINISHED * run.steps if run.ending == "unfinished" else run.steps

    def _score(self, finalist: Candidate) -> float:
        sampler, nearby = self.sampler, finalist.nearby[self._is_typical]
        in_mean = np.r_[
            np.isin([*finalist.runs], sampler.windows), np.full(len(nearby), not sampler.is_log)
        ]
        is_real = np.arange(len(in_mean)) < len(finalist.runs)
        score = Score(self.goal.objective, in_mean.astype(float), is_real, sampler.ceiling)
        return score(np.r_[[*map(self._cost, finalist.runs.values())], nearby])

    def _made_safe(self, entrant: Candidate, limit: int) -> Candidate:
        """With a test that gives right answers, and in floats with penalties that let it stop."""
        penalties, setting = entrant.penalties, entrant.penalties.setting(entrant.point)
        limit = min(_SLOWING * limit, self.goal.max_iterations)

        def rerun(setting: OsqpSettings, stop: Termination) -> Runs:
            return self.bench.run(self._delivery(setting, stop, limit), self.place, entrant.runs)

        stop = entrant.delivery.stop.paced(entrant.counts)
        stop, runs = safe_stop(stop, rerun(setting, stop), partial(rerun, setting), self.goal)
        for _ in range(_SOFTENINGS if self.place == FLOAT_C and not self.goal.cap else 0):
            if not stalls_in_floats(self._delivery(setting, stop), runs, self.bench):
                break
            softer = penalties.softer_than(setting)
            softer_runs = rerun(softer.setting(entrant.point), stop)
            if _unfinished(softer_runs) > _unfinished(runs):  # so rounding is not the cause
                break
            penalties, setting, runs = softer, softer.setting(entrant.point), softer_runs
        (nearby,) = self._estimates(self.sampler.for_finals, [setting], stop, limit)
        return Candidate(entrant.trial, self._delivery(setting, stop), runs, nearby, penalties)


def _unfinished(runs: Runs) -> int:
    return sum(run.ending == "unfinished" for run in runs.values())


def _estimate(
    shared: Shared[list[ReferenceSolution]],
    goal: QpOptions,
    sizes: ProblemScales,
    stop: Termination,
    limit: int,
    setting: OsqpSettings,
) -> Array:
    if not (solved := shared.get()):
        return np.empty(0)
    if goal.cap:
        return IterationEstimator.of(solved).errors(setting, sizes, goal.cap)
    return IterationEstimator.of(solved).counts(setting, stop, limit)
