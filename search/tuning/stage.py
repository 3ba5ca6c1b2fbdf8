"""Define a stage of a tuning, which is one Optuna study, and the record of each of its trials."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import optuna
from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial

from search.studies.plan import StudyPlan
from search.studies.samplers import cmaes_around, optuna_sampler

Point = Mapping[str, Any]


@dataclass(frozen=True)
class TrialRecord:
    """One finished trial, as the user sees it in the result and in MLflow."""

    study: str
    number: int
    point: Point  # in the coordinates of the search
    parameters: Point  # as the user's solver takes them
    status: str  # one of those that `tracking` knows
    metrics: Mapping[str, Any]
    cost: float | None  # None for a trial that cannot be the answer
    rho: float | None = None
    cause: str | None = None  # of a failure


def ranked(trials: Sequence[TrialRecord]) -> list[TrialRecord]:
    """Return the trials that have a cost, the cheapest first, and among equals the best rate."""
    usable = (trial for trial in trials if trial.cost is not None)
    return sorted(usable, key=lambda trial: (trial.cost, trial.rho or 0))


@dataclass(frozen=True, kw_only=True)
class Stage(StudyPlan):
    """One study of a tuning. TPE explores `ranges`, or CMA-ES refines a given `centre`."""

    label: str  # of its progress bar
    ranges: Mapping[str, BaseDistribution]
    starts: Sequence[Point] = ()  # the points to try first
    centre: Point | None = None

    @abstractmethod
    def read(self, trial: FrozenTrial) -> TrialRecord:
        """Turn a stored Optuna trial into a record. A trial whose worker died has no attributes."""

    @abstractmethod
    def purpose(self) -> str:
        """Say what the study does, in a clause that follows its name: "tries every step size"."""

    def space(self) -> Mapping[str, BaseDistribution]:
        return self.ranges

    def warm_starts(self, study: optuna.Study) -> Sequence[Point]:
        return self.starts

    def sampler(self, study: optuna.Study, number: int, seed: int) -> optuna.samplers.BaseSampler:
        if self.centre is None:
            return optuna_sampler("tpe", seed)
        return cmaes_around(self.centre, self.ranges, seed, self.batch)
