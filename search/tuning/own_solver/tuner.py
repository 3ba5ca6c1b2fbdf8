"""The steps of tuning a user's solver."""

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
from search.tuning.measurement import TUNED
from search.tuning.own_solver.payload import Parcel
from search.tuning.own_solver.problem_class import ProblemClass
from search.tuning.own_solver.ranges import is_at_edge, within
from search.tuning.own_solver.result import SolverTuning
from search.tuning.own_solver.runs import Runner
from search.tuning.own_solver.stages import SolverStage
from search.tuning.split import Split
from search.tuning.stage import Point, TrialRecord, ranked
from search.tuning.storage import CERTIFICATE, RECOMMENDED

_ENDINGS = {"pruned": "stopped as too costly", "unknown": "not run for want of a proof"}


@dataclass(kw_only=True)
class SolverTuner(Tuner[TrialRecord, SolverTuning]):
    options: CommonOptions
    title: str
    parcel: Parcel
    version: str | None
    problem_class: ProblemClass | None
    split: Split
    space: Mapping[str, BaseDistribution]
    baseline: Point | None
    objective: str
    timeout: float
    attempts: int

    def __post_init__(self) -> None:
        self.shared_bytes = 2 * self.parcel.size
        self.config = {
            "problem": SolverTuning.problem,
            **self.parcel.hashes,
            **({} if self.version is None else {"function": f"version {self.version}"}),
            "objective": self.objective,
            "timeout": self.timeout,
            "held_out": hash_arrays(np.array(self.split.held_out, np.int64)),
            "baseline": self.baseline,
            "ranges": {name: json.loads(distribution_to_json(d)) for name, d in self.space.items()},
        }

    def search(self, job: Job) -> TrialRecord:
        self.runner = Runner(self.parcel.send(job.session.pool), self.timeout, self.attempts)
        self.runner.check(job.session.pool)
        known = self.problem_class.known_tunings() if self.problem_class else []
        guesses = (within(guess, self.space) for guess in (self.baseline or {}, *known))
        stage = SolverStage(
            name="tune",
            label="Exploring",
            trials=self.options.trials,
            seed=self.options.seed,
            first_batch=8,
            timeout=self.runner.seconds_for(len(self.split.tuned_on)),
            attempts=self.attempts,
            runner=self.runner,
            instances=self.split.tuned_on,
            objective=self.objective,
            ranges=self.space,
            starts=[guess for guess in guesses if guess],
        )
        tried = job.run(stage)
        if not ranked(tried):
            raise WorkError(self._why_none(tried, job.out))
        if stage.refinable and (left := stage.trials - len(tried)) > 0:
            tried += job.run(stage.refining(ranked(tried)[0].parameters, left))
        return ranked(tried)[0]

    def assess(self, best: TrialRecord, job: Job) -> SolverTuning:
        points = [best.parameters] if self.baseline is None else [best.parameters, self.baseline]
        costs = self.runner.measure(job.session.pool, points, self.split.judged)
        ours = self._prove(best.parameters)
        if self.problem_class and not ours:
            raise WorkError(f"the proof for {best.parameters} was not found again; change seed")
        measured = {TUNED: replace(costs[0], rho=ours.rho if ours else None, trial=best)}
        certificates, rule = {CERTIFICATE: ours}, AcceptanceRule(objective=self.objective)
        if self.baseline is not None:
            theirs = self._prove(self.baseline)
            measured[rule.baseline] = replace(costs[1], rho=theirs.rho if theirs else None)
            is_as_safe = not ours or (theirs is not None and theirs.guarantee == ours.guarantee)
            rule = replace(rule, baseline_may_win=is_as_safe)
            certificates[RECOMMENDED] = theirs if rule.choice(measured) != TUNED else None
        endings = Counter(_ENDINGS.get(t.status, t.status) for t in job.history).most_common()
        return SolverTuning(
            tuned=measured[TUNED],
            baseline=measured.get(rule.baseline),
            objective=self.objective,
            tuning_cost=best.metrics["cost"],
            tuned_on=self.split.tuned_on,
            held_out=self.split.held_out,
            trials=dict(endings),
            failures=_failures(job.history),
            at_edge=[n for n, d in self.space.items() if is_at_edge(best.parameters[n], d)],
            certificate=ours,
            out=job.out,
            description=f"Trials: {', '.join(f'{count} {how}' for how, count in endings)}.",
            scope=f"Costs, {self.split}",
            split=self.split,
            measurements=measured,
            rule=rule,
            certificates={name: proof for name, proof in certificates.items() if proof},
        )

    def _prove(self, parameters: Point) -> Certificate | None:
        proof = self.problem_class.prove(parameters) if self.problem_class else None
        return proof.certificate if isinstance(proof, Result) else None

    def _why_none(self, tried: Sequence[TrialRecord], out: Path | None) -> str:
        if failures := _failures(tried):
            cause, count = next(iter(failures.items()))
            which = "each" if len(failures) == 1 else f"{count} of {sum(failures.values())}"
            kept = f"; they stay failed in {out}, so give the next try another out" if out else ""
            return f"every trial that was run failed: in {which}, the function {cause}{kept}"
        nearest = min(trial.rho or math.inf for trial in tried)
        if self.problem_class and (max_rho := self.problem_class.max_rho) and nearest < 1:
            return (
                f"no trial has a proven rate of at most {max_rho:g} (none is below "
                f"{rounded_up(nearest)}); raise max_rho or trials, or widen the ranges"
            )
        return (
            "no trial is proven to converge; check the ranges, and the class's slopes and mapping"
        )


def _failures(tried: Sequence[TrialRecord]) -> dict[str, int]:
    return dict(Counter(trial.cause for trial in tried if trial.cause).most_common())
