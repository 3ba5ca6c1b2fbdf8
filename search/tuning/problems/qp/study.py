"""The three studies: a scan of the level, then the structure of the penalties, then groups of rows.

Each searches a box around the best point of the one before, and its name has that point's number.
"""

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import optuna
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution
from optuna.trial import FrozenTrial, TrialState

from search.cluster.pool import Shared
from search.studies.plan import StudyPlan
from search.tuning.problems.qp.goal import Goal
from search.tuning.problems.qp.penalties import Penalties
from search.tuning.problems.qp.scoring import Samples

Point = Mapping[str, float]

_PLAIN = {"curvature": 0, "length": 0, "activity": 0, "balance": 0, "equality": 3}
_SHAPES = {
    "equilibrated": _PLAIN,
    "curvature": {**_PLAIN, "curvature": 0.8, "activity": 0.3},
    "activity": {**_PLAIN, "activity": 0.3, "balance": 0.5, "equality": 2},
}
_LEVELS = (-3, -2, -1, 0, 1, 2, 3)
_SCAN_LIMIT = 150
SCAN_TRIALS = len(_SHAPES) * len(_LEVELS)
# Half the width of the box. CMA-ES starts in its middle, with steps of a sixth of its width.
_REACH = {
    "level": 1.5, "equality": 3.0, "curvature": 1.0, "length": 0.8, "activity": 0.8,
    "balance": 1.0, "alpha": 0.39, "sigma": 4.0,
}  # fmt: skip
_GROUP_REACH = 0.8
_LIMITS = {"alpha": (0.8, 1.99), "sigma": (-9.0, 1.0), "equality": (-2.0, 6.0)}


@dataclass(frozen=True, kw_only=True)
class _Stage(StudyPlan):
    data: Shared[tuple[Penalties, Samples]]
    goal: Goal
    limit: int  # of the iterations in the first batch
    timeout: float = 3600.0

    def point(self, parameters: Mapping[str, Any]) -> Point:
        return parameters

    def evaluate(self, trial: optuna.Trial) -> float:
        penalties, samples = self.data.get()
        limit = self._limit(trial)
        setting = penalties.setting(self.point(trial.params))
        counts = samples.counts(setting, self.goal.tolerance, limit)
        trial.set_user_attr("mean", float(counts.mean()))
        trial.set_user_attr("worst", float(counts.max()))
        trial.set_user_attr("work", samples.seconds(counts, limit))
        return self.goal.score(counts)

    def _limit(self, trial: optuna.Trial) -> int:
        """A trial that is much slower than the best of the earlier batches need not be finished."""
        start = self.batch_of(trial.number).start
        earlier = ranked(trial.study.get_trials(deepcopy=False)[:start])
        if not earlier:
            return self.limit
        return min(self.limit, limit_after(earlier[0], self.goal))


@dataclass(frozen=True, kw_only=True)
class Scan(_Stage):
    """A grid of levels for each of a few shapes."""

    def space(self) -> Mapping[str, BaseDistribution]:
        return {"shape": CategoricalDistribution(list(_SHAPES)), "level": FloatDistribution(-3, 3)}

    def sampler(self, study: optuna.Study, number: int, seed: int) -> optuna.samplers.BaseSampler:
        return optuna.samplers.GridSampler({"shape": list(_SHAPES), "level": _LEVELS}, self.seed)

    def point(self, parameters: Mapping[str, Any]) -> Point:
        shape = _SHAPES[parameters["shape"]]
        return {**shape, "level": parameters["level"], "alpha": 1.6, "sigma": -5.0}


@dataclass(frozen=True, kw_only=True)
class Refinement(_Stage):
    """CMA-ES around `centre`, until its trials or its `work`, in modelled seconds, are spent."""

    centre: Point
    reach: Mapping[str, float]
    work: float
    least_trials: int

    def space(self) -> Mapping[str, BaseDistribution]:
        space = {}
        for name, reach in self.reach.items():
            low, high = _LIMITS.get(name, (-math.inf, math.inf))
            middle = self.centre[name]
            space[name] = FloatDistribution(max(low, middle - reach), min(high, middle + reach))
        return space

    def warm_starts(self, study: optuna.Study) -> Sequence[Point]:
        return [self.centre]

    def sampler(self, study: optuna.Study, number: int, seed: int) -> optuna.samplers.BaseSampler:
        return optuna.samplers.CmaEsSampler(seed=seed, popsize=self.batch)

    def stop_reason(self, study: optuna.Study) -> str | None:
        trials = study.get_trials(deepcopy=False)
        spent = sum(trial.user_attrs.get("work", 0) for trial in trials)
        return "work" if spent > self.work and len(trials) >= self.least_trials else None


def ranked(trials: Sequence[FrozenTrial]) -> list[FrozenTrial]:
    complete = (trial for trial in trials if trial.state == TrialState.COMPLETE)
    return sorted(complete, key=lambda trial: trial.values)


def limit_after(best: FrozenTrial, goal: Goal) -> int:
    return min(goal.max_iterations, 10 + math.ceil(1.5 * best.user_attrs["worst"]))
