"""Optuna samplers. Each is a function of the seed and the finished trials, so a sweep repeats."""

import warnings
from collections.abc import Iterator, Sequence
from itertools import count
from typing import Any

import numpy as np
import optuna
from optuna.distributions import BaseDistribution, FloatDistribution
from optuna.trial import FrozenTrial

from certifier.floats import Floats
from search.rates.objective import TrialRecord
from search.rates.floor import Floor
from search.studies.cutting_plane import Polisher
from search.space import Problem

Proposal = tuple[Floats, str]  # a position in the unit cube, and where it came from


def distributions(problem: Problem) -> dict[str, FloatDistribution]:
    ranges = problem.family.ranges.items()
    return {name: FloatDistribution(*r.bounds(problem.kappa), log=r.log) for name, r in ranges}


class PlannedSampler(optuna.samplers.BaseSampler):
    """Hands Optuna the positions planned for a batch of trials, by trial number."""

    def __init__(self, problem: Problem, plan: dict[int, Proposal]) -> None:
        self.problem, self.plan = problem, plan

    def infer_relative_search_space(
        self, study: optuna.Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        return {}

    def sample_relative(
        self, study: optuna.Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        return {}

    def sample_independent(
        self,
        study: optuna.Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> float:
        return self.problem.parameters_at(self.plan[trial.number][0].tolist())[param_name]


class Guide:
    """The default plan: the lower bound's minimiser first; then in each batch one cutting-plane
    step while that promises a gain, neighbours' best points when offered, and random points."""

    def __init__(self, problem: Problem, floor: Floor, tol: float) -> None:
        self.problem, self.floor = problem, floor
        self.polisher = Polisher(problem, tol)
        self._last_change = 0  # the last batch with a step or a new best point

    def learn(self, trial: TrialRecord, batch: int) -> None:
        before, was_step = self.polisher.best, trial.origin == "polish"
        position = np.array(self.problem.position_of(trial.parameters))
        self.polisher.tell(position, trial.outcome, was_step)
        if was_step or self.polisher.best is not before:
            self._last_change = batch

    def proposals(
        self, batch: int, neighbours: Sequence[Floats], rng: np.random.Generator
    ) -> Iterator[Proposal]:
        best, dimension = self.polisher.best, len(self.floor.position)
        polish = self._last_change >= batch - 1 and not self.polisher.reached(self.floor.rate)
        if polish and (step := self.polisher.step()) is not None:
            yield step, "polish"
        yield from ((position, "neighbour") for position in neighbours)
        centre = best.position if best else np.array(self.floor.position)
        while True:
            if rng.random() < 0.5:
                yield rng.random(dimension), "explore"
            else:
                spread = 10 ** rng.uniform(-1.7, -0.7)
                yield (centre + spread * rng.standard_normal(dimension)).clip(0, 1), "explore"


def grid_positions(dimension: int, trials: int, seed: int) -> Iterator[Floats]:
    """The finest whole grid of cell centres within `trials`, then finer ones, each shuffled."""
    rng = np.random.default_rng(seed)
    for side in count(max(1, int(trials ** (1 / dimension) + 1e-9))):
        for cell in rng.permutation(side**dimension):
            yield (np.array(np.unravel_index(cell, [side] * dimension)) + 0.5) / side


def optuna_sampler(name: str, seed: int) -> optuna.samplers.BaseSampler:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
        if name == "tpe":
            return optuna.samplers.TPESampler(seed=seed, multivariate=True)
        if name == "cmaes":
            return optuna.samplers.CmaEsSampler(
                seed=seed, consider_pruned_trials=True, warn_independent_sampling=False
            )
    return optuna.samplers.RandomSampler(seed=seed)
