"""An Optuna sampler that uses gradients to take cutting-plane steps in a trust region."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeGuard

import numpy as np
from optuna import Study
from optuna.distributions import BaseDistribution, FloatDistribution
from optuna.samplers import BaseSampler, TPESampler
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState

from certifier.support.floats import Floats
from search.space import Range
from search.studies.plan import ENQUEUED, FIXED_PARAMS, PROPOSER
from search.studies.trust_region import Plane, TrustRegion

# System attributes of a trial.
_STEP = "cutting_plane:step"  # the parameters that a cutting-plane step chose for it
_STALLED_AT = "cutting_plane:stalled_at"  # the number of the best trial, if no step from it gains

_KAPPA = 1  # a Range can scale with the condition number κ, but those made here do not

Gradient = Mapping[str, float]


# Saved tunings hash a sampler with the name of this function, so the name must stay.
def _stored_gradient(trial: FrozenTrial) -> Gradient | None:
    return trial.user_attrs.get("gradient")


class CuttingPlaneSampler(BaseSampler):
    """An Optuna sampler for an objective with a gradient, whose optimum may lie on a kinked ridge.

    Each trial's value and gradient span a plane. The highest of the planes near the best trial
    models the kinks, and the next trial is that model's minimum in a trust region. The objective
    gives its gradient, by parameter name, with `trial.set_user_attr("gradient", {...})`.
    Parameters that are not continuous keep the best trial's values in a step.

    `explorer` (by default TPE, with `seed`) proposes whenever there is no step to take: before the
    first gradient, while another step is running, and once no step promises to gain `tol`. Each
    trial's user attribute `proposer` names the class that chose it.

    Constraints from `trial.set_constraint` are kept: steps start from the best feasible trial, and
    stay within a linear model of each constraint, which is fitted to the trials nearby.

    `bound(parameters)`, if given, is a cheap value that the objective cannot beat. It adds planes,
    and no step goes where it rules out a gain. `gradient(trial)` replaces the user attribute.
    """

    def __init__(
        self,
        *,
        explorer: BaseSampler | None = None,
        bound: Callable[[dict[str, Any]], float] | None = None,
        gradient: Callable[[FrozenTrial], Gradient | None] = _stored_gradient,
        tol: float = 1e-8,
        seed: int | None = None,
    ) -> None:
        if not tol > 0:
            raise ValueError(f"tol must be positive, not {tol!r}")
        self._explorer = explorer or TPESampler(seed=seed)
        self._bound = bound
        self._gradient = gradient
        self._tol = tol

    @staticmethod
    def has_stalled(study: Study) -> bool:
        """Return whether the sampler has found that no step improves on the study's best trial."""
        stalled_at = _stalled_trial_numbers(study.get_trials(deepcopy=False))
        return bool(stalled_at) and study.best_trial.number in stalled_at

    def before_trial(self, study: Study, trial: FrozenTrial) -> None:
        if len(study.directions) > 1:
            raise ValueError("CuttingPlaneSampler takes a study with one objective")
        storage = study._storage  # private, but Optuna's own samplers use it too
        if FIXED_PARAMS in trial.system_attrs:
            proposer = trial.user_attrs.get(PROPOSER, ENQUEUED)
        else:
            step = self._next_step(study, trial)
            if step:
                storage.set_trial_system_attr(trial._trial_id, _STEP, step)
                proposer = type(self).__name__
            else:
                self._explorer.before_trial(study, trial)
                proposer = type(self._explorer).__name__
        storage.set_trial_user_attr(trial._trial_id, PROPOSER, proposer)

    def infer_relative_search_space(
        self, study: Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        if _planned_step(study, trial):
            return {}
        return self._explorer.infer_relative_search_space(study, trial)

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        if _planned_step(study, trial):
            return {}
        return self._explorer.sample_relative(study, trial, search_space)

    def sample_independent(
        self,
        study: Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        step = _planned_step(study, trial)
        if param_name in step and _is_in_range(param_distribution, step[param_name]):
            return step[param_name]
        return self._explorer.sample_independent(study, trial, param_name, param_distribution)

    def after_trial(
        self, study: Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None
    ) -> None:
        # An explorer's `constraints_func` is called here, and must judge our steps too.
        if not _planned_step(study, trial) or getattr(self._explorer, "_constraints_func", None):
            self._explorer.after_trial(study, trial, state, values)

    def reseed_rng(self) -> None:
        self._explorer.reseed_rng()

    def _next_step(self, study: Study, trial: FrozenTrial) -> dict[str, Any] | None:
        """Return the parameters of a cutting-plane step from the best trial, or None to explore.

        If no step promises a gain, that is recorded on `trial`, so that it is not tried again.
        """
        # Not study.get_trials: HyperbandPruner shows a sampler only the trials of one bracket.
        trials = study._storage.get_all_trials(study._study_id, deepcopy=False)
        if _is_step_running(trials):
            return None
        sign = 1 if study.direction == StudyDirection.MINIMIZE else -1
        gradients = self._usable_gradients(trials)
        feasible = [trials[number] for number in gradients if _is_feasible(trials[number])]
        if not feasible:
            return None
        best = min(feasible, key=lambda each: sign * each.values[0])
        if best.number in _stalled_trial_numbers(trials):
            return None

        cube = _UnitCube(best)
        region = _replay_trials(trials, gradients, cube, sign)
        position = region.next_position(self._tol, self._bound_in_cube(cube, sign))
        if position is None:
            study._storage.set_trial_system_attr(trial._trial_id, _STALLED_AT, best.number)
            return None
        return cube.parameters_at(position)

    def _usable_gradients(self, trials: Sequence[FrozenTrial]) -> dict[int, Gradient]:
        """Return the gradient of each complete trial that has one and a finite value, by number."""
        gradients = {}
        for trial in trials:
            if trial.state == TrialState.COMPLETE and math.isfinite(trial.values[0]):
                gradient = self._gradient(trial)
                if gradient:
                    gradients[trial.number] = gradient
        return gradients

    def _bound_in_cube(self, cube: "_UnitCube", sign: int) -> Callable[[Floats], float] | None:
        """Return the user's bound on the objective as a function on the unit cube, or None.

        It is multiplied by `sign` (-1 when maximising), so that it is always a lower bound.
        """
        bound = self._bound
        if not bound:
            return None
        return lambda position: sign * bound(cube.parameters_at(position))


def _replay_trials(
    trials: Sequence[FrozenTrial], gradients: Mapping[int, Gradient], cube: "_UnitCube", sign: int
) -> TrustRegion:
    """Rebuild the state of a cutting-plane search from the finished trials, in their order.

    Only the trials within the search space `cube` count. `sign` is 1 if the objective is minimised,
    and -1 if it is maximised.
    """
    region = TrustRegion()
    for trial in trials:
        if not (trial.state.is_finished() and cube.contains(trial)):
            continue
        plane = None
        if trial.number in gradients:
            plane = cube.tangent_plane(trial, gradients[trial.number], sign)
        region.add_trial(
            cube.position_of(trial),
            plane,
            was_step=_STEP in trial.system_attrs,
            constraints=trial.constraints,
        )
    return region


def _is_feasible(trial: FrozenTrial) -> bool:
    return all(value <= 0 for value in trial.constraints.values())


def _stalled_trial_numbers(trials: Sequence[FrozenTrial]) -> set[int]:
    """Return the numbers of the trials from which no cutting-plane step was found to gain."""
    return {
        trial.system_attrs[_STALLED_AT] for trial in trials if _STALLED_AT in trial.system_attrs
    }


def _is_step_running(trials: Sequence[FrozenTrial]) -> bool:
    """Return whether a cutting-plane step is still being evaluated, so that the next must wait.

    A killed run leaves its trial RUNNING for good. So a step is given up once as many later trials
    have finished as there are running trials.
    """
    running = [trial for trial in trials if trial.state == TrialState.RUNNING]
    for trial in running:
        if _STEP in trial.system_attrs:
            finished_since = sum(later.state.is_finished() for later in trials[trial.number :])
            if finished_since < len(running):
                return True
    return False


def _planned_step(study: Study, trial: FrozenTrial) -> dict[str, Any]:
    """Return the parameters that a cutting-plane step chose for a trial; empty if none did."""
    return study._storage.get_trial_system_attrs(trial._trial_id).get(_STEP, {})


def _is_in_range(distribution: BaseDistribution, value: Any) -> bool:
    """Return whether an Optuna distribution contains the value.

    A range may depend on other parameters, and so may have moved since the best trial.
    """
    try:
        return distribution._contains(distribution.to_internal_repr(value))
    except ValueError:
        return False


def _is_continuous(distribution: BaseDistribution) -> TypeGuard[FloatDistribution]:
    return (
        isinstance(distribution, FloatDistribution)
        and distribution.step is None
        and not distribution.single()
    )


class _UnitCube:
    """Coordinates in which each continuous parameter of an Optuna trial runs from 0 to 1.

    The other parameters stay fixed at that trial's values.
    """

    def __init__(self, reference: FrozenTrial) -> None:
        self._ranges = {
            name: Range(distribution.low, distribution.high, distribution.log)
            for name, distribution in reference.distributions.items()
            if _is_continuous(distribution)
        }
        self._fixed = {
            name: value for name, value in reference.params.items() if name not in self._ranges
        }

    def contains(self, trial: FrozenTrial) -> bool:
        """Return whether a trial lies in this cube, and matches the parameters that it fixes."""
        params = trial.params
        if not self._fixed.items() <= params.items():
            return False
        return all(
            name in params and axis.low <= params[name] <= axis.high
            for name, axis in self._ranges.items()
        )

    def position_of(self, trial: FrozenTrial) -> Floats:
        params = trial.params
        return np.array(
            [axis.position_of(params[name], _KAPPA) for name, axis in self._ranges.items()]
        )

    def parameters_at(self, position: Floats) -> dict[str, Any]:
        parameters = dict(self._fixed)
        for (name, axis), coordinate in zip(self._ranges.items(), position.tolist(), strict=True):
            parameters[name] = axis.value_at(coordinate, _KAPPA)
        return parameters

    def tangent_plane(self, trial: FrozenTrial, gradient: Gradient, sign: int) -> Plane | None:
        """Return the tangent plane of `sign` times the objective at a trial, in unit coordinates.

        Return None if a partial derivative is not finite.
        """
        missing = self._ranges.keys() - gradient.keys()
        if missing:
            raise ValueError(f"the gradient of trial {trial.number} lacks {min(missing)!r}")
        position = self.position_of(trial)
        chain_rule = []
        for (name, axis), coordinate in zip(self._ranges.items(), position.tolist(), strict=True):
            chain_rule.append(gradient[name] * axis.stretch(coordinate, _KAPPA))
        slopes = np.array(chain_rule)
        if not np.isfinite(slopes).all():
            return None
        return Plane(position, value=sign * trial.values[0], gradient=sign * slopes)
