"""An Optuna sampler that takes cutting-plane steps in a trust region."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from optuna import Study
from optuna.distributions import BaseDistribution, FloatDistribution
from optuna.samplers import BaseSampler, TPESampler
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState

from certifier.support.floats import Floats
from search.space import Range
from search.studies.plan import ENQUEUED, PROPOSER
from search.studies.trust_region import Plane, TrustRegion

_STEP = "cutting_plane:step"  # system attributes of a trial: the values that it was given,
_STALLED = "cutting_plane:stalled_at"  # or the number of the best trial, from which no step gains

Gradient = Mapping[str, float]


def _stored_gradient(trial: FrozenTrial) -> Gradient | None:
    return trial.user_attrs.get("gradient")


class CuttingPlaneSampler(BaseSampler):
    """For an objective with a gradient, whose optimum may lie on a kinked ridge.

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
        self._bound, self._gradient, self._tol = bound, gradient, tol

    @staticmethod
    def has_stalled(study: Study) -> bool:
        """Whether the sampler has found that no step from the study's best trial gains."""
        stalls = {trial.system_attrs.get(_STALLED) for trial in study.get_trials(deepcopy=False)}
        return stalls != {None} and bool(stalls) and study.best_trial.number in stalls

    def before_trial(self, study: Study, trial: FrozenTrial) -> None:
        if len(study.directions) > 1:
            raise ValueError("CuttingPlaneSampler takes a study with one objective")
        storage, known = study._storage, trial._trial_id  # as Optuna's own samplers do
        if "fixed_params" in trial.system_attrs:
            proposer = trial.user_attrs.get(PROPOSER, ENQUEUED)
        elif step := self._step(study, trial):
            storage.set_trial_system_attr(known, _STEP, step)
            proposer = type(self).__name__
        else:
            self._explorer.before_trial(study, trial)
            proposer = type(self._explorer).__name__
        storage.set_trial_user_attr(known, PROPOSER, proposer)

    def infer_relative_search_space(
        self, study: Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        if _planned(study, trial):
            return {}
        return self._explorer.infer_relative_search_space(study, trial)

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        if _planned(study, trial):
            return {}
        return self._explorer.sample_relative(study, trial, search_space)

    def sample_independent(
        self,
        study: Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        step = _planned(study, trial)
        if param_name in step and _allows(param_distribution, step[param_name]):
            return step[param_name]
        return self._explorer.sample_independent(study, trial, param_name, param_distribution)

    def after_trial(
        self, study: Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None
    ) -> None:
        # An explorer's `constraints_func` is called here, and must judge our steps too.
        if not _planned(study, trial) or getattr(self._explorer, "_constraints_func", None):
            self._explorer.after_trial(study, trial, state, values)

    def reseed_rng(self) -> None:
        self._explorer.reseed_rng()

    def _step(self, study: Study, trial: FrozenTrial) -> dict[str, Any] | None:
        # Not study.get_trials: HyperbandPruner shows a sampler only the trials of one bracket.
        trials = study._storage.get_all_trials(study._study_id, deepcopy=False)
        if _awaits_a_step(trials):
            return None
        sign = 1 if study.direction == StudyDirection.MINIMIZE else -1
        values = {
            t.number: sign * t.values[0]
            for t in trials
            if t.state == TrialState.COMPLETE and math.isfinite(t.values[0]) and self._gradient(t)
        }
        feasible = [number for number in values if _is_feasible(trials[number])]
        if not feasible:
            return None
        best = trials[min(feasible, key=values.__getitem__)]
        if any(t.system_attrs.get(_STALLED) == best.number for t in trials):
            return None

        cube, region = _Cube(best), TrustRegion()
        for told in (t for t in trials if t.state.is_finished() and cube.holds(t)):
            gradient = self._gradient(told) if told.number in values else None
            plane = cube.plane(told, gradient, sign) if gradient else None
            was_step = _STEP in told.system_attrs
            region.learn(cube.position(told), plane, was_step, told.constraints)
        bound = self._bound
        in_cube = (lambda at: sign * bound(cube.values(at))) if bound else None
        position = region.step(self._tol, in_cube)
        if position is None:
            study._storage.set_trial_system_attr(trial._trial_id, _STALLED, best.number)
            return None
        return cube.values(position)


def _is_feasible(trial: FrozenTrial) -> bool:
    return all(value <= 0 for value in trial.constraints.values())


def _awaits_a_step(trials: Sequence[FrozenTrial]) -> bool:
    """A killed run leaves its trial RUNNING for good, so one that others overtake is given up."""
    running = [trial for trial in trials if trial.state == TrialState.RUNNING]
    return any(
        sum(later.state.is_finished() for later in trials[step.number :]) < len(running)
        for step in running
        if _STEP in step.system_attrs
    )


def _planned(study: Study, trial: FrozenTrial) -> dict[str, Any]:
    return study._storage.get_trial_system_attrs(trial._trial_id).get(_STEP, {})


def _allows(distribution: BaseDistribution, value: Any) -> bool:
    """A range may depend on other parameters, and so have moved since the best trial."""
    try:
        return distribution._contains(distribution.to_internal_repr(value))
    except ValueError:
        return False


class _Cube:
    """The continuous parameters of one trial, scaled to the unit cube; its others stay fixed."""

    def __init__(self, centre: FrozenTrial) -> None:
        self._ranges = {
            name: Range(d.low, d.high, d.log)
            for name, d in centre.distributions.items()
            if isinstance(d, FloatDistribution) and d.step is None and not d.single()
        }
        self._fixed = {k: v for k, v in centre.params.items() if k not in self._ranges}

    def holds(self, trial: FrozenTrial) -> bool:
        given = trial.params
        return self._fixed.items() <= given.items() and all(
            name in given and r.low <= given[name] <= r.high for name, r in self._ranges.items()
        )

    def position(self, trial: FrozenTrial) -> Floats:
        return np.array([r.position_of(trial.params[name], 1) for name, r in self._ranges.items()])

    def values(self, position: Floats) -> dict[str, Any]:
        ranges = zip(self._ranges.items(), position.tolist(), strict=True)
        return self._fixed | {name: r.value_at(at, 1) for (name, r), at in ranges}

    def plane(self, trial: FrozenTrial, gradient: Gradient, sign: int) -> Plane | None:
        if missing := self._ranges.keys() - gradient.keys():
            raise ValueError(f"the gradient of trial {trial.number} lacks {min(missing)!r}")
        position = self.position(trial)
        ranges = zip(self._ranges.items(), position.tolist(), strict=True)
        slopes = np.array([gradient[name] * r.stretch(at, 1) for (name, r), at in ranges])
        finite = np.isfinite(slopes).all()
        return Plane(position, sign * trial.values[0], sign * slopes) if finite else None
