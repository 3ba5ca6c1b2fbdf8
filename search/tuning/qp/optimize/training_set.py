"""Which instances a trial is scored on, and how their costs make one score."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from search.cluster.pool import Pool, Shared
from search.tuning.qp.dataset import FEW, QpFamily
from search.tuning.qp.optimize.perturbation import exaggerated, neighbour
from search.tuning.qp.optimize.surrogate import IterationEstimator
from search.tuning.qp.options import QpOptions
from search.tuning.qp.problem import Array
from search.tuning.qp.reference.solution import ReferenceSolution, with_uniqueness

FEWEST_SAMPLES, _SAMPLES = 10, 40
_OUTLIER = 3.0  # times the usual cost
_LARGE = 1e-4  # seconds for an iteration, beyond which the fewest samples are used
_WATCHED, _WINDOW = 1000, 100  # steps of a long log on which finalists meet, and how many in a row
_CEILING = 0.6  # of the worst count of OSQP's defaults
_WEIGHT_OF_WORST = {"mean": 0.35, "worst": 0.8}
_STEEPNESS = 0.6  # with which the worst cost counts once it is above the ceiling
_LEAST, _MOST = 1e-7, 1e9  # costs beyond these are alike


@dataclass(frozen=True)
class Score:
    """The mean and the worst cost in one number, mostly the one asked for.

    The mean alone would give up the hard instances, and the worst alone would fit just one. They
    are multiplied, so that halving the mean counts as much however far above it the worst lies.
    The worst is midway between that of the real samples and that of all.
    """

    objective: str
    weights: Array  # of each sample in the mean
    is_real: NDArray[np.bool_]  # else it is a neighbour
    ceiling: float  # for the worst cost of a real one: well below that of OSQP's defaults

    def first(self, size: int) -> "Score":
        return replace(self, weights=self.weights[:size], is_real=self.is_real[:size])

    def mean(self, costs: Array) -> float:
        return float(np.average(costs.clip(_LEAST, _MOST), weights=self.weights))

    def __call__(self, costs: Array) -> float:
        costs, weight = costs.clip(_LEAST, _MOST), _WEIGHT_OF_WORST[self.objective]
        real = costs[self.is_real].max()
        worst, excess = math.sqrt(real * costs.max()), max(1, real / self.ceiling)
        return float(self.mean(costs) ** (1 - weight) * worst**weight * excess**_STEEPNESS)


class TrainingSet:
    """Chooses the samples from the instances that are tuned on, and makes up neighbours of them.

    Rows are studied on some samples, trials scored on others, and finalists meet on a third set.
    Half of the real ones are kept from the first, so that the trials show how far its picture of
    the active rows can be trusted. A log's samples change as its hard steps become known.
    """

    def __init__(self, family: QpFamily, seed: int, pool: Pool) -> None:
        self.family, self.seed, self.pool, self.goal = family, seed, pool, family.exporter.goal
        self.is_log = len(family.instances) > FEW
        counts = {position: float(family.survey[position].steps) for position in family.tuned}
        self.ceiling = math.inf if self.goal.cap else _CEILING * max(counts.values())
        is_large = (
            IterationEstimator.of(family.samples(family.tuned[:1], pool)).seconds_per_iteration
            > _LARGE
        )
        self.size = FEWEST_SAMPLES if is_large else _SAMPLES
        self.hard = hardest(counts, self.size // 4) if self.is_log else []
        weights = self._steps(counts) if self.is_log else dict.fromkeys(family.tuned, 1.0)
        chosen = [*weights]
        if not self.is_log:
            weights = dict.fromkeys((chosen[1::2] + chosen[::2])[: self.size // 2], 1.0)
        self.windows = (
            [*weights] if is_large and not self.is_log else _windows(sorted(family.tuned))
        )
        # A log's neighbours count for the worst alone, which a few of them would leave to chance.
        count = 6 * self.size if self.is_log else 5 * self.size // 2
        made = _neighbours(family, chosen, count, seed, pool)
        fill = 2 * self.size if self.is_log else self.size - len(weights)
        self.for_finals, self.for_trials = made[fill : 2 * fill], made[:fill] + made[2 * fill :]
        self.for_rows = family.samples(chosen[::2], pool) + made[2 * fill :]
        self._use(weights, made[: self.size // 4 if self.is_log else fill])

    @property
    def watched(self) -> list[int]:
        """The steps on which finalists are run."""
        return sorted({*self.windows, *self.hard})

    def update(self, costs: dict[int, float], errors: dict[int, float], nearby: Array) -> None:
        """From now on, score also on the steps and the neighbours that came out worst."""
        kept = sorted(self.hard, key=lambda position: -costs[position])[: self.size // 6]
        self.hard = hardest(costs, self.size // 6 + 1, kept) + kept
        self.hard += hardest(errors, self.size // 10, self.hard)
        usable = np.flatnonzero(nearby <= self.outlying(max(costs.values())))
        slowest = usable[np.argsort(-nearby[usable], kind="stable")][: self.size // 4]
        self._use(self._steps(costs), [self.for_trials[index] for index in slowest])

    def outlying(self, usual: float) -> float:
        """The cost of a neighbour that is all but infeasible, and so is slow with any setting."""
        of_defaults = 2 * self.ceiling / _CEILING if self.is_log and not self.goal.cap else 0
        return max(_OUTLIER * usual, of_defaults)

    def _steps(self, costs: dict[int, float]) -> dict[int, float]:
        """A log's hard steps and typical ones, with their weights in the mean."""
        others = {position: cost for position, cost in costs.items() if position not in self.hard}
        usual = _typical(others, self.size // 3, self.seed)
        shuffled = np.random.default_rng(self.seed).permutation([*usual]).tolist()
        return {k: usual.get(k, 1 / len(costs)) for k in _interleaved(self.hard, shuffled)}

    def _use(self, weights: dict[int, float], nearby: Sequence[ReferenceSolution]) -> None:
        """In a log the real steps give the mean, and neighbours count only for the worst."""
        real = [*zip(self.family.samples([*weights], self.pool), weights.values(), strict=True)]
        pairs = _interleaved(real, [(each, 0.0 if self.is_log else 1.0) for each in nearby])
        self.samples = IterationEstimator.of([sample for sample, _ in pairs])
        is_real = np.array([sample not in nearby for sample, _ in pairs])
        shares = np.array([weight for _, weight in pairs])
        self.score = Score(self.goal.objective, shares, is_real, self.ceiling)


def _windows(positions: list[int]) -> list[int]:
    """All, or of a long log some stretches."""
    if len(positions) <= _WATCHED:
        return positions
    starts = np.linspace(0, len(positions) - _WINDOW, _WATCHED // _WINDOW).astype(int)
    return [position for start in starts for position in positions[start : start + _WINDOW]]


def hardest(costs: dict[int, float], count: int, known: Sequence[int] = ()) -> list[int]:
    """The dearest steps that are not yet known. Of steps in a row, one stands for the others."""
    chosen: list[int] = []
    for position in sorted(costs, key=lambda position: -costs[position]):
        if (
            len(chosen) < count
            and position not in known
            and all(abs(position - k) > 2 for k in chosen)
        ):
            chosen.append(position)
    return chosen


def _typical(costs: dict[int, float], count: int, seed: int) -> dict[int, float]:
    """Steps from the cheap to the dear, each with the share of all that it stands for."""
    shuffled = np.random.default_rng(seed).permutation(list(costs)).tolist()
    order = np.array(sorted(shuffled, key=costs.__getitem__))
    # Dear steps differ more from each other, so they get narrower classes.
    mass = np.cumsum(np.sqrt([costs[position] for position in order]))
    classes = np.split(order, np.searchsorted(mass, mass[-1] * np.arange(1, count) / count))
    return {int(each[len(each) // 2]): len(each) / len(order) for each in classes if len(each)}


def _interleaved(first: Sequence[Any], second: Sequence[Any]) -> list[Any]:
    """So that a study which affords only the first few has some of both."""
    pairs = itertools.zip_longest(first, second)
    return [each for pair in pairs for each in pair if each is not None]


def _neighbours(
    family: QpFamily, positions: Sequence[int], count: int, seed: int, pool: Pool
) -> list[ReferenceSolution]:
    """Up to so many made-up instances around these."""
    origins, goal = family.samples(positions, pool), family.exporter.goal
    previous = [family.instances[k - 1] if goal.is_warm and k else None for k in positions]
    seeds = [(seed, number) for number in range(count)]
    is_log = len(family.instances) > FEW
    made = pool.map(partial(_neighbour, pool.share((origins, previous)), goal, is_log), seeds)
    pairs = zip(made, itertools.cycle(origins))
    return [each.with_matrices_of(origin.qp) for each, origin in pairs if each]


def _neighbour(
    shared: Shared[Any], goal: QpOptions, is_log: bool, seed: Sequence[int]
) -> ReferenceSolution | None:
    origins, previous = shared.get()
    # A log's origins alternate between hard steps and typical ones.
    make = exaggerated if is_log and seed[-1] % len(origins) % 2 == 0 else neighbour
    made = make(origins, previous, seed)
    return with_uniqueness(made) if made and goal.cap else made
