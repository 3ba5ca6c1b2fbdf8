"""The two studies: TPE spreads over the front, then CMA-ES refines its fastest safe point."""

import math
from dataclasses import dataclass

import optuna
from optuna.distributions import FloatDistribution
from optuna.trial import FrozenTrial

from certifier.finding.divergence import DIVERGES
from lasso_bench import Instance, Parameters
from search.cluster.pool import Shared
from search.tuning.lasso.formulations import Formulation
from search.tuning.lasso.trial import Score, score
from search.tuning.stage import Stage, TrialRecord

_METRICS = "rho", "lower_bound", "iterations", "seconds"
_UNSAFE = 1e9  # more than any number of iterations


@dataclass(frozen=True, kw_only=True)
class _LassoStage(Stage):
    first_batch: int = 8
    instance: Shared[Instance]
    form: Formulation
    max_rho: float | None
    cap: int  # iterations, after which a slow candidate is not run on

    def read(self, trial: FrozenTrial) -> TrialRecord:
        parameters = self.form.rounded(dict.fromkeys(Parameters._fields, math.nan) | trial.params)
        noted = Score(**trial.user_attrs.get("score", {"status": "failed"}))
        metrics = {name: getattr(noted, name) for name in _METRICS}
        place = self.name, trial.number, trial.params, parameters._asdict()
        cost = noted.effort if noted.meets(self.max_rho) else None
        return TrialRecord(*place, noted.status, metrics, cost, noted.rho)

    def _candidate(self, trial: optuna.Trial) -> tuple[Parameters, float]:
        parameters = self.form.rounded(trial.params)
        bound = self.form.lower_bound(parameters)
        trial.set_user_attr("score", vars(Score("pruned", lower_bound=bound)))
        return parameters, bound

    def _score(self, trial: optuna.Trial, parameters: Parameters, bound: float) -> Score:
        result = score(self.instance.get(), self.form, parameters, bound, self.cap)
        trial.set_user_attr("score", vars(result))
        return result

    @property
    def _hopeless(self) -> float:
        # With no linear rate the lower bound is 1 at best, up to rounding.
        return 1.0 if self.form.linear else DIVERGES


@dataclass(frozen=True, kw_only=True)
class FrontStage(_LassoStage):
    """Minimises the iterations on the data and the certified rate together."""

    objectives: int = 2

    def evaluate(self, trial: optuna.Trial) -> tuple[float, float]:
        parameters, bound = self._candidate(trial)
        if bound >= self._hopeless:  # Optuna's pruners take one objective only
            trial.set_constraint("rho", bound + 1 - (self.max_rho or 1))
            raise optuna.TrialPruned
        result = self._score(trial, parameters, bound)
        rate = result.rho or max(bound, 1.0)
        unproven = 0 if result.meets(None) else 1
        trial.set_constraint("rho", rate - (self.max_rho or 1) + unproven)
        return min(result.effort or 0, _UNSAFE), rate


@dataclass(frozen=True, kw_only=True)
class SpeedStage(_LassoStage):
    """Minimises the iterations. A point without the guarantee ranks below all that have it."""

    def pruner(self, study: optuna.Study) -> optuna.pruners.BasePruner:
        limit = self._hopeless * (self.max_rho or 1)
        return optuna.pruners.ThresholdPruner(upper=_UNSAFE * (1 + limit))

    def evaluate(self, trial: optuna.Trial) -> float:
        parameters, bound = self._candidate(trial)
        trial.report(_UNSAFE * (1 + bound), step=0)
        if trial.should_prune():
            raise optuna.TrialPruned
        result = self._score(trial, parameters, bound)
        if result.meets(self.max_rho):
            return min(result.effort or 0, _UNSAFE)
        return _UNSAFE * (1 + (result.rho or 1))


def ranges(form: Formulation, max_rho: float | None = None) -> dict[str, FloatDistribution]:
    """A bound on the rate leaves a small box around Peaceman–Rachford's."""
    (low, high), most_momentum, alphas = form.steps, 0.99999, (0.5, 2.5)
    if max_rho is not None and max_rho < 1:
        root = form.kappa**0.5
        slack = 1.1 * (1 + max_rho) / (1 - max_rho) / root
        low, high = max(1 / (slack * root), low), min(slack / root, high)
        most_momentum = min(0.1 * slack**2, most_momentum)
        alphas = max(2 - 0.3 * slack**2, 0.5), 2 + 0.5 / root
    return {
        "nu1": FloatDistribution(low, high, log=True),
        "nu2": FloatDistribution(0, most_momentum),
        "alpha": FloatDistribution(*alphas),
    }
