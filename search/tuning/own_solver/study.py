"""The two studies: TPE explores every parameter, then CMA-ES refines the numeric ones."""

import math
import statistics
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import optuna
from optuna.distributions import BaseDistribution, CategoricalDistribution
from optuna.trial import FrozenTrial, TrialState

from search.cluster.pool import Failure
from search.studies.plan import StudyPlan
from search.studies.samplers import optuna_sampler
from search.tuning.job import Job, cmaes_around
from search.tuning.own_solver.runs import Runner

EXPLORE, REFINE = "tune", "refine"  # the studies' names in the journal
OBJECTIVES: dict[str, Callable[[Any], float]] = {"mean": statistics.fmean, "worst": max}

_EXPLORING_TRIALS = 16  # for each parameter
_HOPELESS_AFTER = 32  # trials that were run, if all have failed
_UNPROVEN = 1e100  # more than any cost


@dataclass(frozen=True)
class Tried:
    """A trial's outcome. `status` is completed, failed, pruned (too slow) or unknown (no proof)."""

    parameters: Mapping[str, Any]
    status: str = "failed"
    cost: float | None = None
    largest: float | None = None  # of its instances' costs, if none is negative
    rho: float | None = None  # proven; for an unknown one, the best that is known
    cause: str | None = None  # None for a trial that lost its worker

    @classmethod
    def of(cls, trial: FrozenTrial, fixed: Mapping[str, Any] | None = None) -> "Tried":
        return cls(
            **trial.user_attrs.get("tried", {"parameters": {**(fixed or {}), **trial.params}})
        )


def cheapest(trials: Sequence[Tried]) -> Tried | None:
    """The least cost, and among equals the best proven rate."""
    completed = (trial for trial in trials if trial.status == "completed")
    return min(completed, key=lambda trial: (trial.cost, trial.rho or 0), default=None)


@dataclass(frozen=True, kw_only=True)
class _SolverStudy(StudyPlan):
    runner: Runner
    instances: Sequence[int]
    objective: str
    ranges: Mapping[str, BaseDistribution]
    starts: Sequence[Mapping[str, Any]]
    fixed: Mapping[str, Any] = field(default_factory=dict)

    def space(self) -> Mapping[str, BaseDistribution]:
        return self.ranges

    def warm_starts(self, study: optuna.Study) -> Sequence[Mapping[str, Any]]:
        return self.starts

    def pruner(self, study: optuna.Study) -> optuna.pruners.BasePruner:
        """Stops a trial once its cost so far is twice that of the best trial's worst instance."""
        best = cheapest([Tried.of(trial) for trial in study.get_trials(deepcopy=False)])
        ceiling = 2 * best.largest if best and best.largest else math.inf
        return optuna.pruners.ThresholdPruner(upper=ceiling)

    def evaluate(self, trial: optuna.Trial) -> float | None:
        tried = self._try(trial, Tried({**self.fixed, **trial.params}))
        trial.set_user_attr("tried", vars(tried))
        if tried.status in ("pruned", "unknown"):
            raise optuna.TrialPruned
        return tried.cost

    def _try(self, trial: optuna.Trial, tried: Tried) -> Tried:
        _, problem_class = self.runner.parcel.get().open()
        if problem_class:
            proof = problem_class.prove(tried.parameters)
            if isinstance(proof, float):
                trial.report(_UNPROVEN * (1 + proof), step=0)  # which leads towards a proof
                return replace(tried, status="unknown", rho=proof)
            tried = replace(tried, rho=proof.rho)
        costs: list[float] = []
        for number in self.instances:
            if costs and min(costs) >= 0 and trial.should_prune():
                return replace(tried, status="pruned")
            cost = self.runner.cost(tried.parameters, number)
            if isinstance(cost, Failure):
                return replace(tried, cause=cost.reason)
            costs.append(cost)
            trial.report(so_far := OBJECTIVES[self.objective](costs), step=len(costs))
        largest = max(costs) if min(costs) >= 0 else None
        return replace(tried, status="completed", cost=so_far, largest=largest)


@dataclass(frozen=True, kw_only=True)
class ExploreStudy(_SolverStudy):
    name: str = EXPLORE
    first_batch: int = 8

    @property
    def refinable(self) -> dict[str, BaseDistribution]:
        """The ranges for CMA-ES, which needs two."""
        numeric = {
            name: distribution
            for name, distribution in self.ranges.items()
            if not isinstance(distribution, CategoricalDistribution) and not distribution.single()
        }
        return numeric if len(numeric) > 1 else {}

    def sampler(self, study: optuna.Study, number: int, seed: int) -> optuna.samplers.BaseSampler:
        tpe = optuna_sampler("tpe", seed)
        has_failed = study.get_trials(deepcopy=False, states=[TrialState.FAIL])
        return FailureAvoidingTPESampler(tpe) if has_failed else tpe

    def stop_reason(self, study: optuna.Study) -> str | None:
        states = [t.state for t in study.get_trials(deepcopy=False) if t.state.is_finished()]
        if TrialState.COMPLETE not in states:
            return "failures" if states.count(TrialState.FAIL) >= _HOPELESS_AFTER else None
        enough = _EXPLORING_TRIALS * sum(not d.single() for d in self.ranges.values())
        return "explored" if self.refinable and len(states) >= enough else None


@dataclass(frozen=True, kw_only=True)
class RefineStudy(_SolverStudy):
    name: str = REFINE

    def sampler(self, study: optuna.Study, number: int, seed: int) -> optuna.samplers.BaseSampler:
        return cmaes_around(self.starts, self.ranges, seed, self.batch)


class FailureAvoidingTPESampler(optuna.samplers.BaseSampler):
    """Shows TPE the failed trials as pruned. It would ignore them, and return to where they lie."""

    def __init__(self, tpe: optuna.samplers.BaseSampler) -> None:
        self._tpe = tpe
        self._copy: optuna.Study | None = None

    def _seen(self, study: optuna.Study) -> optuna.Study:
        if self._copy is None:
            trials = study.get_trials()
            for trial in trials:
                if trial.state == TrialState.FAIL:
                    trial.state, trial.intermediate_values = TrialState.PRUNED, {}
            verbosity = optuna.logging.get_verbosity()
            optuna.logging.set_verbosity(optuna.logging.ERROR)  # it announces every new study
            self._copy = optuna.create_study()
            optuna.logging.set_verbosity(verbosity)
            self._copy.add_trials(trials)
        return self._copy

    def infer_relative_search_space(
        self, study: optuna.Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        return self._tpe.infer_relative_search_space(self._seen(study), trial)

    def sample_relative(
        self, study: optuna.Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        return self._tpe.sample_relative(self._seen(study), trial, search_space)

    def sample_independent(
        self,
        study: optuna.Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        return self._tpe.sample_independent(
            self._seen(study), trial, param_name, param_distribution
        )


def run_search(job: Job, first: ExploreStudy) -> list[Tried]:
    """The trials of both studies, which share the first one's number between them."""

    def run(plan: _SolverStudy, label: str) -> list[Tried]:
        def describe(trial: FrozenTrial) -> tuple[Mapping[str, Any], dict[str, float | None], str]:
            tried = Tried.of(trial, plan.fixed)
            rho = None if tried.status == "unknown" else tried.rho
            return (
                loggable(tried.parameters),
                {"cost": tried.cost, "proven_rate": rho},
                tried.status,
            )

        return [Tried.of(trial, plan.fixed) for trial in job.run(plan, describe, label)]

    tried = run(first, "Exploring")
    if first.refinable and len(tried) < first.trials and (best := cheapest(tried)):
        start = {name: best.parameters[name] for name in first.refinable}
        settings: dict[str, Any] = vars(first) | {"trials": first.trials - len(tried)}
        settings |= {"ranges": first.refinable, "starts": [start], "fixed": best.parameters}
        settings |= {"name": REFINE, "first_batch": 1}  # CMA-ES needs a completed trial first
        tried += run(RefineStudy(**settings), "Refining")
    return tried


def loggable(parameters: Mapping[str, Any]) -> dict[str, float | str]:
    return {name: v if type(v) in (int, float) else str(v) for name, v in parameters.items()}
