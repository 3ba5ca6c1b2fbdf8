"""Create and configure Optuna's samplers: TPE, CMA-ES, random and grid."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import optuna
from optuna.distributions import BaseDistribution, FloatDistribution
from optuna.samplers import BaseSampler
from optuna.trial import FrozenTrial, TrialState

from certifier.support.threads import warnings_ignored
from search.space import Range

_ROOT_ROUNDING = 1e-9  # so that 1000 ** (1 / 3) counts as 10
_CMAES_SOURCE_TRIALS = 10
_KAPPA = 1  # a Range can scale with the condition number κ, but those made here do not


def optuna_sampler(name: str, seed: int) -> BaseSampler:
    """Return a seeded Optuna sampler by its name, which is "tpe", "cmaes" or "random"."""
    with warnings_ignored(optuna.exceptions.ExperimentalWarning):
        if name == "tpe":
            return optuna.samplers.TPESampler(seed=seed, multivariate=True)
        if name == "cmaes":
            return optuna.samplers.CmaEsSampler(
                seed=seed, consider_pruned_trials=True, warn_independent_sampling=False
            )
    return optuna.samplers.RandomSampler(seed=seed)


def grid_sampler(
    space: Mapping[str, FloatDistribution], trials: int, number: int, seed: int
) -> BaseSampler:
    """Return the grid sampler that proposes trial `number` of a study with `trials` in all.

    The first trials visit the cell centres of the finest grid that they can cover in full. Any
    trials that are left over come from the next finer grid.
    """
    dimension = len(space)
    cells_per_axis = max(1, int(trials ** (1 / dimension) + _ROOT_ROUNDING))
    if number >= cells_per_axis**dimension:
        cells_per_axis += 1
    return _cached_grid_sampler(tuple(space.items()), cells_per_axis, seed)


@lru_cache(maxsize=4)
def _cached_grid_sampler(
    space: tuple[tuple[str, FloatDistribution], ...], cells_per_axis: int, seed: int
) -> BaseSampler:
    positions = [(cell + 0.5) / cells_per_axis for cell in range(cells_per_axis)]
    centres = {}
    for name, distribution in space:
        axis = Range(distribution.low, distribution.high, distribution.log)
        centres[name] = [axis.value_at(position, _KAPPA) for position in positions]
    return optuna.samplers.GridSampler(centres, seed=seed)


def cmaes_around(
    point: Mapping[str, Any], space: Mapping[str, Any], seed: int, batch: int
) -> BaseSampler:
    """Return a CMA-ES sampler that starts around `point`, with `batch` trials in a generation."""
    # Optuna starts from the best tenth of the source, so the point comes with nine worse copies.
    source = [
        optuna.trial.create_trial(params=dict(point), distributions=dict(space), value=rank)
        for rank in range(_CMAES_SOURCE_TRIALS)
    ]
    with warnings_ignored(optuna.exceptions.ExperimentalWarning):
        return optuna.samplers.CmaEsSampler(
            source_trials=source,
            seed=seed,
            popsize=batch,
            consider_pruned_trials=True,
            warn_independent_sampling=False,
        )


class FailureAvoidingTPESampler(BaseSampler):
    """A wrapper of Optuna's TPE sampler that shows it the failed trials as pruned.

    TPE ignores failed trials, and so would keep returning to where they lie. The wrapper copies
    the study at its first use, so make a new one for each trial.
    """

    def __init__(self, tpe: BaseSampler) -> None:
        self._tpe = tpe
        self._study_copy: optuna.Study | None = None

    def _with_failures_pruned(self, study: optuna.Study) -> optuna.Study:
        if self._study_copy is None:
            trials = study.get_trials()
            for trial in trials:
                if trial.state == TrialState.FAIL:
                    trial.state = TrialState.PRUNED
                    trial.intermediate_values = {}
            self._study_copy = optuna.create_study()
            self._study_copy.add_trials(trials)
        return self._study_copy

    def infer_relative_search_space(
        self, study: optuna.Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        return self._tpe.infer_relative_search_space(self._with_failures_pruned(study), trial)

    def sample_relative(
        self, study: optuna.Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        return self._tpe.sample_relative(self._with_failures_pruned(study), trial, search_space)

    def sample_independent(
        self,
        study: optuna.Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        return self._tpe.sample_independent(
            self._with_failures_pruned(study), trial, param_name, param_distribution
        )
