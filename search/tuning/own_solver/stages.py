"""Define the two Optuna studies that tune a user's solver.

First TPE explores every parameter. Then CMA-ES refines the numeric ones, around the best point.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import optuna
from optuna.distributions import BaseDistribution, CategoricalDistribution
from optuna.trial import FrozenTrial, TrialState

from search.cluster.pool import Failure
from search.studies.samplers import FailureAvoidingTPESampler
from search.tuning.measurement import OBJECTIVES
from search.tuning.own_solver.outcome import TrialOutcome, TrialStatus
from search.tuning.own_solver.runner import Runner
from search.tuning.stage import Point, Stage, TrialRecord, ranked

_OUTCOME_KEY = "tried"  # among a trial's user attributes
_EXPLORING_TRIALS_PER_PARAMETER = 16
_MAX_FAILURES = 32  # the search gives up if so many trials fail before one completes
_REPORT_SPACING = 16  # a trial reports its cost whenever its number of runs has grown by a 16th
_UNPROVEN_COST = 1e100  # more than any cost that a sampler sees
_HUGE_COST = _UNPROVEN_COST / 1e4  # larger costs are compressed for the samplers


@dataclass(frozen=True, kw_only=True)
class SolverStage(Stage):
    """A study that minimises the mean or the worst cost of a user's solver over some instances."""

    runner: Runner
    positions: Sequence[int]  # of the instances to tune on
    objective: str
    fixed: Point = field(default_factory=dict)  # values for the parameters outside `ranges`

    @property
    def refinable_ranges(self) -> dict[str, BaseDistribution]:
        """The numeric ranges that CMA-ES can refine; empty unless there are two, as it needs."""
        numeric = {
            name: distribution
            for name, distribution in self.ranges.items()
            if not isinstance(distribution, CategoricalDistribution) and not distribution.single()
        }
        return numeric if len(numeric) > 1 else {}

    def refinement(self, best: Point, trials: int) -> "SolverStage":
        """Return the study that refines the numeric parameters of `best`, and keeps the others."""
        ranges = self.refinable_ranges
        centre = {name: best[name] for name in ranges}
        return replace(
            self,
            name="refine",
            label="Refining",
            trials=trials,
            ranges=ranges,
            centre=centre,
            fixed=best,
            starts=[centre],
            first_batch=1,  # CMA-ES needs a completed trial before its first batch
        )

    def purpose(self) -> str:
        if self._is_refining:
            return "refines the numeric parameters of the best trial so far, with CMA-ES"
        return "explores all the ranges with TPE, beginning at the baselines"

    def read(self, trial: FrozenTrial) -> TrialRecord:
        outcome = _outcome_of(trial)
        cause = outcome.cause
        if outcome.status is TrialStatus.FAILED and not cause:
            cause = self.runner.lost_worker_cause
        proven_rate = None if outcome.status is TrialStatus.UNPROVEN else outcome.rho
        return TrialRecord(
            study=self.name,
            number=trial.number,
            point=trial.params,
            parameters={**self.fixed, **trial.params},
            status=outcome.status.value,
            metrics={"cost": outcome.cost, "proven_rate": proven_rate},
            cost=outcome.cost,
            rho=outcome.rho,
            cause=cause,
        )

    def sampler(self, study: optuna.Study, number: int, seed: int) -> optuna.samplers.BaseSampler:
        sampler = super().sampler(study, number, seed)
        failed_trials = study.get_trials(deepcopy=False, states=[TrialState.FAIL])
        if failed_trials and not self._is_refining:
            return FailureAvoidingTPESampler(sampler)
        return sampler

    def stop_reason(self, study: optuna.Study) -> str | None:
        """End the exploration if every trial fails, or once refining can take over."""
        if self._is_refining:
            return None
        trials = study.get_trials(deepcopy=False)
        states = [trial.state for trial in trials if trial.state.is_finished()]
        if TrialState.COMPLETE not in states:
            return "failures" if states.count(TrialState.FAIL) >= _MAX_FAILURES else None
        free_parameters = sum(not distribution.single() for distribution in self.ranges.values())
        has_explored = len(states) >= _EXPLORING_TRIALS_PER_PARAMETER * free_parameters
        return "explored" if has_explored and self.refinable_ranges else None

    def pruner(self, study: optuna.Study) -> optuna.pruners.BasePruner:
        """Stop a trial once its cost so far is twice the largest cost in the best trial."""
        trials = study.get_trials(deepcopy=False)
        cheapest_first = ranked([self.read(trial) for trial in trials])
        threshold = math.inf
        if cheapest_first:
            best = _outcome_of(trials[cheapest_first[0].number])
            if best.largest_cost:
                threshold = _compressed(2 * best.largest_cost)
        return optuna.pruners.ThresholdPruner(upper=threshold)

    def evaluate(self, trial: optuna.Trial) -> float | None:
        parameters = {**self.fixed, **trial.params}
        outcome = self._prove_and_run(trial, parameters)
        trial.set_user_attr(_OUTCOME_KEY, {"parameters": parameters, **outcome.to_dict()})
        if outcome.status in (TrialStatus.PRUNED, TrialStatus.UNPROVEN):
            raise optuna.TrialPruned
        if outcome.cost is None:
            return None
        return _compressed(outcome.cost)

    @property
    def _is_refining(self) -> bool:
        return bool(self.centre)

    def _prove_and_run(self, trial: optuna.Trial, parameters: Point) -> TrialOutcome:
        """Run the solver, unless the user gave a problem class and convergence is not proven."""
        problem_class = self.runner.payload.get().open().problem_class
        if problem_class is None:
            return self._run(trial, parameters)
        proof = problem_class.prove(parameters)
        if isinstance(proof, float):
            rate = proof
            trial.report(_UNPROVEN_COST * (1 + rate), step=0)  # leads the sampler towards a proof
            return TrialOutcome(TrialStatus.UNPROVEN, rho=rate)
        return replace(self._run(trial, parameters), rho=proof.rho)

    def _run(self, trial: optuna.Trial, parameters: Point) -> TrialOutcome:
        """Run the solver on each instance in turn, until a run fails or the trial is pruned."""
        costs: list[float] = []
        while len(costs) < len(self.positions):
            # The pruner's threshold, a multiple of a cost, means nothing for negative costs.
            if costs and min(costs) >= 0 and trial.should_prune():
                return TrialOutcome(TrialStatus.PRUNED)
            # Optuna copies all of a trial's reports at each new one, so they come ever more rarely.
            done = len(costs)
            batch_size = 1 + done // _REPORT_SPACING
            for position in self.positions[done : done + batch_size]:
                cost = self.runner.cost(parameters, position)
                if isinstance(cost, Failure):
                    return TrialOutcome(TrialStatus.FAILED, cause=cost.reason)
                costs.append(cost)
            cost_so_far = OBJECTIVES[self.objective](costs)
            trial.report(_compressed(cost_so_far), step=len(costs))
        largest_cost = max(costs) if min(costs) >= 0 else None
        return TrialOutcome(TrialStatus.COMPLETED, cost=cost_so_far, largest_cost=largest_cost)


def _outcome_of(trial: FrozenTrial) -> TrialOutcome:
    if _OUTCOME_KEY not in trial.user_attrs:  # as when its worker died
        return TrialOutcome(TrialStatus.FAILED)
    return TrialOutcome.from_dict(trial.user_attrs[_OUTCOME_KEY])


def _compressed(cost: float) -> float:
    """Return a cost as the samplers see it: unchanged, or on a logarithmic scale if it is huge.

    Huge costs thus keep their order, and stay below the cost of a trial without a proof.
    """
    if abs(cost) <= _HUGE_COST:
        return cost
    return math.copysign(_HUGE_COST * (1 + math.log(abs(cost) / _HUGE_COST)), cost)
