"""The two studies: TPE spreads over the front, then CMA-ES refines its fastest safe point."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import optuna
from optuna.distributions import FloatDistribution
from optuna.trial import FrozenTrial

from certifier import get_algorithm, lower_bound, preset
from lasso_bench import Factorization, Instance, Parameters
from search.cluster.pool import Shared
from search.studies.plan import StudyPlan
from search.studies.samplers import optuna_sampler
from search.tuning.job import Job, cmaes_around
from search.tuning.problems.lasso.trial import Score, in_users_units, normalised, score

FRONT, REFINE = "tune", "refine"  # the studies' names in the journal
_UNSAFE = 1e9  # more than any number of iterations


@dataclass(frozen=True)
class Tried:
    searched: Mapping[str, float]  # for m = 1
    parameters: Parameters
    score: Score

    @classmethod
    def of(cls, trial: FrozenTrial, factors: Factorization) -> "Tried":
        searched = {**dict.fromkeys(Parameters._fields, math.nan), **trial.params}
        result = Score(**trial.user_attrs.get("score", {"status": "failed"}))
        return cls(trial.params, in_users_units(searched, factors), result)

    @property
    def objectives(self) -> tuple[float, float]:
        effort, rho = self.score.effort, self.score.rho
        return math.inf if effort is None else effort, math.inf if rho is None else rho


def fastest(trials: Sequence[Tried], max_rho: float | None) -> Tried | None:
    """Among those with a good enough certificate: the fewest iterations, then the best rate."""
    safe = [trial for trial in trials if trial.score.meets(max_rho)]
    return next(iter(front(safe)), None) or min(safe, key=lambda t: t.objectives, default=None)


def front(trials: Sequence[Tried]) -> list[Tried]:
    """The converging trials that no other beats in both iterations and rate, fastest first."""
    kept: list[Tried] = []
    measured = [trial for trial in trials if trial.score.meets(None) and trial.score.iterations]
    for trial in sorted(measured, key=lambda t: (t.score.iterations, t.score.rho)):
        if not kept or trial.objectives[1] < kept[-1].objectives[1]:
            kept.append(trial)
    return kept


@dataclass(frozen=True, kw_only=True)
class _LassoStudy(StudyPlan):
    first_batch: int = 8
    instance: Shared[Instance]
    kappa: float
    max_rho: float | None
    cap: int  # iterations, after which a slow candidate is not run on

    def space(self) -> dict[str, FloatDistribution]:
        root = self.kappa**0.5
        low, high = min(1 / (32 * root), 0.25 / self.kappa), max(32 / root, 4)
        return {
            "nu1": FloatDistribution(low, high, log=True),
            "nu2": FloatDistribution(0, 0.99999),
            "alpha": FloatDistribution(0.5, 2.5),
        }

    def _candidate(self, trial: optuna.Trial) -> tuple[Instance, Parameters, float]:
        instance = self.instance.get()
        parameters = in_users_units(trial.params, instance.factors)
        bound = lower_bound(self.kappa, normalised(parameters, instance.factors))
        trial.set_user_attr("score", vars(Score("pruned", lower_bound=bound)))
        return instance, parameters, bound


@dataclass(frozen=True, kw_only=True)
class FrontStudy(_LassoStudy):
    """Minimises the iterations on the data and the certified rate together."""

    name: str = FRONT
    objectives: int = 2

    def warm_starts(self, study: optuna.Study) -> list[dict[str, float]]:
        # With the presets among the trials, the answer is never slower than a safe one.
        names = sorted(get_algorithm("a-admm").presets, key=lambda n: n != "peaceman-rachford")
        return [preset(name, self.kappa) for name in names]

    def sampler(self, study: optuna.Study, number: int, seed: int) -> optuna.samplers.BaseSampler:
        return optuna_sampler("tpe", seed)

    def evaluate(self, trial: optuna.Trial) -> tuple[float, float]:
        instance, parameters, bound = self._candidate(trial)
        result = score(instance, parameters, bound, self.cap) if bound < 1 else None
        rate = (result and result.rho) or max(bound, 1.0)
        trial.set_constraint("rho", rate - (self.max_rho or 1))
        if result is None:  # Optuna's pruners take one objective only
            raise optuna.TrialPruned
        trial.set_user_attr("score", vars(result))
        return min(result.effort or 0, _UNSAFE), rate


@dataclass(frozen=True, kw_only=True)
class RefineStudy(_LassoStudy):
    """Minimises the iterations. A point without the guarantee ranks below all that have it."""

    name: str = REFINE
    start: Mapping[str, float]

    def space(self) -> dict[str, FloatDistribution]:
        """A bound on the rate leaves a small box around Peaceman–Rachford's."""
        space, root = super().space(), self.kappa**0.5
        if self.max_rho is None or self.max_rho == 1:
            return space
        slack = 1.1 * (1 + self.max_rho) / (1 - self.max_rho) / root
        low, high = max(1 / (slack * root), space["nu1"].low), min(slack / root, space["nu1"].high)
        return {
            "nu1": FloatDistribution(low, high, log=True),
            "nu2": FloatDistribution(0, min(0.1 * slack**2, 0.99999)),
            "alpha": FloatDistribution(max(2 - 0.3 * slack**2, 0.5), 2 + 0.5 / root),
        }

    def sampler(self, study: optuna.Study, number: int, seed: int) -> optuna.samplers.BaseSampler:
        space = self.space()
        start = {name: min(max(self.start[name], d.low), d.high) for name, d in space.items()}
        return cmaes_around([start], space, seed, self.batch)

    def pruner(self, study: optuna.Study) -> optuna.pruners.BasePruner:
        return optuna.pruners.ThresholdPruner(upper=_UNSAFE * (1 + (self.max_rho or 1)))

    def evaluate(self, trial: optuna.Trial) -> float:
        instance, parameters, bound = self._candidate(trial)
        trial.report(_UNSAFE * (1 + bound), step=0)
        if trial.should_prune():
            raise optuna.TrialPruned
        result = score(instance, parameters, bound, self.cap)
        trial.set_user_attr("score", vars(result))
        if result.meets(self.max_rho):
            return min(result.effort or 0, _UNSAFE)
        return _UNSAFE * (1 + (result.rho or 1))


def run_search(
    job: Job, instance: Instance, max_rho: float | None, cap: int, trials: int, seed: int
) -> list[Tried]:
    """The trials of both studies, which share the number between them."""
    factors = instance.factors

    def describe(trial: FrozenTrial) -> tuple[dict[str, float], dict[str, float | None], str]:
        tried = Tried.of(trial, factors)
        names = "rho", "lower_bound", "iterations", "seconds"
        metrics = {name: getattr(tried.score, name) for name in names}
        return tried.parameters._asdict(), metrics, tried.score.status

    shared = job.session.pool.share(instance)
    common: dict[str, Any] = {"instance": shared, "kappa": factors.kappa, "max_rho": max_rho}
    common |= {"cap": cap, "seed": seed}
    first = FrontStudy(trials=min(trials, max(8, trials // 3)), **common)
    tried = [Tried.of(trial, factors) for trial in job.run(first, describe, "Exploring")]
    if best := fastest(tried, max_rho):
        second = RefineStudy(trials=max(0, trials - len(tried)), start=best.searched, **common)
        tried += [Tried.of(trial, factors) for trial in job.run(second, describe, "Refining")]
    return tried
