"""All that the study loop knows of a search."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import optuna
from optuna.distributions import BaseDistribution

PROPOSER = "proposer"  # a trial's user attribute: its sampler's class, or one of the next two
WARM_START = "warm start"
ENQUEUED = "enqueued"  # by a user, with Optuna's enqueue_trial
ENDED = "ended"  # a study's user attribute: why it ended


@dataclass(frozen=True, kw_only=True)
class StudyPlan(ABC):
    """One search. Its methods run on workers, on a copy of the Optuna study, so it must pickle.

    Trials run in batches, and a batch sees only the batches before it. If the methods depend on
    their arguments alone, the trials are the same on any number of workers and after any kill.
    """

    name: str  # in the journal
    trials: int  # at most
    seed: int = 0
    objectives: int = 1  # each is minimised
    batch: int = 8  # so many workers can serve this study at once
    first_batch: int = 1  # the warm starts, which give the other trials a value to be pruned by
    timeout: float = 300.0  # seconds, after which a trial's worker is ended
    attempts: int = 3  # at a trial that raises, hangs or loses its worker; then it has failed

    @abstractmethod
    def space(self) -> Mapping[str, BaseDistribution]: ...

    @abstractmethod
    def sampler(self, study: optuna.Study, number: int, seed: int) -> optuna.samplers.BaseSampler:
        """What proposes this trial. The earlier trials of its batch are still running."""

    @abstractmethod
    def evaluate(self, trial: optuna.Trial) -> float | Sequence[float] | None:
        """The objectives at `trial.params`; None fails the trial. May raise TrialPruned."""

    def warm_starts(self, study: optuna.Study) -> Sequence[Mapping[str, Any]]:
        """The points to try first. Each slice asks: keep what is costly in `study.user_attrs`."""
        return ()

    def pruner(self, study: optuna.Study) -> optuna.pruners.BasePruner:
        """For the next batch."""
        return optuna.pruners.NopPruner()

    def stop_reason(self, study: optuna.Study) -> str | None:
        """Asked before each batch: a word that ends the study, or None to go on."""
        return None

    def batch_of(self, number: int) -> range:
        if number < self.first_batch:
            return range(min(self.first_batch, self.trials))
        start = number - (number - self.first_batch) % self.batch
        return range(start, min(start + self.batch, self.trials))
