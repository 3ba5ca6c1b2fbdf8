"""One study of a tuning, and its trials as the user sees them."""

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
    study: str
    number: int
    point: Point  # as it was searched
    parameters: Point  # as the user knows them
    status: str  # one of those that `tracking` knows
    metrics: Mapping[str, Any]
    cost: float | None  # None for a trial that cannot be the answer
    rho: float | None = None
    cause: str | None = None  # of a failure


def ranked(trials: Sequence[TrialRecord]) -> list[TrialRecord]:
    """Those that can be the answer: the least cost first, and among equals the best rate."""
    usable = (trial for trial in trials if trial.cost is not None)
    return sorted(usable, key=lambda trial: (trial.cost, trial.rho or 0))


@dataclass(frozen=True, kw_only=True)
class Stage(StudyPlan):
    """Without a `centre` TPE explores the ranges, and with one CMA-ES refines it."""

    label: str  # of its progress bar
    ranges: Mapping[str, BaseDistribution]
    starts: Sequence[Point] = ()
    centre: Point | None = None

    @abstractmethod
    def read(self, trial: FrozenTrial) -> TrialRecord:
        """From the journal, where a trial that lost its worker has left no notes."""

    def space(self) -> Mapping[str, BaseDistribution]:
        return self.ranges

    def warm_starts(self, study: optuna.Study) -> Sequence[Point]:
        return self.starts

    def sampler(self, study: optuna.Study, number: int, seed: int) -> optuna.samplers.BaseSampler:
        if self.centre is None:
            return optuna_sampler("tpe", seed)
        return cmaes_around(self.centre, self.ranges, seed, self.batch)
