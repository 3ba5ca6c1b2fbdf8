"""One problem as a study: its certified rate is minimised, and its lower bound prunes."""

import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import optuna
from optuna.distributions import FloatDistribution
from optuna.trial import FrozenTrial, TrialState

from certifier import InputError, Result, certify, lower_bound, rate_gradient
from certifier.finding.divergence import DIVERGES
from search.rates.floor import bound_of, find_floor
from search.settings.certifier import CertifierSettings
from search.space import Problem
from search.studies import CuttingPlaneSampler
from search.studies.plan import PROPOSER, StudyPlan
from search.studies.samplers import grid_sampler, optuna_sampler

_PATIENCE = 16  # trials without a gain, for each searched parameter, that count as a stall
_COARSE, _COARSE_ORDERS = 0.02, (1, 2)  # for a trial that cannot win: a third of the cost


@dataclass(frozen=True)
class Outcome:
    """`status` is the certifier's, `pruned` (it cannot win) or `failed` (no worker lived)."""

    status: str
    rho: float | None = None
    lower_bound: float | None = None
    solves: int = 0
    seconds: float = 0.0
    gradient: Mapping[str, float] | None = None
    certificate: str | None = None  # as JSON, if the trial was its study's best so far


_OUTCOME_FIELDS = [each.name for each in fields(Outcome)]


def outcome_of(trial: FrozenTrial) -> Outcome:
    stored = trial.user_attrs.get("outcome")
    if stored is None:  # given up; or finished by a user's own code, whose value proves nothing
        return Outcome("failed" if trial.state == TrialState.FAIL else "unknown")
    return Outcome(*map(stored.get, _OUTCOME_FIELDS))


@dataclass(frozen=True)
class TrialRecord:
    number: int
    parameters: Mapping[str, float]  # the fixed ones too
    outcome: Outcome
    proposer: str
    finished_at: float

    @classmethod
    def of(cls, problem: Problem, trial: FrozenTrial) -> "TrialRecord":
        attributes, searched = trial.user_attrs, trial.params
        if len(searched) < len(problem.family.ranges):
            searched = dict.fromkeys(problem.family.ranges, math.nan) | searched
        proposer = attributes.get(PROPOSER) or attributes.get("outcome", {}).get("origin", "")
        finished_at = trial.datetime_complete.timestamp() if trial.datetime_complete else 0.0
        return cls(
            trial.number, problem.complete(searched), outcome_of(trial), proposer, finished_at
        )


def best_record(records: Sequence[TrialRecord]) -> TrialRecord:
    """The best certified rate; if there is none, the least lower bound."""

    def rank(record: TrialRecord) -> tuple[float, float]:
        rho, bound = record.outcome.rho, record.outcome.lower_bound
        return (math.inf, bound or math.inf) if rho is None else (rho, 0)

    return min(records, key=rank)


def certify_at(
    problem: Problem, parameters: Mapping[str, float], settings: CertifierSettings
) -> Result:
    algorithm = problem.family.algorithm
    return certify(problem.kappa, algorithm=algorithm, parameters=parameters, **vars(settings))


@dataclass(frozen=True, kw_only=True)
class RateStudy(StudyPlan):
    """conf/default.toml explains the settings. `starts` are further warm starts."""

    problem: Problem
    certifier: CertifierSettings = field(default_factory=CertifierSettings)
    sampler_name: str = "guided"
    explore: int = 0
    stop_early: bool = True
    prune: bool = True
    certify_exploring: bool = True
    starts: Sequence[Mapping[str, float]] = ()

    def space(self) -> dict[str, FloatDistribution]:
        kappa, ranges = self.problem.kappa, self.problem.family.ranges.items()
        return {name: FloatDistribution(*r.bounds(kappa), log=r.log) for name, r in ranges}

    def warm_starts(self, study: optuna.Study) -> list[dict[str, float]]:
        if self.sampler_name != "guided":
            return []
        positions = self._floor(study)["position"], *map(self.problem.position_of, self.starts)
        points = map(self.problem.parameters_at, positions)
        return [{name: point[name] for name in self.problem.family.ranges} for point in points]

    def sampler(self, study: optuna.Study, number: int, seed: int) -> optuna.samplers.BaseSampler:
        if self.sampler_name == "grid" and (space := self.space()):
            return grid_sampler(space, self.trials, number, self.seed)
        if self.sampler_name != "guided":
            return optuna_sampler(self.sampler_name, seed)
        explorer = optuna_sampler("random" if number <= self.explore / 2 else "tpe", seed)
        if (best := _best_rate(study)) is None or self._meets_floor(study, best):
            return explorer
        return CuttingPlaneSampler(
            explorer=explorer,
            bound=lambda searched: bound_of(self.problem, self.problem.complete(searched)),
            gradient=lambda trial: trial.user_attrs.get("outcome", {}).get("gradient"),
            tol=2 * self._accuracy(best),
        )

    def pruner(self, study: optuna.Study) -> optuna.pruners.BasePruner:
        if not self.prune or (best := _best_rate(study)) is None:
            return optuna.pruners.NopPruner()
        return optuna.pruners.ThresholdPruner(upper=best - self._accuracy(best))

    def evaluate(self, trial: optuna.Trial) -> float:
        start = time.perf_counter()
        try:
            outcome = self._outcome(trial)
        except InputError:  # a user's algorithm may be none at some values, such as a step of 0
            outcome = Outcome("unknown")
        stored: dict[str, Any] = vars(outcome) | {"seconds": time.perf_counter() - start}
        stored |= {"origin": trial.user_attrs[PROPOSER], "finished_at": time.time()}
        trial.set_user_attr("outcome", stored)
        if outcome.rho is None and trial.should_prune():
            raise optuna.TrialPruned
        return math.inf if outcome.rho is None else outcome.rho

    def stop_reason(self, study: optuna.Study) -> str | None:
        if not self.stop_early or self.sampler_name == "grid":
            return None
        finished = [
            trial for trial in study.get_trials(deepcopy=False) if trial.state.is_finished()
        ]
        if len(finished) <= max(self.explore, len(self.starts)):
            return None
        if (best := _best_rate(study)) is None:
            return None
        if self._meets_floor(study, best):
            return "floor"
        if CuttingPlaneSampler.has_stalled(study):
            return "stalled"
        earlier = finished[: -_PATIENCE * len(self.problem.family.ranges) * self._steps_apart]
        rates = (t.value for t in earlier if t.state == TrialState.COMPLETE and t.value is not None)
        return "stalled" if min(rates, default=math.inf) < best + self._accuracy(best) else None

    @property
    def _steps_apart(self) -> int:
        return self.batch if self.sampler_name == "guided" else 1

    def _outcome(self, trial: optuna.Trial) -> Outcome:
        problem, parameters = self.problem, self.problem.complete(trial.params)
        bound = lower_bound(problem.kappa, parameters, problem.family.algorithm)
        trial.report(bound, step=0)  # samplers rank a pruned trial by this
        if trial.should_prune():
            return self._losing_outcome(trial, parameters, bound)
        result = certify_at(problem, parameters, self.certifier)
        if result.rho is None or result.certificate is None:
            return Outcome(result.status, None, bound, result.solves)
        # Against earlier batches only, so that it is the same on any number of workers.
        earlier = trial.study.get_trials(deepcopy=False)[: self.batch_of(trial.number).start]
        leads = all(result.rho < t.values[0] for t in earlier if t.state == TrialState.COMPLETE)
        proof = result.certificate.to_json() if leads else None
        gradient = rate_gradient(result)
        return Outcome(result.status, result.rho, bound, result.solves, 0.0, gradient, proof)

    def _losing_outcome(
        self, trial: optuna.Trial, parameters: Mapping[str, float], bound: float
    ) -> Outcome:
        """An exploring trial is still certified, since it shows what a poor tuning costs."""
        if bound > DIVERGES:
            return Outcome("diverges", None, bound)
        if bound >= 1 or not self.certify_exploring or trial.number > self.explore:
            return Outcome("pruned", None, bound)
        settings, solves = self.certifier, 0
        method = "lifted" if settings.method == "auto" else settings.method
        for order in sorted({min(order, settings.order) for order in _COARSE_ORDERS}):
            coarse = replace(settings, method=method, order=order, tol=max(settings.tol, _COARSE))
            result = certify_at(self.problem, parameters, coarse)
            solves += result.solves
            if result.status == "converges":
                break
        return Outcome(result.status, result.rho, bound, solves)

    def _floor(self, study: optuna.Study) -> Any:
        if "floor" not in study.user_attrs:
            study.set_user_attr("floor", vars(find_floor(self.problem, self.seed)))
        return study.user_attrs["floor"]

    def _meets_floor(self, study: optuna.Study, best: float) -> bool:
        floor = self._floor(study)["rate"]
        return bool(best - floor <= 2 * self._accuracy(floor))

    def _accuracy(self, rate: float) -> float:
        return self.certifier.tol * max(abs(1 - rate), 1e-9)


def _best_rate(study: optuna.Study) -> float | None:
    complete = study.get_trials(deepcopy=False, states=[TrialState.COMPLETE])
    best = min((trial.values[0] for trial in complete), default=math.inf)
    return best if math.isfinite(best) else None
