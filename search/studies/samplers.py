"""Optuna's own samplers, set up as the searches need them."""

import warnings
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import optuna
from optuna.distributions import BaseDistribution, FloatDistribution
from optuna.samplers import BaseSampler
from optuna.trial import FrozenTrial, TrialState

from search.space import Range


def optuna_sampler(name: str, seed: int) -> BaseSampler:
    """`name` is tpe, cmaes or random."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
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
    """The finest whole grid of cell centres within `trials`, and after it the next finer one."""
    side = max(1, int(trials ** (1 / len(space)) + 1e-9))
    return _grid(tuple(space.items()), side + (number >= side ** len(space)), seed)


@lru_cache(maxsize=4)
def _grid(space: tuple[tuple[str, FloatDistribution], ...], side: int, seed: int) -> BaseSampler:
    centres = {
        name: [Range(d.low, d.high, d.log).value_at((cell + 0.5) / side, 1) for cell in range(side)]
        for name, d in space
    }
    return optuna.samplers.GridSampler(centres, seed=seed)


def cmaes_around(
    point: Mapping[str, Any], space: Mapping[str, Any], seed: int, batch: int
) -> BaseSampler:
    """CMA-ES, started around this point, with one generation in each batch."""
    # It starts on the best tenth of its source, so the point comes with nine worse copies.
    source = [
        optuna.trial.create_trial(params=dict(point), distributions=dict(space), value=rank)
        for rank in range(10)
    ]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
        return optuna.samplers.CmaEsSampler(
            source_trials=source,
            seed=seed,
            popsize=batch,
            consider_pruned_trials=True,
            warn_independent_sampling=False,
        )


class FailureAvoidingTPESampler(BaseSampler):
    """Shows TPE the failed trials as pruned. It would ignore them, and return to where they lie."""

    def __init__(self, tpe: BaseSampler) -> None:
        self._tpe = tpe
        self._copy: optuna.Study | None = None

    def _seen(self, study: optuna.Study) -> optuna.Study:
        if self._copy is None:
            trials = study.get_trials()
            for trial in trials:
                if trial.state == TrialState.FAIL:
                    trial.state, trial.intermediate_values = TrialState.PRUNED, {}
            self._copy = optuna.create_study()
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
