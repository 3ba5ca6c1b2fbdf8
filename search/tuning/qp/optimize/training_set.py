"""Choose the few instances, real and perturbed, on which each trial of a QP search is scored."""

import itertools
import math
from collections.abc import Sequence
from functools import partial
from typing import Any, TypeVar

import numpy as np

from search.cluster.pool import Pool, Shared
from search.tuning.qp.dataset import QpFamily
from search.tuning.qp.optimize.perturbation import exaggerated, perturbed
from search.tuning.qp.optimize.score import Score
from search.tuning.qp.optimize.surrogate import IterationEstimator
from search.tuning.qp.problem import Array
from search.tuning.qp.reference.accuracy import ErrorTarget
from search.tuning.qp.reference.solution import ReferenceSolution, with_uniqueness

MIN_SAMPLES = 10
_USUAL_SAMPLES = 40
_SLOW_ITERATION = 1e-4  # seconds, beyond which the fewest samples are used
_OUTLIER_FACTOR = 3.0  # times the usual cost
_MAX_VALIDATION_STEPS = 1000  # of a long log
_VALIDATION_STRETCH = 100  # consecutive steps
_HARDEST_FIRST = 3
_CEILING_SHARE = 0.6  # of the worst count of OSQP's defaults
_MIN_DISTANCE_OF_HARD_STEPS = 3

Item = TypeVar("Item")


class TrainingSet:
    """The instances that the search may look at, divided among three uses.

    `for_row_features` decide the form of the penalties. `samples` and `score` rate each trial.
    `validation_positions` and `for_selection` compare the best trials.

    `for_row_features` gets every other one of the user's instances, plus perturbed copies, so
    trials are also scored on instances that did not shape the penalties. If the instances are
    consecutive steps of a controller, `focus_on_hardest` moves the scoring to the slowest and the
    least accurate steps.
    """

    def __init__(self, family: QpFamily, seed: int, pool: Pool, target: ErrorTarget) -> None:
        self.family = family
        self.error_target = target
        self.seed = seed
        self.pool = pool
        default_counts = {
            position: float(family.default_runs[position].iterations_run)
            for position in family.tuned_on
        }
        self.ceiling = math.inf
        if not family.options.cap:
            self.ceiling = _CEILING_SHARE * max(default_counts.values())
        samples = (family.samples([position], pool) for position in family.tuned_on)
        one_instance = IterationEstimator.of(next(filter(None, samples)))
        is_slow = one_instance.seconds_per_iteration > _SLOW_ITERATION
        self.size = MIN_SAMPLES if is_slow else _USUAL_SAMPLES
        self.hard_steps: list[int] = []
        self.typical_positions = _validation_stretches(sorted(family.tuned_on))
        if family.is_log:
            self._start_on_log(default_counts)
        else:
            self._start_on_small_family(is_slow)

    def _start_on_small_family(self, is_slow: bool) -> None:
        positions = list(self.family.tuned_on)
        unseen_by_row_features = positions[1::2]
        scored = (unseen_by_row_features + positions[::2])[: self.size // 2]
        if is_slow:
            self.typical_positions = scored
        share = self.size - len(scored)
        for_scoring = self._divide_perturbed(positions, count=5 * self.size // 2, share=share)
        self._score_on(dict.fromkeys(scored, 1.0), for_scoring, made_up_weight=1.0)

    def _start_on_log(self, default_counts: dict[int, float]) -> None:
        self.hard_steps = hardest(default_counts, self.size // 4)
        weights = self._weighted_steps(default_counts)
        # A log's perturbed instances count only for the worst cost, which a few leave to chance.
        for_scoring = self._divide_perturbed(
            list(weights), count=6 * self.size, share=2 * self.size
        )
        self._score_on(weights, for_scoring[: self.size // 4])

    def _divide_perturbed(
        self, origins: Sequence[int], count: int, share: int
    ) -> list[ReferenceSolution]:
        """Perturb the instances at `origins`, and divide the `count` results among the three uses.

        Scoring and selection get `share` each, and the row features the rest. Return the first.
        """
        made = _perturb(self.family, origins, count, self.seed, self.pool)
        for_scoring = made[:share]
        self.for_selection = made[share : 2 * share]
        rest = made[2 * share :]
        self.for_row_features = self.family.samples(origins[::2], self.pool) + rest
        self.perturbed_for_trials = for_scoring + rest
        return for_scoring

    @property
    def validation_positions(self) -> list[int]:
        """The positions of the real instances on which the best trials are compared."""
        return sorted({*self.typical_positions, *self.hard_steps})

    def focus_on_hardest(
        self, costs: dict[int, float], errors: dict[int, float], perturbed_costs: Array
    ) -> None:
        """From now on, score also on the steps and the perturbed instances that came out worst.

        `costs` and `errors` are by position, and `perturbed_costs` are of `perturbed_for_trials`.
        """
        still_hard = sorted(self.hard_steps, key=lambda position: -costs[position])
        kept = still_hard[: self.size // 6]
        self.hard_steps = hardest(costs, self.size // 6 + 1, known=kept) + kept
        self.hard_steps += hardest(errors, self.size // 10, known=self.hard_steps)
        usable = np.flatnonzero(perturbed_costs <= self.outlier_threshold(max(costs.values())))
        slowest = usable[np.argsort(-perturbed_costs[usable], kind="stable")][: self.size // 4]
        self._score_on(
            self._weighted_steps(costs), [self.perturbed_for_trials[index] for index in slowest]
        )

    def widen(self) -> None:
        """From now on, score on all the training instances of a small family, and more perturbed.

        That suits a search of few parameters, whose risk is a rare slow instance. A study that
        cannot afford them all takes the first ones, which are the hardest for OSQP's defaults.
        """
        if self.family.is_log:
            return
        runs = self.family.default_runs
        by_count = sorted(self.family.tuned_on, key=lambda k: -runs[k].iterations_run)
        ordered = dict.fromkeys(_interleaved(by_count[:_HARDEST_FIRST], self.family.tuned_on), 1.0)
        self._score_on(ordered, self.perturbed_for_trials)

    def outlier_threshold(self, usual_cost: float) -> float:
        """Return the cost beyond which a perturbed instance is ignored as all but infeasible."""
        threshold = _OUTLIER_FACTOR * usual_cost
        if self.family.is_log and not self.family.options.cap:
            twice_worst_default = 2 * self.ceiling / _CEILING_SHARE
            return max(threshold, twice_worst_default)
        return threshold

    def _weighted_steps(self, costs: dict[int, float]) -> dict[int, float]:
        """Return a log's hard steps and typical ones in turn, with their weights in the mean."""
        others = {k: cost for k, cost in costs.items() if k not in self.hard_steps}
        typical = _stratified_sample(others, self.size // 3, self.seed)
        shuffled = np.random.default_rng(self.seed).permutation(list(typical)).tolist()
        weight_of_one_step = 1 / len(costs)
        return {
            position: typical.get(position, weight_of_one_step)
            for position in _interleaved(self.hard_steps, shuffled)
        }

    def _score_on(
        self,
        weights: dict[int, float],
        made_up: Sequence[ReferenceSolution],
        made_up_weight: float = 0.0,
    ) -> None:
        """Set the `samples` and the `score` by which trials will be rated.

        They are the user's instances at the positions in `weights`, and the perturbed ones in
        `made_up`. With a weight of 0, those count only for the worst cost.
        """
        real = self.family.samples_by_position(list(weights), self.pool)
        weighted = _interleaved(
            [(sample, weights[position]) for position, sample in real.items()],
            [(sample, made_up_weight) for sample in made_up],
        )
        self.samples = [sample for sample, _ in weighted]
        self.score = Score(
            self.family.options.objective,
            weights=np.array([weight for _, weight in weighted]),
            is_real=np.array([sample not in made_up for sample, _ in weighted]),
            ceiling=self.ceiling,
        )


def hardest(costs: dict[int, float], count: int, known: Sequence[int] = ()) -> list[int]:
    """Return up to `count` positions with the highest costs, other than the `known` ones.

    Neighbouring steps of a log are alike, so no two of the positions are close together.
    """
    chosen: list[int] = []
    for position in sorted(costs, key=lambda position: -costs[position]):
        if len(chosen) == count:
            break
        is_apart = all(abs(position - other) >= _MIN_DISTANCE_OF_HARD_STEPS for other in chosen)
        if is_apart and position not in known:
            chosen.append(position)
    return chosen


def _validation_stretches(positions: list[int]) -> list[int]:
    """Return the positions on which to compare the best trials: all, or ten runs of 100 steps."""
    if len(positions) <= _MAX_VALIDATION_STEPS:
        return positions
    count = _MAX_VALIDATION_STEPS // _VALIDATION_STRETCH
    chosen = []
    for start in np.linspace(0, len(positions) - _VALIDATION_STRETCH, count).astype(int):
        chosen += positions[start : start + _VALIDATION_STRETCH]
    return chosen


def _stratified_sample(costs: dict[int, float], count: int, seed: int) -> dict[int, float]:
    """Sort the steps into `count` classes by cost. Return each one's middle step and share."""
    shuffled = np.random.default_rng(seed).permutation(list(costs)).tolist()
    by_cost = np.array(sorted(shuffled, key=lambda position: costs[position]))
    # Costly steps differ more from each other, so they get narrower classes.
    mass = np.cumsum(np.sqrt([costs[position] for position in by_cost]))
    boundaries = np.searchsorted(mass, mass[-1] * np.arange(1, count) / count)
    sample = {}
    for members in np.split(by_cost, boundaries):
        if len(members):
            sample[int(members[len(members) // 2])] = len(members) / len(by_cost)
    return sample


def _interleaved(first: Sequence[Item], second: Sequence[Item]) -> list[Item]:
    """Alternate two lists, so that a study which can afford only a few items has some of each."""
    pairs = itertools.zip_longest(first, second)
    return [item for pair in pairs for item in pair if item is not None]


def _perturb(
    family: QpFamily, positions: Sequence[int], count: int, seed: int, pool: Pool
) -> list[ReferenceSolution]:
    """Return up to `count` perturbed instances, made from those at these positions in turn."""
    by_position = family.samples_by_position(positions, pool)
    origins = list(by_position.values())
    previous = [
        family.instances[position - 1] if family.options.is_warm and position else None
        for position in by_position
    ]
    make = partial(
        _perturb_one,
        shared=pool.share((origins, previous)),
        seed=seed,
        is_log=family.is_log,
        needs_errors=bool(family.options.cap),
    )
    made = zip(pool.map(make, list(range(count))), itertools.cycle(origins))
    return [sample.with_matrices_of(origin.qp) for sample, origin in made if sample]


def _perturb_one(
    number: int, *, shared: Shared[Any], seed: int, is_log: bool, needs_errors: bool
) -> ReferenceSolution | None:
    origins, previous = shared.get()
    # A log's origins alternate between hard steps and typical ones.
    is_hard_step = is_log and (number % len(origins)) % 2 == 0
    make = exaggerated if is_hard_step else perturbed
    sample = make(origins, previous, seed, number)
    if sample and needs_errors:
        return with_uniqueness(sample)
    return sample
