"""Run the studies of a QP search in order: first with a row scale, and then OSQP's own settings."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from certifier import WorkError
from search.tuning.driver import Job
from search.tuning.qp.optimize import plain_space, stages
from search.tuning.qp.optimize.penalties import Penalties
from search.tuning.qp.optimize.plain_space import PlainSpace
from search.tuning.qp.optimize.row_features import analyse_rows
from search.tuning.qp.optimize.selection import Candidate, Selector, ranked_candidates
from search.tuning.qp.optimize.space import SettingsSpace
from search.tuning.qp.optimize.training_set import MIN_SAMPLES, TrainingSet
from search.tuning.qp.reference.residuals import rounded_down
from search.tuning.qp.runtime.backends import Backend
from search.tuning.qp.settings import Kind, Termination
from search.tuning.stage import Point, TrialRecord, ranked

_SECONDS_PER_STUDY = 8.0  # of modelled time for a refinement, unless the user gave the trials
_SECONDS_PER_PLAIN_STUDY = 2.0
_SECONDS_PER_PLAIN_TRIAL = 0.02
_TESTS_PER_PLAIN_SOLVE = 15  # in a study: more would cost time, and fewer would blur the count
_WANTED_TRIALS = 120  # a study scores on fewer instances rather than run fewer trials than this
_SCAN_SAMPLES = 16
_GROUP_HALF_WIDTH = 0.7
_NARROWING = 0.35  # of the other parameters' ranges, while the groups are tuned
# Of all trials. Where the matrices vary, one row scale must suit them all, and wins less often.
_SHARE_OF_PLAIN = 0.18
_SHARE_OF_PLAIN_IF_MATRICES_VARY = 0.4
_NEAR_LIMIT = 0.25  # a worst count beyond this share of the limit puts new instances at risk
_OUT_OF_REACH = 1.5  # times the mean count with a row scale
_PLAIN_SCAN = "plain scan"


class _RefinementPlan(NamedTuple):
    name: str  # begins the study's name, which is stored
    subject: str
    half_widths: Point
    bounds: Mapping[str, tuple[float, float]]
    min_trials: int
    max_seconds: float


class Search:
    """The search for OSQP's settings. It never looks at a held-out instance.

    `start` is the termination test that trials begin with, and `backend` is where the best are
    judged. With `limits_time`, a study on slow instances ends before it has used all its trials.
    """

    def __init__(
        self,
        training: TrainingSet,
        start: Termination,
        backend: Backend,
        job: Job,
        limits_time: bool,
    ) -> None:
        self.training = training
        self.family = training.family
        self.options = self.family.options
        self.backend = backend
        self.start = start
        self.job = job
        self.limits_time = limits_time
        # For each study, the chain of trials that led to it, as in "scan.17.129".
        self._ancestry: dict[str, str] = {}

    def run(self, trials: int) -> list[Candidate]:
        """Return the best candidate of each kind that was searched, the best of all first."""
        is_fixed = self.family.has_fixed_matrices
        share = _SHARE_OF_PLAIN if is_fixed else _SHARE_OF_PLAIN_IF_MATRICES_VARY
        for_plain = max(0, min(int(share * trials), trials - stages.SCAN_TRIALS))
        with_row_scale = self._search_row_scale(trials - for_plain)
        # A resumed folder may hold more trials with a row scale than their share.
        for_plain = min(for_plain, trials - len(self.job.history))
        return ranked_candidates([with_row_scale, *self._search_plain(with_row_scale, for_plain)])

    def _search_row_scale(self, trials: int) -> Selector:
        """Scan the level of the penalties, tune the exponents that rows share, and then groups."""
        samples = self.training.for_row_features
        penalties = analyse_rows(samples, self.family.scales)
        if self.options.is_single:
            penalties = penalties.limited_for_floats(samples, self.start)
        selector = Selector(self.training, penalties, self.start, self.backend)

        promising = self._scan(selector, "log scan" if self.family.is_log else "scan", trials)
        if self.family.is_log:
            left = trials - len(self.job.history)
            promising += self._scan(selector, "log easy scan", left, is_for_easy_steps=True)
        if not promising:
            raise WorkError("every trial of the scan failed")
        best = selector.consider(promising, self.options.max_iterations)

        plans = self._row_scale_plans(penalties)
        left = trials - len(self.job.history)
        for done, plan in enumerate(plans):
            share = max(0, math.ceil(left / (len(plans) - done)))
            left -= share
            if not self._is_due(self._study_name(plan, best.trial), share):
                continue
            if self.family.is_log:
                best = selector.find_hard_steps(best, self._limit(selector.worst_count(best), 2))
            worst = selector.worst_count(best)
            found = self._refine(selector, plan, best.trial, share, best.counts.mean(), worst)
            best = selector.consider(found, self._limit(worst, 2))
        return selector

    def _row_scale_plans(self, penalties: Penalties) -> list[_RefinementPlan]:
        structure = _RefinementPlan(
            name="structure",
            subject="α, σ and a formula for each row's penalty",
            half_widths=stages.HALF_WIDTHS,
            bounds=stages.BOUNDS,
            min_trials=60,
            max_seconds=_SECONDS_PER_STUDY,
        )
        narrow = {name: _NARROWING * width for name, width in stages.HALF_WIDTHS.items()}
        narrow |= dict.fromkeys(penalties.group_names, _GROUP_HALF_WIDTH)
        groups = structure._replace(
            name="groups",
            subject="the penalty of each group of similar rows",
            half_widths=narrow,
            min_trials=20,
        )
        if self.family.is_log:  # its hard steps have changed by then
            return [structure, structure._replace(name="structure again", min_trials=20), groups]
        return [structure, groups]

    def _scan(
        self, selector: Selector, name: str, trials: int, is_for_easy_steps: bool = False
    ) -> list[TrialRecord]:
        trials = int(np.clip(trials, 0, stages.SCAN_TRIALS))
        if not self._is_due(name, trials):
            return []
        self._ancestry[name] = name
        subject = "the level of all penalties"
        if is_for_easy_steps:
            subject += ", for steps at which no bound is active"
        scan = stages.Scan(
            name=name,
            subject=subject,
            label="Scanning the level",
            trials=trials,
            first_batch=trials,
            first_limit=min(stages.SCAN_ITERATION_LIMIT, self.options.max_iterations),
            sample_count=len(self.training.samples) if self.family.is_log else _SCAN_SAMPLES,
            ranges=stages.SCAN_RANGES,
            is_for_easy_steps=is_for_easy_steps,
            **self._common_fields(selector),
        )
        return self._best_of(self.job.run(scan))

    def _search_plain(self, with_row_scale: Selector, trials: int) -> list[Selector]:
        """Scan OSQP's own settings, and refine the best with a fixed and an adapting penalty."""
        if not self._is_due(_PLAIN_SCAN, trials):
            return []
        space = PlainSpace(
            self.family.writer.arrays,
            matrices_vary=not self.family.has_fixed_matrices,
        )
        self.training.widen()
        scanned = self._scan_plain(space, with_row_scale, trials)
        centres = self._plain_centres(ranked(scanned))
        left = max(0, trials - len(scanned))
        selectors = []
        for done, centre in enumerate(centres):
            share = math.ceil(left / (len(centres) - done))
            left -= share
            backend = self._backend_for(centre, with_row_scale)
            selectors.append(self._refine_plain(space, centre, share, backend))
        return selectors

    def _plain_centres(self, scanned: Sequence[TrialRecord]) -> list[TrialRecord]:
        """Return the best scanned trial with a fixed penalty, and the best with an adapting one.

        Where the matrices vary, adaptation is refined both with and without OSQP's scaling.
        """
        best: dict[tuple[bool, int | None], TrialRecord] = {}
        for trial in scanned:
            adapts = trial.point["adaptive_rho"]
            is_by_scaling = adapts and not self.family.has_fixed_matrices
            best.setdefault((adapts, trial.point["scaling"] if is_by_scaling else None), trial)
        return list(best.values())

    def _backend_for(self, centre: TrialRecord, with_row_scale: Selector) -> Backend:
        """Return where to judge plain settings. Those that cannot win in C are for the library."""
        assert with_row_scale.best
        if centre.point["adaptive_rho"] and not self.family.generated_code_adapts:
            return Backend.MODULE
        is_far_behind = centre.metrics["mean"] > _OUT_OF_REACH * with_row_scale.best.counts.mean()
        return Backend.MODULE if is_far_behind and not self.options.cap else self.backend

    def _scan_plain(
        self, space: PlainSpace, with_row_scale: Selector, trials: int
    ) -> list[TrialRecord]:
        assert with_row_scale.best
        tuned = with_row_scale.best.config.osqp
        penalties = tuned.row_penalties()
        if not self.family.is_equality.all():
            penalties = penalties[~self.family.is_equality]
        points = space.scan_points(float(np.median(penalties)), tuned.settings["sigma"])
        points = points[: max(0, trials)]
        tuned_counts = with_row_scale.best.counts
        start = _tested_for(self.start, tuned_counts.mean())
        default_runs = self.family.default_runs
        default_counts = [default_runs[k].iterations_run for k in self.family.tuned_on]
        self._ancestry[_PLAIN_SCAN] = _PLAIN_SCAN
        scan = stages.PlainScan(
            name=_PLAIN_SCAN,
            subject="OSQP's own settings coarsely, with no row scale",
            label="Scanning plain settings",
            trials=len(points),
            first_batch=4,
            first_limit=self._limit(min(max(default_counts), 3 * tuned_counts.max()), 1),
            sample_count=self._affordable_samples(space, float(np.mean(default_counts))),
            ranges=space.ranges(),
            starts=points,
            **self._common_fields(Selector(self.training, space, start, self.backend)),
        )
        return self.job.run(scan)

    def _refine_plain(
        self, space: PlainSpace, centre: TrialRecord, trials: int, backend: Backend
    ) -> Selector:
        mean_count = self.options.cap or centre.metrics["mean"]
        worst_count = self.options.cap or centre.metrics["worst"]
        start = _tested_for(self.start, mean_count)
        if self.training.error_target.may_loosen:
            start = replace(start, tolerance=rounded_down(centre.metrics["tolerance"]))
        selector = Selector(self.training, space, start, backend)
        bounds = plain_space.BOUNDS
        if worst_count > _NEAR_LIMIT * self.options.max_iterations:
            bounds = space.cautious_bounds(mean_count)
        adapts = centre.point["adaptive_rho"]
        plan = _RefinementPlan(
            name="adaptation" if adapts else "plain settings",
            subject=f"OSQP's own settings with {'an adapting' if adapts else 'a fixed'} penalty",
            half_widths=space.half_widths(centre.point),
            bounds=bounds,
            min_trials=20,
            max_seconds=_SECONDS_PER_PLAIN_STUDY,
        )
        found = [centre]
        if self._is_due(self._study_name(plan, centre), trials):
            found = self._refine(selector, plan, centre, trials, mean_count, worst_count) or found
        selector.consider(found, self._limit(worst_count, 4))
        return selector

    def _refine(
        self,
        selector: Selector,
        plan: _RefinementPlan,
        around: TrialRecord,
        trials: int,
        mean_count: float,
        worst_count: float,
    ) -> list[TrialRecord]:
        """Run CMA-ES around a trial that needed these counts, and return its best trials."""
        name = self._study_name(plan, around)
        self._ancestry[name] = self._chain_to(around)
        centre = {parameter: around.point.get(parameter, 0.0) for parameter in plan.half_widths}
        for parameter in centre.keys() & plan.bounds.keys():
            centre[parameter] = float(np.clip(centre[parameter], *plan.bounds[parameter]))
        stage = stages.Refinement(
            name=name,
            subject=plan.subject,
            label=f"Tuning the {plan.name}",
            trials=trials,
            batch=10,
            first_limit=self._limit(worst_count, 1),
            sample_count=self._affordable_samples(selector.space, mean_count),
            ranges=stages.box_around(centre, plan.half_widths, plan.bounds),
            centre=centre,
            starts=[centre],
            held_fixed={key: value for key, value in around.point.items() if key not in centre},
            max_seconds=plan.max_seconds if self.limits_time else math.inf,
            min_trials=plan.min_trials,
            **self._common_fields(selector),
        )
        return self._best_of(self.job.run(stage))

    def _is_due(self, study: str, trials: int) -> bool:
        """Return whether a study has trials to run, or stored ones to read."""
        return trials > 0 or self.job.journal.has_study(study)

    def _chain_to(self, trial: TrialRecord) -> str:
        return f"{self._ancestry[trial.study]}.{trial.number}"

    def _study_name(self, plan: _RefinementPlan, around: TrialRecord) -> str:
        return f"{plan.name} from {self._chain_to(around)}"

    def _affordable_samples(self, space: SettingsSpace, mean_count: float) -> int:
        estimator = space.estimator(self.training.samples)
        seconds_per_trial = _SECONDS_PER_STUDY / _WANTED_TRIALS
        if space.kind is Kind.PLAIN:
            seconds_per_trial = _SECONDS_PER_PLAIN_TRIAL
        affordable = seconds_per_trial / estimator.seconds_per_sample(mean_count)
        return int(np.clip(affordable, MIN_SAMPLES, len(estimator.samples)))

    def _best_of(self, trials: Sequence[TrialRecord]) -> list[TrialRecord]:
        return ranked(trials)[: 2 if self.family.is_log else 3]

    def _limit(self, worst_count: float, factor: float) -> int:
        return stages.iteration_limit(factor * worst_count, self.options)

    def _common_fields(self, selector: Selector) -> dict[str, Any]:
        pool = self.job.session.pool
        return {
            "settings_space": pool.share(selector.space),
            "estimator": pool.share(selector.space.estimator(self.training.samples)),
            "score": self.training.score,
            "options": self.options,
            "termination": selector.termination,
            "scales": self.family.scales,
            "target": self.training.error_target,
            "seed": self.training.seed,
        }


def _tested_for(termination: Termination, mean_count: float) -> Termination:
    """Return the test with the interval that a study of plain settings uses for such counts."""
    interval = int(np.clip(mean_count / _TESTS_PER_PLAIN_SOLVE, 1, termination.interval))
    return replace(termination, interval=interval)
