"""The search from end to end: samples, three studies, and a final among their best points."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from optuna.trial import FrozenTrial

from certifier import WorkError
from search.cluster.pool import Pool, Shared
from search.tuning.problems.qp.counting import Setting
from search.tuning.problems.qp.family import Family
from search.tuning.problems.qp.goal import Goal
from search.tuning.problems.qp.neighbours import neighbour
from search.tuning.problems.qp.penalties import Penalties, study_rows
from search.tuning.problems.qp.reference import Solved
from search.tuning.problems.qp.scoring import Samples, counts_in_osqp
from search.tuning.problems.qp.study import (
    REACH,
    SCAN_LIMIT,
    SCAN_TRIALS,
    Point,
    Refinement,
    Scan,
    Stage,
    limit_after,
    ranked,
)

DEFAULT_TRIALS = 500
_WORK = 8.0  # modelled seconds for each of the last two studies, unless the trials are given
_AFFORDABLE = 120  # trials: a study scores on fewer samples rather than run fewer than these
_SAMPLES, _FEWEST_SAMPLES = 40, 10
_LARGE = 1e-4  # seconds for an iteration, beyond which the fewest samples are used
_GROUP_REACH, _NARROWING = 0.7, 0.35
_FINALISTS = 3  # from each study


@dataclass(frozen=True)
class Found:
    setting: Setting
    point: Point
    study: str
    trials: int
    mean: float  # the estimated count in the final


def search(
    family: Family,
    goal: Goal,
    trials: int | None,
    seed: int,
    pool: Pool,
    run: Callable[[Stage, str], list[FrozenTrial]],
) -> Found:
    """`run` takes a study and its label to its end. No held-out instance is looked at."""
    penalties, samples, fresh = _prepare(family, seed, pool)
    common: dict[str, Any] = {"data": pool.share((penalties, samples)), "goal": goal, "seed": seed}
    finalists: list[tuple[Stage, FrozenTrial]] = []
    tried = 0

    def best_of(plan: Stage, label: str) -> tuple[FrozenTrial, Point]:
        nonlocal tried
        done = run(plan, label)
        if not (best := ranked(done)):
            raise WorkError(f"every trial of the study {plan.name!r} failed")
        tried += len(done)
        finalists.extend((plan, trial) for trial in best[: 1 if plan is scan else _FINALISTS])
        return best[0], plan.point(best[0].params)

    def refinement(name: str, centre: Point, reach: Point, share: int, least: int) -> Refinement:
        each = samples.seconds(np.array([best.user_attrs["mean"]]), goal.max_iterations)
        each -= samples.seconds(np.array([]), 0)
        return Refinement(
            name=name,
            trials=share,
            batch=10,
            limit=limit_after(best, goal),
            size=max(_FEWEST_SAMPLES, int(_WORK / _AFFORDABLE / max(each, 1e-9))),
            centre=centre,
            reach=reach,
            work=_WORK if trials is None else math.inf,
            least_trials=least,
            **common,
        )

    wanted = trials or DEFAULT_TRIALS
    first = min(SCAN_TRIALS, wanted)
    limit = min(SCAN_LIMIT, goal.max_iterations)
    scan = Scan(name="scan", trials=first, first_batch=first, limit=limit, size=16, **common)
    best, point = best_of(scan, "Scanning the level")
    if half := (wanted - first + 1) // 2:
        plan = refinement(f"structure from {best.number}", point, REACH, half, 80)
        best, point = best_of(plan, "Tuning the structure")
    if rest := wanted - first - half:
        reach = {name: _NARROWING * width for name, width in REACH.items()}
        reach |= dict.fromkeys(penalties.group_names, _GROUP_REACH)
        centre = {name: point.get(name, 0.0) for name in reach}
        name = f"groups from {plan.name.split()[-1]}.{best.number}"
        best, _ = best_of(refinement(name, centre, reach, rest, 40), "Tuning groups of rows")

    # Real OSQP decides, on new neighbours too: the last study may have fitted only its samples.
    points = [stage.point(trial.params) for stage, trial in finalists]
    settings = [*map(penalties.setting, points)]
    limit = min(goal.max_iterations, 2 * limit_after(best, goal))
    counts = pool.map(partial(_count, pool.share(fresh), goal.tolerance, limit), settings)
    winner = int(np.argmin([*map(goal.score, counts)]))
    study = finalists[winner][0].name
    return Found(settings[winner], points[winner], study, tried, float(counts[winner].mean()))


def _prepare(family: Family, seed: int, pool: Pool) -> tuple[Penalties, Samples, list[Solved]]:
    """Rows are studied on some samples, trials scored on others, and the final held on a third.

    Each set has real instances and neighbours. Half of the real ones are kept from the first, so
    that the trials show how far its picture of the active rows can be trusted.
    """
    tuned = [family.solved[index] for index in family.tuned]
    previous = [family.solved[i - 1].qp if family.solved[i].start else None for i in family.tuned]
    is_large = Samples.of(tuned).seconds_per_iteration > _LARGE
    size = _FEWEST_SAMPLES if is_large else _SAMPLES
    real = (tuned[1::2] + tuned[::2])[: size * 3 // 5]
    wanted = size, size - len(real), size * 3 // 5
    seeds = [(seed, use, number) for use, count in enumerate(wanted) for number in range(count)]
    made = pool.map(partial(_neighbour, pool.share((tuned, previous))), seeds)
    sets: list[list[Solved]] = [[], [], []]
    for (_, use, number), each in zip(seeds, made, strict=True):
        if each:
            sets[use].append(each.with_matrices_of(tuned[number % len(tuned)].qp))
    mixed = [each for pair in itertools.zip_longest(real, sets[1]) for each in pair if each]
    return study_rows(tuned[::2] + sets[0]), Samples.of(mixed), real + sets[2]


def _neighbour(shared: Shared[Any], seed: Sequence[int]) -> Solved | None:
    return neighbour(*shared.get(), seed)


def _count(shared: Shared[list[Solved]], tolerance: float, limit: int, setting: Setting) -> Any:
    return counts_in_osqp(shared.get(), setting, tolerance, limit)


def describe(trial: FrozenTrial) -> tuple[Mapping[str, Any], Mapping[str, float | None], str]:
    """A trial, as MLflow is told of it."""
    counts = trial.user_attrs
    metrics = {"score": trial.value, "mean": counts.get("mean"), "worst": counts.get("worst")}
    return trial.params, metrics, "failed" if trial.value is None else "completed"
