"""Define the two Optuna studies that search for ADMM parameters on LASSO data.

First TPE explores the trade-off between iterations and the proven rate. Then CMA-ES refines the
fastest point whose rate is acceptable.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import optuna
from optuna.distributions import FloatDistribution
from optuna.trial import FrozenTrial

from certifier.finding.divergence import DIVERGES
from lasso_bench import Instance, Parameters
from search.cluster.pool import Shared
from search.tuning.lasso.formulation import Formulation, Variant
from search.tuning.lasso.scoring import Score, TrialStatus, score_parameters
from search.tuning.stage import Stage, TrialRecord

_SCORE_KEY = "score"  # among a trial's user attributes
_UNPROVEN_COST = 1e9  # more than any number of iterations
_MAX_MOMENTUM = 0.99999
_MIN_RELAXATION = 0.5
_MAX_RELAXATION = 2.5


class StudyNames(NamedTuple):
    """The names of the two studies that search one variant of ADMM."""

    explore: str
    refine: str


# Stored folders resume by these names, so they must never change.
STUDY_NAMES = {
    Variant.ONE_PENALTY: StudyNames("tune", "refine"),
    Variant.PER_COORDINATE: StudyNames("tune per coordinate", "refine per coordinate"),
}


def trials_of(variant: Variant, trials: Sequence[TrialRecord]) -> list[TrialRecord]:
    """Return the trials that searched this variant of ADMM. The split variant has none."""
    return [trial for trial in trials if trial.study in STUDY_NAMES.get(variant, ())]


@dataclass(frozen=True, kw_only=True)
class _LassoStage(Stage):
    """The part that both studies of a LASSO tuning share: scoring a trial, and reading it back."""

    first_batch: int = 8
    instance: Shared[Instance]
    formulation: Formulation
    max_rho: float | None
    max_iterations: int  # a slower trial is cut off here, and its count is extrapolated

    def read(self, trial: FrozenTrial) -> TrialRecord:
        # A trial that failed early may lack some of its parameters.
        point = dict.fromkeys(Parameters._fields, math.nan) | trial.params
        if _SCORE_KEY in trial.user_attrs:
            score = Score.from_dict(trial.user_attrs[_SCORE_KEY])
        else:
            score = Score(TrialStatus.FAILED)
        return TrialRecord(
            study=self.name,
            number=trial.number,
            point=trial.params,
            parameters=self.formulation.parameters_at(point)._asdict(),
            status=score.status.value,
            metrics={
                "rho": score.rho,
                "lower_bound": score.lower_bound,
                "iterations": score.iterations,
                "seconds": score.seconds,
            },
            cost=score.effort if score.is_proven(self.max_rho) else None,
            rho=score.rho,
        )

    @property
    def _rate_limit(self) -> float:
        """The weakest rate that the user accepts."""
        return self.max_rho or 1

    @property
    def _unprovable_rate(self) -> float:
        """The lower bound on the rate from which no proof can succeed."""
        # With no linear rate the lower bound is 1 at best, up to rounding.
        return 1.0 if self.formulation.has_linear_rate else DIVERGES

    def _record_lower_bound(self, trial: optuna.Trial) -> float:
        """Return a lower bound on the trial's rate, and store it in case the trial is pruned."""
        lower_bound = self.formulation.lower_bound(self.formulation.parameters_at(trial.params))
        score = Score(TrialStatus.PRUNED, lower_bound=lower_bound)
        trial.set_user_attr(_SCORE_KEY, score.to_dict())
        return lower_bound

    def _record_score(self, trial: optuna.Trial, lower_bound: float) -> Score:
        """Certify and run the trial's parameters, and store their score in the trial."""
        score = score_parameters(
            self.instance.get(),
            self.formulation,
            self.formulation.parameters_at(trial.params),
            lower_bound=lower_bound,
            max_iterations=self.max_iterations,
        )
        trial.set_user_attr(_SCORE_KEY, score.to_dict())
        return score


@dataclass(frozen=True, kw_only=True)
class ExploreStage(_LassoStage):
    """A study with two objectives: ADMM's iterations on the LASSO data, and its proven rate."""

    objectives: int = 2

    def purpose(self) -> str:
        return "explores the trade-off between iterations and the proven rate, with TPE"

    def evaluate(self, trial: optuna.Trial) -> tuple[float, float]:
        # Optuna takes a trial for infeasible if its constraint is above 0.
        lower_bound = self._record_lower_bound(trial)
        if lower_bound >= self._unprovable_rate:  # Optuna's pruners take one objective only
            trial.set_constraint("rho", lower_bound + 1 - self._rate_limit)
            raise optuna.TrialPruned
        score = self._record_score(trial, lower_bound)
        rate = score.rho or max(lower_bound, 1.0)
        violation = rate - self._rate_limit
        if not score.is_proven():
            violation += 1
        trial.set_constraint("rho", violation)
        return min(score.effort or 0, _UNPROVEN_COST), rate


@dataclass(frozen=True, kw_only=True)
class RefineStage(_LassoStage):
    """A study that minimises ADMM's iterations on the LASSO data.

    A trial without an acceptable proven rate ranks below all trials that have such a rate.
    """

    def purpose(self) -> str:
        return "refines the fastest parameters whose rate is acceptable, with CMA-ES"

    def pruner(self, study: optuna.Study) -> optuna.pruners.BasePruner:
        worst_useful_bound = self._unprovable_rate * self._rate_limit
        return optuna.pruners.ThresholdPruner(upper=_unproven_cost(worst_useful_bound))

    def evaluate(self, trial: optuna.Trial) -> float:
        lower_bound = self._record_lower_bound(trial)
        trial.report(_unproven_cost(lower_bound), step=0)
        if trial.should_prune():
            raise optuna.TrialPruned
        score = self._record_score(trial, lower_bound)
        if score.is_proven(self.max_rho):
            return min(score.effort or 0, _UNPROVEN_COST)
        return _unproven_cost(score.rho or 1)


def _unproven_cost(rate: float) -> float:
    """Return a cost above any count of iterations, which leads the sampler to better rates."""
    return _UNPROVEN_COST * (1 + rate)


def search_space(
    formulation: Formulation, max_rho: float | None = None
) -> dict[str, FloatDistribution]:
    """Return the ranges of the normalised step nu1, the momentum nu2 and the relaxation alpha.

    A bound `max_rho` on the rate shrinks them to a box around the parameters of Peaceman–Rachford,
    (1/√κ, 0, 2), which have the best rate.
    """
    min_step, max_step = formulation.step_range
    max_momentum = _MAX_MOMENTUM
    min_relaxation = _MIN_RELAXATION
    max_relaxation = _MAX_RELAXATION
    if max_rho is not None and max_rho < 1:
        root = formulation.kappa**0.5
        # The slack is 1.1 if max_rho is the best rate, (√κ − 1)/(√κ + 1), and grows with max_rho.
        slack = 1.1 * (1 + max_rho) / (1 - max_rho) / root
        min_step = max(1 / (slack * root), min_step)
        max_step = min(slack / root, max_step)
        max_momentum = min(0.1 * slack**2, max_momentum)
        min_relaxation = max(2 - 0.3 * slack**2, min_relaxation)
        max_relaxation = 2 + 0.5 / root
    return {
        "nu1": FloatDistribution(min_step, max_step, log=True),
        "nu2": FloatDistribution(0, max_momentum),
        "alpha": FloatDistribution(min_relaxation, max_relaxation),
    }
