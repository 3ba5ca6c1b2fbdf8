"""Run the studies of a QP search in order, each around the best settings found so far."""

import math
from typing import Any, NamedTuple

import numpy as np

from certifier import WorkError
from search.tuning.driver import Job
from search.tuning.qp.dataset import QpFamily
from search.tuning.qp.optimize import stages
from search.tuning.qp.optimize.selection import Candidate, Selector
from search.tuning.qp.optimize.training_set import MIN_SAMPLES, TrainingSet
from search.tuning.stage import Point, TrialRecord, ranked

_SECONDS_PER_STUDY = 8.0  # of modelled time for a refinement, unless the user gave the trials
_WANTED_TRIALS = 120  # a study scores on fewer instances rather than run fewer trials than this
_SCAN_SAMPLES = 16
_GROUP_HALF_WIDTH = 0.7
_NARROWING = 0.35  # of the other parameters' ranges, while the groups are tuned


class _RefinementPlan(NamedTuple):
    name: str  # begins the study's name, which is stored
    half_widths: Point
    min_trials: int


class Search:
    """The search for OSQP's settings. It never looks at a held-out instance.

    With `limits_time`, a study on slow instances ends before it has used all its trials.
    """

    def __init__(self, family: QpFamily, job: Job, seed: int, limits_time: bool) -> None:
        self.family = family
        self.job = job
        self.seed = seed
        self.limits_time = limits_time
        self.training = TrainingSet(family, seed, job.session.pool)
        self.selector = Selector(self.training)
        # For each study, the chain of trials that led to it, as in "scan.17.129".
        self._ancestry: dict[str, str] = {}

    def run(self, trials: int) -> Candidate:
        """Scan the level of the penalties, then refine, and return the best candidate."""
        promising = self._scan("log scan" if self.family.is_log else "scan", trials)
        left = trials - len(self.job.history)
        if self.family.is_log and left > 0:
            promising += self._scan("log easy scan", left, is_for_easy_steps=True)
        if not promising:
            raise WorkError("every trial of the scan failed")
        best = self.selector.consider(promising, self.family.options.max_iterations)

        plans = self._refinement_plans()
        left = trials - len(self.job.history)
        for done, plan in enumerate(plans):
            share = math.ceil(left / (len(plans) - done))
            if share > 0:
                best = self._refine(best, plan, share)
            left -= share
        return best

    def _refinement_plans(self) -> list[_RefinementPlan]:
        """Plan to tune the exponents that all rows share, and then an offset for each group."""
        narrow = {name: _NARROWING * width for name, width in stages.HALF_WIDTHS.items()}
        offsets = dict.fromkeys(self.selector.penalties.group_names, _GROUP_HALF_WIDTH)
        plans = [_RefinementPlan("structure", stages.HALF_WIDTHS, min_trials=60)]
        if self.family.is_log:  # its hard steps have changed by then
            plans.append(_RefinementPlan("structure again", stages.HALF_WIDTHS, min_trials=20))
        plans.append(_RefinementPlan("groups", narrow | offsets, min_trials=20))
        return plans

    def _scan(self, name: str, trials: int, is_for_easy_steps: bool = False) -> list[TrialRecord]:
        self._ancestry[name] = name
        trials = min(stages.SCAN_TRIALS, trials)
        all_samples = len(self.training.estimator.samples)
        scan = stages.Scan(
            name=name,
            label="Scanning the level",
            trials=trials,
            first_batch=trials,
            first_limit=min(stages.SCAN_ITERATION_LIMIT, self.family.options.max_iterations),
            sample_count=all_samples if self.family.is_log else _SCAN_SAMPLES,
            ranges=stages.SCAN_RANGES,
            is_for_easy_steps=is_for_easy_steps,
            **self._common_fields(),
        )
        return self._best_trials_of(scan)

    def _refine(self, best: Candidate, plan: _RefinementPlan, trials: int) -> Candidate:
        if self.family.is_log:
            best = self.selector.find_hard_steps(best, self._limit(best, factor=2))
        ancestry = f"{self._ancestry[best.trial.study]}.{best.trial.number}"
        name = f"{plan.name} from {ancestry}"
        self._ancestry[name] = ancestry
        centre = {parameter: best.point.get(parameter, 0.0) for parameter in plan.half_widths}
        stage = stages.Refinement(
            name=name,
            label=f"Tuning the {plan.name}",
            trials=trials,
            batch=10,
            first_limit=self._limit(best, factor=1),
            sample_count=self._affordable_samples(best),
            ranges=stages.box_around(centre, plan.half_widths),
            centre=centre,
            starts=[centre],
            max_seconds=_SECONDS_PER_STUDY if self.limits_time else math.inf,
            min_trials=plan.min_trials,
            **self._common_fields(),
        )
        return self.selector.consider(self._best_trials_of(stage), self._limit(best, factor=2))

    def _affordable_samples(self, best: Candidate) -> int:
        estimator = self.training.estimator
        seconds_per_sample = estimator.seconds_per_iteration * best.counts.mean()
        affordable = _SECONDS_PER_STUDY / _WANTED_TRIALS / seconds_per_sample
        return int(np.clip(affordable, MIN_SAMPLES, len(estimator.samples)))

    def _best_trials_of(self, stage: stages.QpStage) -> list[TrialRecord]:
        count = 2 if self.family.is_log else 3
        return ranked(self.job.run(stage))[:count]

    def _limit(self, best: Candidate, factor: float) -> int:
        return stages.iteration_limit(factor * self.selector.worst_count(best), self.family.options)

    def _common_fields(self) -> dict[str, Any]:
        pool = self.job.session.pool
        return {
            "penalties": pool.share(self.selector.penalties),
            "estimator": pool.share(self.training.estimator),
            "score": self.training.score,
            "options": self.family.options,
            "termination": self.selector.termination,
            "scales": self.family.scales,
            "penalises_errors": self.family.is_log,
            "seed": self.seed,
        }
