"""Prove the worst-case rate of one set of parameters, and read such results from Optuna trials."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from enum import StrEnum

from optuna.trial import FrozenTrial, TrialState

from certifier import Result, certify
from search.rates.compat import legacy_proposer
from search.settings.certifier import CertifierSettings
from search.space import BestPoint, Problem
from search.studies.plan import PROPOSER

OUTCOME = "outcome"  # a trial's user attribute: the fields of its `Outcome`


class TrialStatus(StrEnum):
    """How a trial ended. The first three values are the statuses of `certifier.certify`."""

    CONVERGES = "converges"
    DIVERGES = "diverges"
    UNKNOWN = "unknown"
    PRUNED = "pruned"  # its lower bound shows that it cannot be the best, so no proof was sought
    FAILED = "failed"  # no worker survived to finish it


class StopReason(StrEnum):
    """Why the search for the best rate at one condition number ended."""

    FLOOR = "floor"  # its best rate met the minimum of the lower bound
    STALLED = "stalled"  # its best rate stopped improving
    TRIALS = "trials"  # it ran all of its trials


@dataclass(frozen=True)
class Outcome:
    """The result of evaluating one set of parameters: its proven rate, and what the proof cost."""

    # The value of a TrialStatus, as a plain string: saved tunings hash the types of these fields.
    status: str
    rho: float | None = None  # the proven rate
    lower_bound: float | None = None  # the rate on the worst quadratic problem found
    solves: int = 0  # of semidefinite programs
    seconds: float = 0.0
    gradient: Mapping[str, float] | None = None  # of the rate, with respect to each parameter
    certificate: str | None = None  # as JSON, if the trial was its study's best so far


_OUTCOME_FIELDS = [field.name for field in fields(Outcome)]


def outcome_of(trial: FrozenTrial) -> Outcome:
    """Return the outcome that is stored with an Optuna trial.

    A trial has none if it was given up, or if a user's own code finished it. Its value then proves
    nothing, so the result has no rate.
    """
    stored = trial.user_attrs.get(OUTCOME)
    if stored is not None:
        return Outcome(*map(stored.get, _OUTCOME_FIELDS))
    if trial.state == TrialState.FAIL:
        return Outcome(TrialStatus.FAILED.value)
    return Outcome(TrialStatus.UNKNOWN.value)


@dataclass(frozen=True)
class TrialRecord:
    """A finished trial of the search for the best rate: its parameters and their outcome."""

    number: int
    parameters: Mapping[str, float]  # the fixed ones too
    outcome: Outcome
    proposer: str  # the class of its sampler, "warm start" or "enqueued"
    finished_at: float  # Unix seconds

    @classmethod
    def of(cls, problem: Problem, trial: FrozenTrial) -> "TrialRecord":
        """Return the record of an Optuna trial. A searched parameter that it lacks is NaN."""
        searched = trial.params
        if len(searched) < len(problem.family.ranges):
            searched = dict.fromkeys(problem.family.ranges, math.nan) | searched
        attributes = trial.user_attrs
        return cls(
            number=trial.number,
            parameters=problem.complete(searched),
            outcome=outcome_of(trial),
            proposer=attributes.get(PROPOSER) or legacy_proposer(attributes.get(OUTCOME, {})),
            finished_at=trial.datetime_complete.timestamp() if trial.datetime_complete else 0.0,
        )


def best_record(records: Sequence[TrialRecord]) -> TrialRecord:
    """Return the trial with the best proven rate, or else the least lower bound on its rate."""

    def rank(record: TrialRecord) -> tuple[float, float]:
        outcome = record.outcome
        if outcome.rho is not None:
            return outcome.rho, 0
        return math.inf, outcome.lower_bound or math.inf

    return min(records, key=rank)


def best_point(problem: Problem, records: Sequence[TrialRecord]) -> BestPoint:
    """Return the parameters and the rate of the best among a problem's trials."""
    best = best_record(records)
    return BestPoint(
        problem,
        best.parameters,
        rho=best.outcome.rho,
        lower_bound=best.outcome.lower_bound or 0.0,
        trials=len(records),
    )


def certify_at(
    problem: Problem, parameters: Mapping[str, float], settings: CertifierSettings
) -> Result:
    """Prove a rate for the problem's algorithm at its condition number, with these parameters."""
    algorithm = problem.family.algorithm
    return certify(problem.kappa, algorithm=algorithm, parameters=parameters, **vars(settings))
