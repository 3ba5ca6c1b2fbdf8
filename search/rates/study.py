"""Define the Optuna study that minimises an algorithm's proven rate at one condition number."""

import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import optuna
from optuna.distributions import FloatDistribution
from optuna.trial import FrozenTrial, TrialState

from certifier import InputError, lower_bound, rate_gradient
from certifier.finding.divergence import DIVERGES
from search.rates.compat import legacy_outcome_keys
from search.rates.floor import Floor, find_floor, lower_bound_for
from search.rates.objective import OUTCOME, Outcome, StopReason, TrialStatus, certify_at
from search.settings.certifier import CertifierSettings
from search.space import Problem
from search.studies import CuttingPlaneSampler
from search.studies.plan import PROPOSER, StudyPlan
from search.studies.samplers import grid_sampler, optuna_sampler

_FLOOR = "floor"  # a study's user attribute: the fields of its `Floor`
_PATIENCE = 16  # steps without a gain, for each searched parameter, that count as a stall
_SMALLEST_GAP = 1e-9  # stands for |1 − ρ| where that is smaller, so that no tolerance is 0

# For a trial that cannot win. Such a proof has a third of the usual cost.
_COARSE_TOLERANCE = 0.02
_COARSE_ORDERS = (1, 2)


@dataclass(frozen=True, kw_only=True)
class RateStudy(StudyPlan):
    """The plan of an Optuna study that minimises the proven rate over a problem's parameters.

    Each trial first computes a cheap lower bound on its rate (the rate on quadratic problems), and
    is pruned if that bound cannot beat the best rate so far. The "guided" sampler starts at the
    minimum of the lower bound (the floor) and goes on with cutting-plane steps, or explores with
    random and TPE samples.
    """

    problem: Problem
    certifier: CertifierSettings = field(default_factory=CertifierSettings)
    sampler_name: str = "guided"
    explore: int = 0  # so many trials follow the first before the study may stop early
    stop_early: bool = True  # once the best rate meets the floor or stops improving
    prune: bool = True
    certify_exploring: bool = True  # prove a coarse rate for an exploring trial that cannot win
    starts: Sequence[Mapping[str, float]] = ()  # further warm starts

    def space(self) -> dict[str, FloatDistribution]:
        return {
            name: FloatDistribution(*rule.bounds(self.problem.kappa), log=rule.log)
            for name, rule in self.problem.family.ranges.items()
        }

    def warm_starts(self, study: optuna.Study) -> list[dict[str, float]]:
        """Return the parameters to try first: the best on quadratic problems, and then `starts`.

        `starts` are clipped to the search ranges. Only the "guided" sampler has warm starts.
        """
        if not self._is_guided:
            return []
        positions = [self._floor(study).position, *map(self.problem.position_of, self.starts)]
        points = []
        for position in positions:
            parameters = self.problem.parameters_at(position)
            points.append({name: parameters[name] for name in self.problem.family.ranges})
        return points

    def sampler(self, study: optuna.Study, number: int, seed: int) -> optuna.samplers.BaseSampler:
        if self._is_guided:
            return self._guided_sampler(study, number, seed)
        if self._is_grid and self.problem.family.ranges:
            return grid_sampler(self.space(), self.trials, number, self.seed)
        return optuna_sampler(self.sampler_name, seed)

    def pruner(self, study: optuna.Study) -> optuna.pruners.BasePruner:
        """Return a pruner for trials whose rate on quadratic problems cannot beat the best yet."""
        best = _best_rate(study) if self.prune else None
        if best is None:
            return optuna.pruners.NopPruner()
        return optuna.pruners.ThresholdPruner(upper=best - self._tolerance(best))

    def evaluate(self, trial: optuna.Trial) -> float:
        """Store the trial's outcome with it, and return its proven rate, or infinity if none."""
        start = time.perf_counter()
        try:
            outcome = self._outcome(trial)
        except InputError:  # a user's algorithm may refuse some values, such as a step of 0
            outcome = Outcome(TrialStatus.UNKNOWN.value)
        stored: dict[str, Any] = vars(outcome) | {"seconds": time.perf_counter() - start}
        stored |= legacy_outcome_keys(trial.user_attrs[PROPOSER])
        trial.set_user_attr(OUTCOME, stored)
        if outcome.rho is not None:
            return outcome.rho
        if trial.should_prune():
            raise optuna.TrialPruned
        return math.inf

    def stop_reason(self, study: optuna.Study) -> str | None:
        """Return the value of a `StopReason` if the study should end early, and otherwise None."""
        if not self.stop_early or self._is_grid:
            return None
        trials = study.get_trials(deepcopy=False)
        finished = [trial for trial in trials if trial.state.is_finished()]
        if len(finished) <= max(self.explore, len(self.starts)):
            return None
        best = _best_rate(study)
        if best is None:
            return None
        if self._meets_floor(study, best):
            return StopReason.FLOOR.value
        if CuttingPlaneSampler.has_stalled(study) or self._has_no_recent_gain(finished, best):
            return StopReason.STALLED.value
        return None

    @property
    def _is_guided(self) -> bool:
        return self.sampler_name == "guided"

    @property
    def _is_grid(self) -> bool:
        return self.sampler_name == "grid"

    def _guided_sampler(
        self, study: optuna.Study, number: int, seed: int
    ) -> optuna.samplers.BaseSampler:
        """Return a cutting-plane sampler if the best rate can improve, and else one that explores.

        Exploration is random for the first half of the exploring trials, and by TPE after that.
        """
        explorer = optuna_sampler("random" if number <= self.explore / 2 else "tpe", seed)
        best = _best_rate(study)
        if best is None or self._meets_floor(study, best):
            return explorer
        return CuttingPlaneSampler(
            explorer=explorer,
            bound=lambda searched: lower_bound_for(self.problem, self.problem.complete(searched)),
            gradient=lambda trial: trial.user_attrs.get(OUTCOME, {}).get("gradient"),
            tol=2 * self._tolerance(best),
        )

    def _has_no_recent_gain(self, finished: Sequence[FrozenTrial], best: float) -> bool:
        """Return whether the latest trials improved the best rate by no more than the tolerance."""
        trials_per_step = self.batch if self._is_guided else 1
        recent = _PATIENCE * len(self.problem.family.ranges) * trials_per_step
        earlier_rates = [
            trial.value
            for trial in finished[:-recent]
            if trial.state == TrialState.COMPLETE and trial.value is not None
        ]
        return min(earlier_rates, default=math.inf) < best + self._tolerance(best)

    def _outcome(self, trial: optuna.Trial) -> Outcome:
        """Compute the lower bound on a trial's rate, and prove a rate unless it is pruned."""
        problem = self.problem
        parameters = problem.complete(trial.params)
        bound = lower_bound(problem.kappa, parameters, problem.family.algorithm)
        trial.report(bound, step=0)  # samplers rank a pruned trial by this
        if trial.should_prune():
            return self._losing_outcome(trial, parameters, bound)

        result = certify_at(problem, parameters, self.certifier)
        if result.rho is None or result.certificate is None:
            return Outcome(result.status, lower_bound=bound, solves=result.solves)
        certificate = None
        if self._beats_earlier_batches(trial, result.rho):
            certificate = result.certificate.to_json()
        return Outcome(
            result.status,
            rho=result.rho,
            lower_bound=bound,
            solves=result.solves,
            gradient=rate_gradient(result),
            certificate=certificate,
        )

    def _beats_earlier_batches(self, trial: optuna.Trial, rho: float) -> bool:
        """Return whether the rate `rho` is below that of every trial in an earlier batch.

        The trial's own batch is left out, so that the answer is the same on any number of workers.
        """
        batch_start = self.batch_of(trial.number).start
        earlier = trial.study.get_trials(deepcopy=False)[:batch_start]
        return all(rho < other.values[0] for other in earlier if other.state == TrialState.COMPLETE)

    def _losing_outcome(
        self, trial: optuna.Trial, parameters: Mapping[str, float], bound: float
    ) -> Outcome:
        """Return the outcome of a trial whose lower `bound` on the rate cannot beat the best yet.

        One of the first trials, which explore the ranges, still gets a coarse proof, since it shows
        what a poor tuning costs.
        """
        if bound > DIVERGES:
            return Outcome(TrialStatus.DIVERGES.value, lower_bound=bound)
        is_exploring = trial.number <= self.explore
        if bound >= 1 or not self.certify_exploring or not is_exploring:
            return Outcome(TrialStatus.PRUNED.value, lower_bound=bound)
        solves = 0
        for settings in _coarse_settings(self.certifier):
            result = certify_at(self.problem, parameters, settings)
            solves += result.solves
            if result.status == TrialStatus.CONVERGES:
                break
        return Outcome(result.status, rho=result.rho, lower_bound=bound, solves=solves)

    def _floor(self, study: optuna.Study) -> Floor:
        """Return the least rate on quadratic problems within the search ranges, and where it lies.

        It is computed once, and stored in the study.
        """
        if _FLOOR not in study.user_attrs:
            study.set_user_attr(_FLOOR, vars(find_floor(self.problem, self.seed)))
        stored = study.user_attrs[_FLOOR]
        return Floor(stored["rate"], stored["position"])

    def _meets_floor(self, study: optuna.Study, best: float) -> bool:
        floor = self._floor(study).rate
        return bool(best - floor <= 2 * self._tolerance(floor))

    def _tolerance(self, rate: float) -> float:
        """Return the absolute accuracy of a proven rate: the certifier's `tol` times |1 − rate|."""
        return self.certifier.tol * max(abs(1 - rate), _SMALLEST_GAP)


def _coarse_settings(settings: CertifierSettings) -> list[CertifierSettings]:
    """Return the certifier's settings for a cheap and less tight proof, the cheapest first."""
    method = "lifted" if settings.method == "auto" else settings.method
    tol = max(settings.tol, _COARSE_TOLERANCE)
    orders = {min(order, settings.order) for order in _COARSE_ORDERS}
    return [replace(settings, method=method, order=order, tol=tol) for order in sorted(orders)]


def _best_rate(study: optuna.Study) -> float | None:
    """Return the lowest rate that a trial of the study has proven, or None if none has a rate."""
    complete = study.get_trials(deepcopy=False, states=[TrialState.COMPLETE])
    best = min((trial.values[0] for trial in complete), default=math.inf)
    return best if math.isfinite(best) else None
