"""Choose the answer of a QP tuning. The best trials are run again, in the exported solver.

A study scores its trials by estimates on a few instances, and may overfit those. Here they meet on
many more training instances, and on perturbed ones that no study has seen.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from search.cluster.pool import Shared
from search.tuning.compat import with_former_names
from search.tuning.qp import compat
from search.tuning.qp.optimize.safeguards import safe_termination, stalls_in_floats
from search.tuning.qp.optimize.score import Score
from search.tuning.qp.optimize.space import SettingsSpace
from search.tuning.qp.optimize.surrogate import IterationEstimator
from search.tuning.qp.optimize.training_set import TrainingSet
from search.tuning.qp.problem import Array
from search.tuning.qp.reference.residuals import rounded_down
from search.tuning.qp.reference.scales import ProblemScales
from search.tuning.qp.reference.solution import ReferenceSolution
from search.tuning.qp.runtime.backends import Backend
from search.tuning.qp.runtime.evaluation import Method, Run, Runs, Status, count_with_status
from search.tuning.qp.settings import Kind, SolverConfig, Termination
from search.tuning.stage import Point, TrialRecord

_COST_OF_UNFINISHED = 5.0  # times the iterations that it ran
_EASY_SHARE_OF_MEAN = 0.7  # a first guess of an easy instance's count
_LIMIT_FACTOR_WHEN_TIGHTENING = 2
_MAX_SOFTENINGS = 4
_COST_OF_STALLING = 10.0  # a factor on the score
_NEAR_TIE = 1.05
_CLEAR_WIN = 1.25
_MAX_UNSOLVED_IN_FLOAT = 20  # settings that stall in float do so often, and each stall is slow


@with_former_names(compat.CANDIDATE_NAMES)
@dataclass(frozen=True)
class Candidate:
    """A trial that may become the answer, with what it cost when it was run again."""

    trial: TrialRecord
    config: SolverConfig
    runs: Runs  # on the validation instances
    perturbed_costs: Array  # estimates
    space: SettingsSpace  # which turned the trial's point into settings
    stalls: bool = False  # in float, at a slightly tighter tolerance

    @property
    def point(self) -> Point:
        return self.trial.point

    @property
    def counts(self) -> Array:
        return np.array([run.iterations_run for run in self.runs.values()], dtype=float)


class Selector:
    """Compares the best trials of one kind of settings, and keeps the `best` candidate so far.

    Making that candidate safe may change `termination` and lower the penalties of `space`. Later
    studies use both, so that their trials are scored as they would finally run.
    """

    def __init__(
        self, training: TrainingSet, space: SettingsSpace, start: Termination, backend: Backend
    ) -> None:
        self.training = training
        self.family = training.family
        self.options = self.family.options
        self.backend = backend
        self._may_stall = self.backend is Backend.FLOAT_C and not self.options.cap
        self.evaluator = self.family.evaluator(training.pool)
        if self._may_stall and self.family.is_log:
            self.evaluator = replace(self.evaluator, max_unsolved=_MAX_UNSOLVED_IN_FLOAT)

        self.space = space
        self._start = start
        self.termination = start
        self.best: Candidate | None = None

    def consider(self, trials: Sequence[TrialRecord], limit: int) -> Candidate:
        """Run these trials for at most `limit` iterations, and return the best candidate so far."""
        candidates = self._run_trials(trials, limit)
        if self.best is None:
            self._is_usable = self._usable_perturbed_instances(candidates[0])
        for candidate in sorted(candidates, key=self.score):
            if not self._beats_best(candidate) and not self.training.error_target.may_loosen:
                break  # making it safe could only slow it down
            safe = self._made_safe(candidate, limit)
            if self._beats_best(safe):
                self.best = safe
        assert self.best
        self.termination = replace(self.best.config.termination, floor=self._start.floor)
        self.space = self.best.space
        return self.best

    def find_hard_steps(self, best: Candidate, limit: int) -> Candidate:
        """Run the best candidate on all of a log's training steps, and train on its worst ones.

        Return the candidate with its runs on the new validation instances.
        """
        runs = best.runs
        if len(runs) < len(self.family.tuned_on):
            runs = self.evaluator.run(best.config, self.backend, self.family.tuned_on)
        samples = self.training.perturbed_for_trials
        (perturbed_costs,) = self._estimate_costs(samples, [best.config], limit)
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

    def score(self, candidate: Candidate, with_perturbed: bool = True) -> float:
        """Return the number by which candidates are compared; lower is better.

        A log's hard steps and perturbed instances count for the worst cost, but not for the mean.
        """
        real_costs = [self._cost(run) for run in candidate.runs.values()]
        perturbed_costs = candidate.perturbed_costs[self._is_usable & with_perturbed]
        costs = np.concatenate([real_costs, perturbed_costs])
        real_in_mean = np.isin(list(candidate.runs), self.training.typical_positions)
        perturbed_in_mean = np.full(len(perturbed_costs), not self.family.is_log)
        score = Score(
            self.options.objective,
            weights=np.concatenate([real_in_mean, perturbed_in_mean]).astype(float),
            is_real=np.arange(len(costs)) < len(real_costs),
            ceiling=self.training.ceiling,
        )
        return score(costs) * (_COST_OF_STALLING if candidate.stalls else 1)

    def rerun_best(self) -> Candidate:
        """Return the best candidate, run to the user's limit on the validation instances."""
        assert self.best
        positions = self.training.validation_positions
        is_cut_off = count_with_status(self.best.runs, Status.UNFINISHED) and not self.options.cap
        if list(self.best.runs) == positions and not is_cut_off:
            return self.best
        runs = self.evaluator.run(self.best.config, self.backend, positions)
        return replace(self.best, runs=runs)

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
        configs = [
            self._config(self.space, trial.point, self._first_termination(trial), limit)
            for trial in trials
        ]
        estimates = self._estimate_costs(self.training.for_selection, configs, limit)
        methods = [Method(config, self.backend) for config in configs]
        all_runs = self.evaluator.run_all(methods, self.training.validation_positions)
        return [
            Candidate(trial, config, runs, costs, self.space)
            for trial, config, runs, costs in zip(trials, configs, all_runs, estimates, strict=True)
        ]

    def _first_termination(self, trial: TrialRecord) -> Termination:
        """Return the test with which a trial is first run again, from what its study found."""
        termination = self.space.termination(trial.point, self._start)
        if self.training.error_target.may_loosen and trial.metrics.get("tolerance"):
            termination = replace(termination, tolerance=rounded_down(trial.metrics["tolerance"]))
        easy_count = _EASY_SHARE_OF_MEAN * trial.metrics["mean"]
        return termination.with_interval_for(np.array([easy_count]))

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

        point = candidate.point

        def rerun(space: SettingsSpace, termination: Termination) -> Runs:
            config = self._config(space, point, termination, limit)
            return self.evaluator.run(config, self.backend, positions=candidate.runs.keys())

        space = candidate.space
        termination, runs = safe_termination(
            candidate.config.termination.with_interval_for(candidate.counts),
            partial(rerun, space),
            self.training.error_target,
            self.options,
        )

        stalls = False
        for _ in range(_MAX_SOFTENINGS if self._may_stall else 0):
            if not stalls_in_floats(self._config(space, point, termination), runs, self.evaluator):
                break
            softer = space.softer_than(space.setting(point))
            if softer is None:
                stalls = True
                break
            softer_runs = rerun(softer, termination)
            unfinished = count_with_status(runs, Status.UNFINISHED)
            if count_with_status(softer_runs, Status.UNFINISHED) > unfinished:
                break  # so rounding is not the cause
            space = softer
            runs = softer_runs

        config = self._config(space, point, termination)
        (costs,) = self._estimate_costs(self.training.for_selection, [config], limit)
        return Candidate(candidate.trial, config, runs, costs, space, stalls)

    def _config(
        self, space: SettingsSpace, point: Point, termination: Termination, limit: int | None = None
    ) -> SolverConfig:
        options = replace(self.options, max_iterations=limit or self.options.max_iterations)
        return SolverConfig.tuned(
            space.setting(point), termination, options, self.family.has_noisy_row, space.kind
        )

    def _estimate_costs(
        self, samples: list[ReferenceSolution], configs: list[SolverConfig], limit: int
    ) -> list[Array]:
        """Return, for each configuration, its estimated cost on each sample."""
        if not samples:
            return [np.empty(0) for _ in configs]
        pool = self.training.pool
        estimate = partial(
            _estimate_on_worker,
            estimator=pool.share(self.space.estimator(samples)),
            cap=self.options.cap,
            scales=self.family.scales,
            limit=limit,
        )
        return pool.map(estimate, configs)


def _estimate_on_worker(
    config: SolverConfig,
    *,
    estimator: Shared[IterationEstimator],
    cap: int | None,
    scales: ProblemScales,
    limit: int,
) -> Array:
    if cap:
        return estimator.get().errors(config.osqp, scales, cap)
    return estimator.get().estimate(config.osqp, config.termination, limit).counts


def ranked_candidates(selectors: Sequence[Selector]) -> list[Candidate]:
    """Return the best candidate of each selector, the one to recommend first.

    One that solves more of the validation instances wins, and then the one with the lower score.
    A near tie goes to plain settings, which any interface takes, and to a fixed penalty, which has
    a proof. Perturbed instances do not count, since each kind estimates their costs in its own way.
    """
    ranks = []
    for selector in selectors:
        candidate = selector.rerun_best()
        unsolved = sum(run.cost(selector.options) is None for run in candidate.runs.values())
        score = selector.score(candidate, with_perturbed=False) / _preference(candidate, selector)
        ranks.append((unsolved, score, candidate))
    return [candidate for _, _, candidate in sorted(ranks, key=lambda rank: rank[:2])]


def _preference(candidate: Candidate, selector: Selector) -> float:
    """Return the factor by which a candidate's score may exceed that of a row scale, and win."""
    if candidate.config.kind is Kind.ROW_SCALE:
        return 1.0
    if not candidate.config.osqp.adapts:
        return _NEAR_TIE
    if not selector.family.generated_code_adapts:
        return 1 / _CLEAR_WIN
    return math.sqrt(_NEAR_TIE)
