"""Run the tuning of a user's solver: search for parameters, and compare them with the baseline."""

import json
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from optuna.distributions import BaseDistribution, distribution_to_json

from certifier import Certificate, Result, WorkError
from certifier.support.text import rounded_up
from search.tuning.acceptance import AcceptanceRule
from search.tuning.driver import CommonOptions, Job, Tuner, hash_arrays
from search.tuning.measurement import TUNED, Measurement
from search.tuning.own_solver.outcome import TrialStatus
from search.tuning.own_solver.payload import Payload
from search.tuning.own_solver.problem_class import ProblemClass
from search.tuning.own_solver.ranges import is_at_edge, restrict_to_space
from search.tuning.own_solver.result import SolverTuning
from search.tuning.own_solver.runner import Runner
from search.tuning.own_solver.stages import SolverStage
from search.tuning.split import Split
from search.tuning.stage import Point, TrialRecord, ranked
from search.tuning.storage import CERTIFICATE, RECOMMENDED

_BASELINE = "baseline"  # its name among the measurements
# The keys of `SolverTuning.trials`.
_STATUS_LABELS = {
    TrialStatus.COMPLETED: "completed",
    TrialStatus.FAILED: "failed",
    TrialStatus.PRUNED: "stopped as too costly",
    TrialStatus.UNPROVEN: "not run for want of a proof",
}


@dataclass(kw_only=True)
class SolverTuner(Tuner[TrialRecord, SolverTuning]):
    """Tunes a user's function on their instances. `tune_solver` explains the fields."""

    options: CommonOptions
    title: str
    payload: Payload
    version: str | None
    problem_class: ProblemClass | None
    split: Split
    space: Mapping[str, BaseDistribution]
    baseline: Point | None
    objective: str
    timeout: float
    attempts: int

    def __post_init__(self) -> None:
        self.shared_bytes = 2 * self.payload.size
        hashes = dict(self.payload.hashes)
        if self.version is not None:
            hashes["function"] = f"version {self.version}"
        self.config = {
            "problem": SolverTuning.problem,
            **hashes,
            "objective": self.objective,
            "timeout": self.timeout,
            "held_out": hash_arrays(np.array(self.split.held_out, np.int64)),
            "baseline": self.baseline,
            "ranges": {
                name: json.loads(distribution_to_json(distribution))
                for name, distribution in self.space.items()
            },
        }

    def search(self, job: Job) -> TrialRecord:
        pool = job.session.pool
        self.runner = Runner(self.payload.send(pool), self.timeout, self.attempts)
        self.runner.check_loading(pool)
        exploration = SolverStage(
            name="tune",
            label="Exploring",
            trials=self.options.trials,
            seed=self.options.seed,
            first_batch=8,
            timeout=self.runner.seconds_for(len(self.split.tuned_on)),
            attempts=self.attempts,
            runner=self.runner,
            positions=self.split.tuned_on,
            objective=self.objective,
            ranges=self.space,
            starts=self._starting_points(),
        )
        explored = job.run(exploration)
        if not ranked(explored):
            raise WorkError(self._why_no_trial_completed(explored, job.out))
        best = ranked(explored)[0]
        trials_left = exploration.trials - len(explored)
        if exploration.refinable_ranges and trials_left > 0:
            refined = job.run(exploration.refinement(best.parameters, trials_left))
            best = ranked(explored + refined)[0]
        return best

    def assess(self, best: TrialRecord, job: Job) -> SolverTuning:
        measurements = self._measure(best, job)
        certificate = self._prove(best.parameters)
        if self.problem_class and not certificate:
            raise WorkError(f"the proof for {best.parameters} was not found again; change seed")
        baseline_certificate = None if self.baseline is None else self._prove(self.baseline)

        certificates = {}
        if certificate:
            measurements[TUNED] = replace(measurements[TUNED], rho=certificate.rho)
            certificates[CERTIFICATE] = certificate
        rule = self._rule(certificate, baseline_certificate)
        if baseline_certificate:
            measurements[_BASELINE] = replace(measurements[_BASELINE], rho=baseline_certificate.rho)
            if rule.choice(measurements) == _BASELINE:
                certificates[RECOMMENDED] = baseline_certificate

        status_counts = _count_statuses(job.history)
        counts_text = ", ".join(f"{count} {label}" for label, count in status_counts.items())
        return SolverTuning(
            tuned=measurements[TUNED],
            baseline=measurements.get(_BASELINE),
            objective=self.objective,
            tuning_cost=best.metrics["cost"],
            tuned_on=self.split.tuned_on,
            held_out=self.split.held_out,
            trials=status_counts,
            failures=_count_causes(job.history),
            at_edge=[
                name
                for name, distribution in self.space.items()
                if is_at_edge(best.parameters[name], distribution)
            ],
            certificate=certificate,
            out=job.out,
            description=f"Trials: {counts_text}.",
            scope=f"Costs, {self.split}",
            split=self.split,
            measurements=measurements,
            rule=rule,
            certificates=certificates,
        )

    def _starting_points(self) -> list[Point]:
        """Return the baseline and the algorithm's presets, as far as they lie within the ranges."""
        guesses = [self.baseline or {}]
        if self.problem_class:
            guesses += self.problem_class.known_tunings()
        restricted = [restrict_to_space(guess, self.space) for guess in guesses]
        return [point for point in restricted if point]

    def _measure(self, best: TrialRecord, job: Job) -> dict[str, Measurement]:
        """Run the best trial's parameters, and the baseline if given, on the held-out instances."""
        points = {TUNED: best.parameters}
        if self.baseline is not None:
            points[_BASELINE] = self.baseline
        measured = self.runner.measure(job.session.pool, list(points.values()), self.split.judged)
        measurements = dict(zip(points, measured, strict=True))
        measurements[TUNED] = replace(measurements[TUNED], trial=best)
        return measurements

    def _prove(self, parameters: Point) -> Certificate | None:
        if self.problem_class is None:
            return None
        proof = self.problem_class.prove(parameters)
        return proof.certificate if isinstance(proof, Result) else None

    def _rule(self, tuned: Certificate | None, baseline: Certificate | None) -> AcceptanceRule:
        """Return the rule of acceptance, given the certificates of the two sets of parameters.

        The baseline may win only if it has the same kind of guarantee as the tuned parameters.
        """
        baseline_may_win = True
        if tuned and self.baseline is not None:
            baseline_may_win = baseline is not None and baseline.guarantee == tuned.guarantee
        return AcceptanceRule(
            baseline=_BASELINE, objective=self.objective, baseline_may_win=baseline_may_win
        )

    def _why_no_trial_completed(self, trials: Sequence[TrialRecord], out: Path | None) -> str:
        causes = _count_causes(trials)
        if causes:
            commonest, count = next(iter(causes.items()))
            which = "each" if len(causes) == 1 else f"{count} of {sum(causes.values())}"
            message = f"every trial that was run failed: in {which}, the function {commonest}"
            if out:
                message += f"; they stay failed in {out}, so give the next try another out"
            return message
        best_rate = min(trial.rho or math.inf for trial in trials)
        max_rho = self.problem_class.max_rho if self.problem_class else None
        if max_rho and best_rate < 1:
            return (
                f"no trial has a proven rate of at most {max_rho:g} (none is below "
                f"{rounded_up(best_rate)}); raise max_rho or trials, or widen the ranges"
            )
        return (
            "no trial is proven to converge; check the ranges, and the class's slopes and mapping"
        )


def _count_statuses(trials: Sequence[TrialRecord]) -> dict[str, int]:
    """Return how many trials ended in each way, by that way's label, the commonest first."""
    labels = (_STATUS_LABELS[TrialStatus(trial.status)] for trial in trials)
    return dict(Counter(labels).most_common())


def _count_causes(trials: Sequence[TrialRecord]) -> dict[str, int]:
    """Return how many trials failed for each cause, the commonest first."""
    return dict(Counter(trial.cause for trial in trials if trial.cause).most_common())
