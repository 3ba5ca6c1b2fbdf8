"""The two studies: TPE spreads over the front, then CMA-ES refines its fastest safe point."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import optuna
from optuna.distributions import FloatDistribution
from optuna.trial import FrozenTrial

from lasso_bench import Instance, Parameters
from search.cluster.pool import Shared
from search.studies.plan import StudyPlan
from search.studies.samplers import optuna_sampler
from search.tuning.job import Job, cmaes_around
from search.tuning.lasso.choice import fastest
from search.tuning.lasso.forms import Form
from search.tuning.lasso.trial import Score, Tried, score

_UNSAFE = 1e9  # more than any number of iterations
_EXPLORED = 1_000  # iterations, beyond which a count is extrapolated while exploring
_DIVERGES = 1 + 1e-7  # with no linear rate the lower bound is 1 at best, up to rounding


@dataclass(frozen=True, kw_only=True)
class _LassoStudy(StudyPlan):
    first_batch: int = 8
    instance: Shared[Instance]
    form: Form
    max_rho: float | None
    cap: int  # iterations, after which a slow candidate is not run on

    def space(self) -> dict[str, FloatDistribution]:
        return {
            "nu1": FloatDistribution(*self.form.steps, log=True),
            "nu2": FloatDistribution(0, 0.99999),
            "alpha": FloatDistribution(0.5, 2.5),
        }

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
        return 1.0 if self.form.linear else _DIVERGES


@dataclass(frozen=True, kw_only=True)
class FrontStudy(_LassoStudy):
    """Minimises the iterations on the data and the certified rate together."""

    objectives: int = 2

    def warm_starts(self, study: optuna.Study) -> list[Mapping[str, float]]:
        return self.form.starts()  # so the answer is never slower than a safe preset

    def sampler(self, study: optuna.Study, number: int, seed: int) -> optuna.samplers.BaseSampler:
        return optuna_sampler("tpe", seed)

    def evaluate(self, trial: optuna.Trial) -> tuple[float, float]:
        parameters, bound = self._candidate(trial)
        if bound >= self._hopeless:  # Optuna's pruners take one objective only
            trial.set_constraint("rho", bound + 1 - (self.max_rho or 1))
            raise optuna.TrialPruned
        result = self._score(trial, parameters, bound)
        rate = result.rho or max(bound, 1.0)
        trial.set_constraint("rho", rate - (self.max_rho or 1) + (not result.meets(None)))
        return min(result.effort or 0, _UNSAFE), rate


@dataclass(frozen=True, kw_only=True)
class RefineStudy(_LassoStudy):
    """Minimises the iterations. A point without the guarantee ranks below all that have it."""

    start: Mapping[str, float]

    def space(self) -> dict[str, FloatDistribution]:
        """A bound on the rate leaves a small box around Peaceman–Rachford's."""
        space, root = super().space(), self.form.kappa**0.5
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


def study_name(form: Form, stage: str = "tune") -> str:
    """In the journal. Stored folders resume by it, so it must never change."""
    return stage + " per coordinate" * form.per_coordinate


def run_search(
    job: Job, instance: Instance, forms: Sequence[Form], trials: int, longest: int, **settings: Any
) -> dict[Form, list[Tried]]:
    """The forms share the trials evenly. Of each share, a third explores and the rest refines."""
    shared, found = job.session.pool.share(instance), {}

    def run(plan: _LassoStudy, label: str) -> list[Tried]:
        def describe(trial: FrozenTrial) -> tuple[dict[str, float], dict[str, Any], str]:
            tried = Tried.of(plan.form, trial)
            names = "rho", "lower_bound", "iterations", "seconds"
            metrics = {name: getattr(tried.score, name) for name in names}
            return tried.parameters._asdict(), metrics, tried.score.status

        done = job.run(plan, describe, study_name(plan.form, label))
        return [Tried.of(plan.form, trial) for trial in done]

    left = trials
    for index, form in enumerate(forms):
        share = max(0, min(left, math.ceil((trials - index) / len(forms))))
        common = {"instance": shared, "form": form, **settings}
        # A candidate that is much slower than the safest start need not be run to its end.
        safest = form.for_solver(form.rounded(form.starts()[0]), instance.factors)
        most = longest if settings["max_rho"] else _EXPLORED
        cap = 2 * int(instance.count_admm(safest, max_iterations=most // 2).iterations.max()) + 10
        count = min(share, max(8, share // 3))
        tried = run(FrontStudy(name=study_name(form), trials=count, cap=cap, **common), "Exploring")
        if best := fastest(tried, settings["max_rho"]):
            cap = int(min(longest, 3 * best.objectives[0] + 10))
            common |= {"name": study_name(form, "refine"), "start": best.searched, "cap": cap}
            tried += run(RefineStudy(trials=max(0, share - len(tried)), **common), "Refining")
        found[form], left = tried, left - len(tried)
    return found
