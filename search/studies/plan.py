"""The definition of one Optuna study, in the form that `run_studies` takes."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import optuna
from optuna.distributions import BaseDistribution

PROPOSER = "proposer"  # a trial's user attribute: its sampler's class, or one of the next two
WARM_START = "warm start"
ENQUEUED = "enqueued"  # by a user, with Optuna's enqueue_trial
FIXED_PARAMS = "fixed_params"  # Optuna's system attribute for the values of an enqueued trial
ENDED = "ended"  # a study's user attribute: the plan's `stop_reason`, or else the next
OUT_OF_TRIALS = "trials"


@dataclass(frozen=True, kw_only=True)
class StudyPlan(ABC):
    """The definition of an Optuna study: its space, objective, samplers, pruner and stopping rule.

    Its methods run on workers, on a copy of the study, so a plan must be picklable.

    Trials run in batches, and a batch sees only the batches before it. If the methods depend on
    their arguments alone, the trials are the same on any number of workers and after any kill.
    """

    name: str  # of the study in the journal
    trials: int  # at most
    seed: int = 0
    objectives: int = 1  # each is minimised
    batch: int = 8  # trials in a batch, and so the workers that can serve this study at once
    first_batch: int = 1  # the warm starts, which give the other trials a value to be pruned by
    timeout: float = 300.0  # seconds, after which a trial's worker is ended
    attempts: int = 3  # at a trial that raises, hangs or loses its worker; then it has failed

    @abstractmethod
    def space(self) -> Mapping[str, BaseDistribution]:
        """Return the Optuna distribution of each parameter that is searched."""

    @abstractmethod
    def sampler(self, study: optuna.Study, number: int, seed: int) -> optuna.samplers.BaseSampler:
        """Return the sampler that proposes the trial with this number.

        In `study`, the earlier trials of the same batch are still running.
        """

    @abstractmethod
    def evaluate(self, trial: optuna.Trial) -> float | Sequence[float] | None:
        """Return the objectives at `trial.params`, or None to fail the trial.

        This may raise `optuna.TrialPruned`.
        """

    def warm_starts(self, study: optuna.Study) -> Sequence[Mapping[str, Any]]:
        """Return the points to try before any that a sampler proposes.

        Every task on a worker calls this again, so cache what is costly in `study.user_attrs`.
        """
        return ()

    def pruner(self, study: optuna.Study) -> optuna.pruners.BasePruner:
        """Return the Optuna pruner for the study's next batch of trials."""
        return optuna.pruners.NopPruner()

    def stop_reason(self, study: optuna.Study) -> str | None:
        """Return a word for why the study should end before its next batch, or None to go on."""
        return None

    def batch_of(self, number: int) -> range:
        """Return the numbers of all trials in the batch that holds the trial with this number."""
        if number < self.first_batch:
            return range(min(self.first_batch, self.trials))
        start = number - (number - self.first_batch) % self.batch
        return range(start, min(start + self.batch, self.trials))
