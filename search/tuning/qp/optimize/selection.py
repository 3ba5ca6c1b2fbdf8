"""Choose the answer of a QP tuning. The best trials are run again, in the exported solver.

A study scores its trials by estimates on a few instances, and may overfit those. Here they meet on
many more training instances, and on perturbed ones that no study has seen.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from search.cluster.pool import Shared
from search.tuning.compat import with_former_names
from search.tuning.qp import compat
from search.tuning.qp.optimize.penalties import Penalties
from search.tuning.qp.optimize.row_features import analyse_rows
from search.tuning.qp.optimize.safeguards import safe_termination, stalls_in_floats
from search.tuning.qp.optimize.score import Score
from search.tuning.qp.optimize.surrogate import IterationEstimator
from search.tuning.qp.optimize.training_set import TrainingSet
from search.tuning.qp.problem import Array
from search.tuning.qp.reference.scales import ProblemScales
from search.tuning.qp.reference.solution import ReferenceSolution
from search.tuning.qp.runtime.backends import Backend, target_backend
from search.tuning.qp.runtime.evaluation import Method, Run, Runs, Status, count_with_status
from search.tuning.qp.settings import OsqpSettings, SolverConfig, Termination
from search.tuning.stage import Point, TrialRecord

_COST_OF_UNFINISHED = 5.0  # times the iterations that it ran
_EASY_SHARE_OF_MEAN = 0.7  # a first guess of an easy instance's count
_LIMIT_FACTOR_WHEN_TIGHTENING = 2
_MAX_SOFTENINGS = 4
_MAX_UNSOLVED_IN_FLOAT = 20  # settings that stall in float do so often, and each stall is slow


@with_former_names(compat.CANDIDATE_NAMES)
@dataclass(frozen=True)
class Candidate:
    """A trial that may become the answer, with what it cost when it was run again."""

    trial: TrialRecord
    config: SolverConfig
    runs: Runs  # on the validation instances
    perturbed_costs: Array  # estimates
    penalties: Penalties  # which turned the trial's point into settings

    @property
    def point(self) -> Point:
        return self.trial.point

    @property
    def counts(self) -> Array:
        return np.array([run.iterations_run for run in self.runs.values()], dtype=float)


class Selector:
    """Compares the best trials of each study, and keeps the `best` candidate so far.

    Making that candidate safe may tighten `termination` and lower `penalties`. Later studies use
    both, so that their trials are scored as they would finally run.
    """

    def __init__(self, training: TrainingSet) -> None:
        self.training = training
        self.family = training.family
        self.options = self.family.options
        self.backend = target_backend(self.options)
        self._may_stall = self.backend is Backend.FLOAT_C and not self.options.cap
        self.evaluator = self.family.evaluator(training.pool)
        if self._may_stall and self.family.is_log:
            self.evaluator = replace(self.evaluator, max_unsolved=_MAX_UNSOLVED_IN_FLOAT)

        self._loosest = Termination.for_family(self.options.tolerance, self.family.scales)
        self.termination = self._loosest
        samples = training.for_row_features
        self.penalties = analyse_rows(samples, self.family.scales)
        if self.options.is_single:
            self.penalties = self.penalties.limited_for_floats(samples, self.termination)
        self.best: Candidate | None = None

    def consider(self, trials: Sequence[TrialRecord], limit: int) -> Candidate:
        """Run these trials for at most `limit` iterations, and return the best candidate so far."""
        candidates = self._run_trials(trials, limit)
        if self.best is None:
            self._is_usable = self._usable_perturbed_instances(candidates[0])
        for candidate in sorted(candidates, key=self.score):
            if not self._beats_best(candidate):
                break  # making it safe could only slow it down
            safe = self._made_safe(candidate, limit)
            if self._beats_best(safe):
                self.best = safe
        assert self.best
        self.termination = self.best.config.termination
        self.penalties = self.best.penalties
        return self.best

    def find_hard_steps(self, best: Candidate, limit: int) -> Candidate:
        """Run the best candidate on all of a log's training steps, and train on its worst ones.

        Return the candidate with its runs on the new validation instances.
        """
        runs = best.runs
        if len(runs) < len(self.family.tuned_on):
            runs = self.evaluator.run(best.config, self.backend, self.family.tuned_on)
        (perturbed_costs,) = self._estimate_costs(
            self.training.perturbed_for_trials, [best.config.osqp], self.termination, limit
        )
        self.training.focus_on_hardest(
            costs={position: self._cost(run) for position, run in runs.items()},
            errors={position: run.error for position, run in runs.items() if run.error},
            perturbed_costs=perturbed_costs,
        )
        validation = {position: runs[position] for position in self.training.validation_positions}
        self.best = replace(best, runs=validation)
        return self.best

    def worst_count(self, candidate: Candidate) -> float:
        worst_perturbed = candidate.perturbed_costs[self._is_usable].max(initial=0)
        return float(max(candidate.counts.max(), worst_perturbed))

    def score(self, candidate: Candidate) -> float:
        """Return the number by which candidates are compared; lower is better.

        A log's hard steps and perturbed instances count for the worst cost, but not for the mean.
        """
        real_costs = [self._cost(run) for run in candidate.runs.values()]
        perturbed_costs = candidate.perturbed_costs[self._is_usable]
        costs = np.concatenate([real_costs, perturbed_costs])
        real_in_mean = np.isin(list(candidate.runs), self.training.typical_positions)
        perturbed_in_mean = np.full(len(perturbed_costs), not self.family.is_log)
        score = Score(
            self.options.objective,
            weights=np.concatenate([real_in_mean, perturbed_in_mean]).astype(float),
            is_real=np.arange(len(costs)) < len(real_costs),
            ceiling=self.training.ceiling,
        )
        return score(costs)

    def _beats_best(self, candidate: Candidate) -> bool:
        return self.best is None or self.score(candidate) < self.score(self.best)

    def _cost(self, run: Run) -> float:
        """Return a run's cost. A wrong answer costs no extra: the winner's test is tightened."""
        if self.options.cap:
            return run.error or 0.0
        if run.status is Status.UNFINISHED:
            return _COST_OF_UNFINISHED * run.iterations_run
        return run.iterations_run

    def _run_trials(self, trials: Sequence[TrialRecord], limit: int) -> list[Candidate]:
        settings = [self.penalties.setting(trial.point) for trial in trials]
        estimates = self._estimate_costs(
            self.training.for_selection, settings, self._loosest, limit
        )
        methods = []
        for trial, osqp in zip(trials, settings, strict=True):
            easy_count = _EASY_SHARE_OF_MEAN * trial.metrics["mean"]
            termination = self._loosest.with_interval_for(np.array([easy_count]))
            methods.append(Method(self._config(osqp, termination, limit), self.backend))
        all_runs = self.evaluator.run_all(methods, self.training.validation_positions)
        return [
            Candidate(trial, method.config, runs, costs, self.penalties)
            for trial, method, runs, costs in zip(trials, methods, all_runs, estimates, strict=True)
        ]

    def _usable_perturbed_instances(self, candidate: Candidate) -> NDArray[np.bool_]:
        """Return which perturbed instances are not outliers, judging by one candidate's costs."""
        worst_real = 0.0
        if self.family.is_log:
            worst_real = max(self._cost(run) for run in candidate.runs.values())
        median = float(np.median([*candidate.perturbed_costs, worst_real]))
        return candidate.perturbed_costs <= self.training.outlier_threshold(max(worst_real, median))

    def _made_safe(self, candidate: Candidate, limit: int) -> Candidate:
        """Give a candidate a test that stops at right answers, and penalties that work in float."""
        limit = min(_LIMIT_FACTOR_WHEN_TIGHTENING * limit, self.options.max_iterations)

        def rerun(penalties: Penalties, termination: Termination) -> Runs:
            config = self._config(penalties.setting(candidate.point), termination, limit)
            return self.evaluator.run(config, self.backend, positions=candidate.runs.keys())

        penalties = candidate.penalties
        termination = candidate.config.termination.with_interval_for(candidate.counts)
        termination, runs = safe_termination(termination, partial(rerun, penalties), self.options)

        softenings = _MAX_SOFTENINGS if self._may_stall else 0
        for _ in range(softenings):
            osqp = penalties.setting(candidate.point)
            if not stalls_in_floats(self._config(osqp, termination), runs, self.evaluator):
                break
            softer = penalties.softer_than(osqp)
            softer_runs = rerun(softer, termination)
            unfinished = count_with_status(runs, Status.UNFINISHED)
            if count_with_status(softer_runs, Status.UNFINISHED) > unfinished:
                break  # so rounding is not the cause
            penalties = softer
            runs = softer_runs

        osqp = penalties.setting(candidate.point)
        (costs,) = self._estimate_costs(self.training.for_selection, [osqp], termination, limit)
        return Candidate(candidate.trial, self._config(osqp, termination), runs, costs, penalties)

    def _config(
        self, osqp: OsqpSettings, termination: Termination, limit: int | None = None
    ) -> SolverConfig:
        options = replace(self.options, max_iterations=limit or self.options.max_iterations)
        return SolverConfig.tuned(osqp, termination, options, self.family.has_noisy_row)

    def _estimate_costs(
        self,
        samples: list[ReferenceSolution],
        settings: list[OsqpSettings],
        termination: Termination,
        limit: int,
    ) -> list[Array]:
        """Return, for each of the settings, its estimated cost on each sample."""
        pool = self.training.pool
        estimate = partial(
            _estimate_on_worker,
            shared_samples=pool.share(samples),
            cap=self.options.cap,
            scales=self.family.scales,
            termination=termination,
            limit=limit,
        )
        return pool.map(estimate, settings)


def _estimate_on_worker(
    settings: OsqpSettings,
    *,
    shared_samples: Shared[list[ReferenceSolution]],
    cap: int | None,
    scales: ProblemScales,
    termination: Termination,
    limit: int,
) -> Array:
    samples = shared_samples.get()
    if not samples:
        return np.empty(0)
    estimator = IterationEstimator.of(samples)
    if cap:
        return estimator.errors(settings, scales, cap)
    return estimator.estimate(settings, termination, limit).counts
