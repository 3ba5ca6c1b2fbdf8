"""Run the tuning of a user's solver: search for parameters, and compare them with its baselines."""

import json
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from optuna.distributions import BaseDistribution, distribution_to_json

from certifier import Certificate, WorkError
from certifier.support.text import rounded_up
from search.tuning.acceptance import AcceptanceRule
from search.tuning.driver import CommonOptions, Job, Tuner, hash_arrays
from search.tuning.measurement import TUNED, Measurement
from search.tuning.own_solver.baselines import BASELINE, baseline_label, best_baseline
from search.tuning.own_solver.outcome import TrialStatus
from search.tuning.own_solver.payload import Payload
from search.tuning.own_solver.proof_scope import ProofScope
from search.tuning.own_solver.ranges import is_at_edge, restrict_to_space
from search.tuning.own_solver.report.summary import LEGEND
from search.tuning.own_solver.result import SolverTuning
from search.tuning.own_solver.runner import Runner
from search.tuning.own_solver.stages import SolverStage
from search.tuning.split import Split
from search.tuning.stage import Point, TrialRecord, ranked
from search.tuning.storage import BASELINE_CERTIFICATE, CERTIFICATE, RECOMMENDED

DEFAULT_TRIALS = 100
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

    legend = LEGEND
    default_trials = DEFAULT_TRIALS
    options: CommonOptions
    title: str
    payload: Payload
    version: str | None
    scope: ProofScope | None  # None without a problem class
    split: Split
    space: Mapping[str, BaseDistribution]
    baselines: Mapping[str, Point]  # by name, including the one that is given as `baseline`
    objective: str
    timeout: float
    attempts: int

    def __post_init__(self) -> None:
        self.shared_bytes = 2 * self.payload.size
        hashes = dict(self.payload.hashes)
        if self.version is not None:
            hashes["function"] = f"version {self.version}"
        # Without named baselines the key is absent, so that folders from before them resume.
        named = {"baselines": self._named_baselines} if self._named_baselines else {}
        self.config = {
            "problem": SolverTuning.problem,
            **hashes,
            "objective": self.objective,
            "timeout": self.timeout,
            "held_out": hash_arrays(np.array(self.split.held_out, np.int64)),
            "baseline": self.baselines.get(BASELINE),
            **named,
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
        proofs = {name: self._prove(measured.parameters) for name, measured in measurements.items()}
        certificate = proofs[TUNED]
        if self.scope and not certificate:
            raise WorkError(f"the proof for {best.parameters} was not found again; change seed")
        for name, proof in proofs.items():
            if proof:
                measurements[name] = replace(measurements[name], rho=proof.rho)
        rule = self._rule(measurements, proofs)

        choice = rule.choice(measurements)
        files = {CERTIFICATE: certificate, RECOMMENDED: None if choice == TUNED else proofs[choice]}
        baseline_files = {
            name: BASELINE_CERTIFICATE.format(number=number)
            for number, name in enumerate(sorted(self._named_baselines), start=1)
            if proofs[name]
        }
        files |= {file: proofs[name] for name, file in baseline_files.items()}

        status_counts = _count_statuses(job.history)
        counts_text = ", ".join(f"{count} {label}" for label, count in status_counts.items())
        return SolverTuning(
            tuned=measurements[TUNED],
            baseline=measurements.get(rule.baseline),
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
            certificates={file: proof for file, proof in files.items() if proof},
            baseline_certificates=baseline_files,
            uncovered=self._uncovered_settings(),
            unmapped=self.scope.unmapped(best.parameters) if self.scope else [],
        )

    @property
    def _named_baselines(self) -> dict[str, Point]:
        return {name: point for name, point in self.baselines.items() if name != BASELINE}

    def _starting_points(self) -> list[Point]:
        """Return the baselines and the algorithm's presets, as far as they lie in the ranges."""
        guesses = list(self.baselines.values())
        if self.scope:
            guesses += self.scope.problem_class.known_tunings()
        restricted = [restrict_to_space(guess, self.space) for guess in guesses]
        return [point for point in restricted if point]

    def _measure(self, best: TrialRecord, job: Job) -> dict[str, Measurement]:
        """Run the best trial's parameters, and each baseline, on the held-out instances."""
        points = {TUNED: best.parameters, **self.baselines}
        measured = self.runner.measure(job.session.pool, list(points.values()), self.split.judged)
        measurements = dict(zip(points, measured, strict=True))
        measurements[TUNED] = replace(measurements[TUNED], trial=best)
        return measurements

    def _prove(self, parameters: Point) -> Certificate | None:
        return self.scope.prove(parameters) if self.scope else None

    def _uncovered_settings(self) -> dict[str, list[str]]:
        """Return, for each baseline that the problem class does not cover, the parameters why."""
        if self.scope is None:
            return {}
        uncovered = {name: self.scope.uncovered(point) for name, point in self.baselines.items()}
        return {name: parameters for name, parameters in uncovered.items() if parameters}

    def _rule(
        self, measurements: Mapping[str, Measurement], proofs: Mapping[str, Certificate | None]
    ) -> AcceptanceRule:
        """Return the rule of acceptance, given each method's costs and certificate.

        A baseline may win only if it has the same kind of guarantee as the tuned parameters. They
        are compared with the best such baseline, or with the best of all if there is none.
        """
        guarantees = {name: proof.guarantee if proof else None for name, proof in proofs.items()}
        may_win = [name for name in self.baselines if guarantees[name] == guarantees[TUNED]]
        rivals = {name: measurements[name] for name in may_win or self.baselines}
        baseline = best_baseline(rivals, self.objective) if rivals else BASELINE
        return AcceptanceRule(
            baseline=baseline,
            baseline_label=baseline_label(baseline),
            objective=self.objective,
            baseline_may_win=bool(may_win) or not rivals,
            is_held_out=bool(self.split.held_out),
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
        max_rho = self.scope.problem_class.max_rho if self.scope else None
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
