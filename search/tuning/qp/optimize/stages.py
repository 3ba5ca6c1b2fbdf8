"""Define the Optuna studies of a QP search: a scan of a few points, and then CMA-ES around one.

With a row scale, a point has the exponents and offsets that `penalties` explains, `alpha`, and the
log of `sigma`. `plain_space` explains the points of OSQP's own settings.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import optuna
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution
from optuna.trial import FrozenTrial

from search.cluster.pool import Shared
from search.tuning.qp.optimize.safeguards import TIGHTEST_TOLERANCE
from search.tuning.qp.optimize.score import Score
from search.tuning.qp.optimize.space import SettingsSpace
from search.tuning.qp.optimize.surrogate import IterationEstimator
from search.tuning.qp.options import QpOptions
from search.tuning.qp.problem import Array
from search.tuning.qp.reference.accuracy import ErrorTarget, distance_to_solution
from search.tuning.qp.reference.scales import ProblemScales
from search.tuning.qp.settings import OsqpSettings, Termination
from search.tuning.stage import Point, Stage, TrialRecord

_EQUILIBRATED = {"curvature": 0, "length": 0, "activity": 0, "balance": 0, "equality": 3}
_SHAPES: dict[str, Mapping[str, float]] = {
    "equilibrated": _EQUILIBRATED,
    "curvature": {**_EQUILIBRATED, "curvature": 0.8, "activity": 0.3},
    "activity": {**_EQUILIBRATED, "activity": 0.3, "balance": 0.5, "equality": 2},
}
_LEVELS = (-4, -3, -2, -1, 0, 1, 2, 3)
SCAN_RANGES = {"shape": CategoricalDistribution(list(_SHAPES)), "level": FloatDistribution(-4, 3)}
SCAN_TRIALS = len(_SHAPES) * len(_LEVELS)
SCAN_ITERATION_LIMIT = 150

# Of the box that CMA-ES searches around a point. Its first steps are a tenth of the whole width.
HALF_WIDTHS = {
    "level": 2.0,
    "equality": 4.0,
    "curvature": 1.5,
    "length": 1.0,
    "activity": 1.0,
    "balance": 1.25,
    "alpha": 0.8,
    "sigma": 5.0,
}
BOUNDS = {"alpha": (0.8, 1.99), "sigma": (-9.0, 2.0), "equality": (-2.0, 6.0)}
_SHARE_OF_TARGET_ERROR = 0.7  # a few samples miss the largest error
_MAX_RERUNS = 2
_RERUN_BEYOND = 2.0  # times the allowed error; a smaller excess is charged by a formula
_ERROR_RATIO_RANGE = (0.1, 1e6)
_MAX_DECADES_OF_PROGRESS = 3  # the last decades of a solve are usually its slowest
_MAX_COST = 1e9


@dataclass(frozen=True, kw_only=True)
class QpStage(Stage):
    """A study whose trials are OSQP settings, scored by estimated counts on a few instances."""

    settings_space: Shared[SettingsSpace]
    estimator: Shared[IterationEstimator]
    score: Score
    options: QpOptions
    termination: Termination
    scales: ProblemScales
    first_limit: int  # of the iterations, in the first batch of trials
    sample_count: int  # how many of the estimator's instances are used
    target: ErrorTarget
    timeout: float = 3600.0
    subject: str  # what the study varies, in words

    def purpose(self) -> str:
        return (
            f"varies {self.subject}, on {min(self.sample_count, len(self.score.weights))} instances"
        )

    def point(self, parameters: Point) -> Point:
        """Return the point that Optuna's parameters stand for."""
        return parameters

    def read(self, trial: FrozenTrial) -> TrialRecord:
        point = self.point(trial.params)
        noted = {
            name: trial.user_attrs.get(name) for name in ("mean", "worst", "error", "tolerance")
        }
        return TrialRecord(
            study=self.name,
            number=trial.number,
            point=point,
            parameters=self.settings_space.get().explained(point),
            status="completed" if trial.values else "failed",
            metrics={"score": trial.value, **noted},
            cost=trial.value,
        )

    def evaluate(self, trial: optuna.Trial) -> float:
        estimator = self.estimator.get().first(self.sample_count)
        score = self.score.first(self.sample_count)
        space = self.settings_space.get()
        point = self.point(trial.params)
        if self.options.cap:
            cap = self.options.cap
            costs = estimator.errors(space.setting(point), self.scales, cap)
            trial.set_user_attr("work", estimator.seconds(np.full(len(costs), cap), cap))
            slowdown = 1.0
        else:
            termination = space.termination(point, self.termination)
            costs, slowdown = self._count(trial, estimator, space.setting(point), termination)
        trial.set_user_attr("mean", score.mean(costs))
        trial.set_user_attr("worst", min(float(costs.max()), _MAX_COST))
        return score(costs) * slowdown

    def _count(
        self,
        trial: optuna.Trial,
        estimator: IterationEstimator,
        settings: OsqpSettings,
        termination: Termination,
    ) -> tuple[Array, float]:
        """Return the counts to about the target error, and the factor that the rest would cost.

        Settings that stop far from the solution run again with a tighter test, as they would
        finally have to. So every trial is scored at the same true error.
        """
        limit = self._iteration_limit(trial)
        tightest = TIGHTEST_TOLERANCE[self.options.precision]
        work = 0.0
        for reruns in range(_MAX_RERUNS + 1):
            counts, answers = estimator.estimate(settings, termination, limit)
            work += estimator.seconds(counts, limit)
            error, ratio = self._largest_error(estimator, answers)
            if ratio <= _RERUN_BEYOND or termination.tolerance <= tightest or reruns == _MAX_RERUNS:
                break
            termination = termination.tightened(max(1 / ratio, tightest / termination.tolerance))
        loosest = termination.tolerance
        if self.target.loosest and len(answers) == len(counts):
            loosest = self.target.loosest
        ratio = max(ratio, termination.tolerance / loosest)
        ratio = float(np.clip(ratio, *_ERROR_RATIO_RANGE))
        needed = max(termination.tolerance / ratio, tightest)
        trial.set_user_attr("work", work)
        trial.set_user_attr("error", min(error, _MAX_COST))
        trial.set_user_attr("tolerance", needed)
        decades = np.clip(-math.log10(termination.tolerance), 2, _MAX_DECADES_OF_PROGRESS)
        return counts, float(1 + math.log10(ratio) / decades)

    def _largest_error(
        self, estimator: IterationEstimator, answers: Mapping[int, Array]
    ) -> tuple[float, float]:
        """Return the largest relative error on the user's instances, and that over its target."""
        errors = [0.0]
        ratios = [0.0]
        for index, x in answers.items():
            if self.score.is_real[index]:
                sample = estimator.samples[index]
                errors.append(self.scales.error(sample, x))
                ratios.append(self.target.ratio(errors[-1], distance_to_solution(sample, x)))
        return max(errors), max(ratios) / _SHARE_OF_TARGET_ERROR

    def _iteration_limit(self, trial: optuna.Trial) -> int:
        """Return when to give up on a trial: once it is much slower than the best earlier one."""
        earlier_batches = trial.study.get_trials(deepcopy=False)[
            : self.batch_of(trial.number).start
        ]
        finished = [earlier for earlier in earlier_batches if earlier.values]
        if not finished:
            return self.first_limit
        best = min(finished, key=lambda earlier: earlier.values)
        return iteration_limit(best.user_attrs["worst"], self.options)


@dataclass(frozen=True, kw_only=True)
class Scan(QpStage):
    """A grid search over the overall level of the penalties, for each of a few fixed shapes."""

    is_for_easy_steps: bool = False

    def sampler(self, study: optuna.Study, number: int, seed: int) -> optuna.samplers.BaseSampler:
        return optuna.samplers.GridSampler({"shape": list(_SHAPES), "level": _LEVELS}, self.seed)

    def point(self, parameters: Point) -> Point:
        shape = _SHAPES[parameters["shape"]]
        point = {**shape, "level": parameters["level"], "alpha": 1.6, "sigma": -5.0}
        if self.is_for_easy_steps:  # where no bound is active, this solves in an iteration or two
            point["alpha"] = 1.0
            point["level"] -= 1
            point["equality"] += 2.5
        return point


@dataclass(frozen=True, kw_only=True)
class PlainScan(QpStage):
    """A trial for each of the `starts`, which are typical settings of plain OSQP."""

    def sampler(self, study: optuna.Study, number: int, seed: int) -> optuna.samplers.BaseSampler:
        return optuna.samplers.RandomSampler(seed)  # it is never asked


@dataclass(frozen=True, kw_only=True)
class Refinement(QpStage):
    """CMA-ES around `centre`, until its trials or its `max_seconds` of modelled time are spent."""

    max_seconds: float
    min_trials: int
    held_fixed: Point  # the parts of the point that this study does not vary

    def point(self, parameters: Point) -> Point:
        return {**self.held_fixed, **parameters}

    def sampler(self, study: optuna.Study, number: int, seed: int) -> optuna.samplers.BaseSampler:
        sampler: Any = super().sampler(study, number, seed)
        # A new sampler would infer the space from every trial, which costs more than a trial.
        sampler.infer_relative_search_space = lambda study, trial: dict(self.ranges)
        return sampler

    def stop_reason(self, study: optuna.Study) -> str | None:
        trials = study.get_trials(deepcopy=False)
        spent = sum(trial.user_attrs.get("work", 0) for trial in trials)
        if spent > self.max_seconds and len(trials) >= self.min_trials:
            return "work"
        return None


def box_around(
    centre: Point, half_widths: Point, bounds: Mapping[str, tuple[float, float]]
) -> dict[str, BaseDistribution]:
    """Return Optuna's ranges for a box around a point, cut to the bounds of each parameter."""
    ranges: dict[str, BaseDistribution] = {}
    for name, middle in centre.items():
        low, high = bounds.get(name, (-math.inf, math.inf))
        ranges[name] = FloatDistribution(
            max(low, middle - half_widths[name]), min(high, middle + half_widths[name])
        )
    return ranges


def iteration_limit(worst_count: float, options: QpOptions) -> int:
    """Return how long to run new settings, given the worst count of those that they must beat."""
    return min(options.max_iterations, 10 + math.ceil(1.5 * min(worst_count, _MAX_COST)))
