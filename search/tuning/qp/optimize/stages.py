"""The studies: a scan of the level, then the structure of the penalties, then groups of rows.

Each searches a box around the best point so far, and its name says which trial that is.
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
from search.tuning.qp.optimize.penalties import Penalties
from search.tuning.qp.optimize.surrogate import IterationEstimator
from search.tuning.qp.optimize.training_set import Score
from search.tuning.qp.options import QpOptions
from search.tuning.qp.reference.residuals import ProblemScales, aimed_error
from search.tuning.qp.settings import Termination
from search.tuning.stage import Point, Stage, TrialRecord

_PLAIN = {"curvature": 0, "length": 0, "activity": 0, "balance": 0, "equality": 3}
_SHAPES: dict[str, Mapping[str, float]] = {
    "equilibrated": _PLAIN,
    "curvature": {**_PLAIN, "curvature": 0.8, "activity": 0.3},
    "activity": {**_PLAIN, "activity": 0.3, "balance": 0.5, "equality": 2},
}
_LEVELS = (-4, -3, -2, -1, 0, 1, 2, 3)
SCAN_RANGES = {"shape": CategoricalDistribution(list(_SHAPES)), "level": FloatDistribution(-4, 3)}
SCAN_TRIALS, SCAN_LIMIT = len(_SHAPES) * len(_LEVELS), 150
# Half the width of the box. CMA-ES starts with steps of a tenth of its width.
REACH = {
    "level": 2.0, "equality": 4.0, "curvature": 1.5, "length": 1.0, "activity": 1.0,
    "balance": 1.25, "alpha": 0.8, "sigma": 5.0,
}  # fmt: skip
_SAFE = 0.7  # of the aimed error, as a few samples miss the largest
_LIMITS = {"alpha": (0.8, 1.99), "sigma": (-9.0, 2.0), "equality": (-2.0, 6.0)}


@dataclass(frozen=True, kw_only=True)
class QpStage(Stage):
    penalties: Shared[Penalties]
    samples: Shared[IterationEstimator]
    score: Score
    goal: QpOptions
    stop: Termination
    sizes: ProblemScales
    limit: int  # of the iterations in the first batch
    size: int  # of the samples that it scores on
    minds_errors: bool
    timeout: float = 3600.0

    def point(self, parameters: Point) -> Point:
        return parameters

    def read(self, trial: FrozenTrial) -> TrialRecord:
        point, notes = self.point(trial.params), trial.user_attrs
        place = self.name, trial.number, point, self.penalties.get().explained(point)
        metrics = {
            "score": trial.value,
            "mean": notes.get("mean"),
            "worst": notes.get("worst"),
            "error": notes.get("error"),
        }
        return TrialRecord(*place, "completed" if trial.values else "failed", metrics, trial.value)

    def evaluate(self, trial: optuna.Trial) -> float:
        samples, limit = self.samples.get().first(self.size), self._limit(trial)
        setting = self.penalties.get().setting(self.point(trial.params))
        score, error = self.score.first(self.size), 0.0
        if cap := self.goal.cap:
            costs, counts = samples.errors(setting, self.sizes, cap), np.full(self.size, cap)
        else:
            counts, answers = samples.stops(setting, self.stop, limit)
            real = (k for k in answers if score.is_real[k] and self.minds_errors)
            error = max((self.sizes.error(samples.solved[k], answers[k]) for k in real), default=0)
            costs = counts
        trial.set_user_attr("error", error)
        trial.set_user_attr("mean", score.mean(costs))
        trial.set_user_attr("worst", min(float(costs.max()), 1e9))
        trial.set_user_attr("work", samples.seconds(counts, cap or limit))
        # Answers that are too far off will need a tighter test, which costs about this factor.
        return score(costs) * float(
            np.clip(error / (_SAFE * aimed_error(self.goal.tolerance)), 1, 3)
        )

    def _limit(self, trial: optuna.Trial) -> int:
        """A trial that is much slower than the best of the earlier batches need not be finished."""
        earlier = trial.study.get_trials(deepcopy=False)[: self.batch_of(trial.number).start]
        best = min((t for t in earlier if t.values), key=lambda t: t.values, default=None)
        return limit_for(best.user_attrs["worst"], self.goal) if best else self.limit


@dataclass(frozen=True, kw_only=True)
class Scan(QpStage):
    """A grid of levels for each of a few shapes."""

    is_for_easy_steps: bool = False

    def sampler(self, study: optuna.Study, number: int, seed: int) -> optuna.samplers.BaseSampler:
        return optuna.samplers.GridSampler({"shape": list(_SHAPES), "level": _LEVELS}, self.seed)

    def point(self, parameters: Point) -> Point:
        shape = _SHAPES[parameters["shape"]]
        point = {**shape, "level": parameters["level"], "alpha": 1.6, "sigma": -5.0}
        if self.is_for_easy_steps:  # where no bound is met, this solves in an iteration or two
            point |= {
                "alpha": 1.0,
                "level": point["level"] - 1,
                "equality": shape["equality"] + 2.5,
            }
        return point


@dataclass(frozen=True, kw_only=True)
class Refinement(QpStage):
    """CMA-ES around `centre`, until its trials or its `work`, in modelled seconds, are spent."""

    work: float
    least_trials: int

    def sampler(self, study: optuna.Study, number: int, seed: int) -> optuna.samplers.BaseSampler:
        sampler: Any = super().sampler(study, number, seed)
        # A new sampler would infer the space from every trial, which costs more than a trial.
        sampler.infer_relative_search_space = lambda study, trial: dict(self.ranges)
        return sampler

    def stop_reason(self, study: optuna.Study) -> str | None:
        trials = study.get_trials(deepcopy=False)
        spent = sum(trial.user_attrs.get("work", 0) for trial in trials)
        return "work" if spent > self.work and len(trials) >= self.least_trials else None


def box(centre: Point, reach: Point) -> dict[str, BaseDistribution]:
    ranges: dict[str, BaseDistribution] = {}
    for name, middle in centre.items():
        low, high = _LIMITS.get(name, (-math.inf, math.inf))
        ranges[name] = FloatDistribution(
            max(low, middle - reach[name]), min(high, middle + reach[name])
        )
    return ranges


def limit_for(worst: float, goal: QpOptions) -> int:
    """The iterations to allow a rival of a setting with this worst count."""
    return min(goal.max_iterations, 10 + math.ceil(1.5 * min(worst, 1e9)))
