"""Optuna's own samplers, by the names that users give them."""

import warnings
from collections.abc import Mapping
from functools import lru_cache

import optuna
from optuna.distributions import FloatDistribution
from optuna.samplers import BaseSampler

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
