"""The two studies: TPE explores every parameter, then CMA-ES refines the numeric ones."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import optuna
from optuna.distributions import BaseDistribution, CategoricalDistribution
from optuna.trial import FrozenTrial, TrialState

from search.cluster.pool import Failure
from search.studies.samplers import FailureAvoidingTPESampler
from search.tuning.measurement import OBJECTIVES
from search.tuning.own_solver.runs import Runner
from search.tuning.stage import Point, Stage, TrialRecord, ranked

_EXPLORING_TRIALS = 16  # for each parameter
_HOPELESS_AFTER = 32  # trials that were run, if all have failed
_UNPROVEN = 1e100  # more than any cost that a sampler sees


@dataclass(frozen=True, kw_only=True)
class SolverStage(Stage):
    runner: Runner
    instances: Sequence[int]
    objective: str
    fixed: Point = field(default_factory=dict)

    @property
    def refinable(self) -> dict[str, BaseDistribution]:
        """The ranges for CMA-ES, which needs two."""
        numeric = {
            name: distribution
            for name, distribution in self.ranges.items()
            if not isinstance(distribution, CategoricalDistribution) and not distribution.single()
        }
        return numeric if len(numeric) > 1 else {}

    def refining(self, best: Point, trials: int) -> "SolverStage":
        centre = {name: best[name] for name in self.refinable}
        around = replace(self, ranges=self.refinable, centre=centre, starts=[centre], fixed=best)
        # CMA-ES needs a completed trial before its first batch.
        return replace(around, name="refine", label="Refining", trials=trials, first_batch=1)

    def read(self, trial: FrozenTrial) -> TrialRecord:
        """The status is completed, failed, pruned (too slow) or unknown (no proof)."""
        notes = trial.user_attrs.get("tried", {"status": "failed"})
        status, cost, rho = notes["status"], notes.get("cost"), notes.get("rho")
        metrics = {"cost": cost, "proven_rate": None if status == "unknown" else rho}
        cause = notes.get("cause") or (self.runner.lost_worker if status == "failed" else None)
        place = self.name, trial.number, trial.params, {**self.fixed, **trial.params}
        return TrialRecord(*place, status, metrics, cost, rho, cause)

    def sampler(self, study: optuna.Study, number: int, seed: int) -> optuna.samplers.BaseSampler:
        usual = super().sampler(study, number, seed)
        has_failed = study.get_trials(deepcopy=False, states=[TrialState.FAIL])
        return FailureAvoidingTPESampler(usual) if has_failed and not self.centre else usual

    def stop_reason(self, study: optuna.Study) -> str | None:
        if self.centre:
            return None
        states = [t.state for t in study.get_trials(deepcopy=False) if t.state.is_finished()]
        if TrialState.COMPLETE not in states:
            return "failures" if states.count(TrialState.FAIL) >= _HOPELESS_AFTER else None
        enough = _EXPLORING_TRIALS * sum(not d.single() for d in self.ranges.values())
        return "explored" if self.refinable and len(states) >= enough else None

    def pruner(self, study: optuna.Study) -> optuna.pruners.BasePruner:
        """Stops a trial once its cost so far is twice that of the best trial's worst instance."""
        trials = study.get_trials(deepcopy=False)
        best = ranked([*map(self.read, trials)])
        largest = trials[best[0].number].user_attrs["tried"]["largest"] if best else None
        return optuna.pruners.ThresholdPruner(upper=_tamed(2 * largest) if largest else math.inf)

    def evaluate(self, trial: optuna.Trial) -> float | None:
        parameters = {**self.fixed, **trial.params}
        _, problem_class = self.runner.parcel.get().open()
        proof = problem_class.prove(parameters) if problem_class else None
        if isinstance(proof, float):
            trial.report(_UNPROVEN * (1 + proof), step=0)  # which leads towards a proof
            notes: dict[str, Any] = {"status": "unknown", "rho": proof}
        else:
            notes = {**self._run(trial, parameters), "rho": proof and proof.rho}
        trial.set_user_attr("tried", {"parameters": parameters, **notes})
        if notes["status"] in ("pruned", "unknown"):
            raise optuna.TrialPruned
        return _tamed(notes["cost"]) if "cost" in notes else None

    def _run(self, trial: optuna.Trial, parameters: Point) -> dict[str, Any]:
        costs: list[float] = []
        while len(costs) < len(self.instances):
            if costs and min(costs) >= 0 and trial.should_prune():
                return {"status": "pruned"}
            # Optuna copies all of a trial's reports at each new one, so they come ever more rarely.
            for number in self.instances[len(costs) : len(costs) + 1 + len(costs) // 16]:
                cost = self.runner.cost(parameters, number)
                if isinstance(cost, Failure):
                    return {"status": "failed", "cause": cost.reason}
                costs.append(cost)
            so_far = OBJECTIVES[self.objective](costs)
            trial.report(_tamed(so_far), step=len(costs))
        largest = max(costs) if min(costs) >= 0 else None
        return {"status": "completed", "cost": so_far, "largest": largest}


def _tamed(cost: float) -> float:
    """The cost as samplers see it: huge ones keep their order, and stay below `_UNPROVEN`."""
    huge = _UNPROVEN / 1e4
    return (
        cost if abs(cost) <= huge else math.copysign(huge * (1 + math.log(abs(cost) / huge)), cost)
    )
