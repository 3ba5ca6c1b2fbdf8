"""The search from end to end: samples, and three studies whose best points meet in a final."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from optuna.trial import FrozenTrial

from certifier import WorkError
from search.cluster.pool import Pool, Shared
from search.tuning.qp.counting import Setting
from search.tuning.qp.family import Family
from search.tuning.qp.goal import Goal
from search.tuning.qp.model import Array
from search.tuning.qp.neighbours import neighbour
from search.tuning.qp.penalties import Penalties, study_rows
from search.tuning.qp.reference import Solved
from search.tuning.qp.scoring import Samples, counts_in_osqp
from search.tuning.qp.study import (
    REACH,
    SCAN_LIMIT,
    SCAN_TRIALS,
    Point,
    Refinement,
    Scan,
    Stage,
    limit_for,
    ranked,
)

DEFAULT_TRIALS = 500
_WORK = 8.0  # modelled seconds for each of the last two studies, unless the trials are given
_AFFORDABLE = 120  # trials: a study scores on fewer samples rather than run fewer than these
_SAMPLES, _FEWEST_SAMPLES = 40, 10
_LARGE = 1e-4  # seconds for an iteration, beyond which the fewest samples are used
_GROUP_REACH, _NARROWING = 0.7, 0.35
_OUTLIER = 3.0  # times the median count
_FINALISTS = 3  # from each study


@dataclass(frozen=True)
class Found:
    setting: Setting
    point: Point
    study: str
    trials: int
    mean: float  # the estimated count in the final


@dataclass(frozen=True)
class _Candidate:
    """A trial's point, with its counts in OSQP on the samples of the final."""

    study: str
    number: int
    point: Point
    counts: Array


def search(
    family: Family,
    goal: Goal,
    trials: int | None,
    seed: int,
    pool: Pool,
    run: Callable[[Stage, str], list[FrozenTrial]],
) -> Found:
    """`run` takes a study and its label to its end. No held-out instance is looked at."""
    penalties, samples, final = _prepare(family, seed, pool)
    common: dict[str, Any] = {"data": pool.share((penalties, samples)), "goal": goal, "seed": seed}
    shared_final, tried = pool.share(final), 0
    candidates: list[_Candidate] = []
    is_real = np.array([each in family.solved for each in final])

    def best_after(plan: Stage, label: str, limit: int) -> _Candidate:
        """Real OSQP decides, on other neighbours: the study may have fitted only its own."""
        nonlocal tried
        done = run(plan, label)
        tried += len(done)
        best = ranked(done)[:_FINALISTS]
        points = [plan.point(trial.params) for trial in best]
        count = partial(_count, shared_final, goal.tolerance, limit)
        counts = pool.map(count, [*map(penalties.setting, points)])
        for trial, point, each in zip(best, points, counts, strict=True):
            candidates.append(_Candidate(plan.name, trial.number, point, each))
        if not candidates:
            raise WorkError(f"every trial of the study {plan.name!r} failed")
        # A neighbour that is all but infeasible is slow with any setting, and would decide alone.
        scanned = candidates[0].counts
        typical = (scanned <= _OUTLIER * np.median(scanned)) | is_real
        best_so_far = min(candidates, key=lambda candidate: goal.score(candidate.counts[typical]))
        return replace(best_so_far, counts=best_so_far.counts[typical])

    def refined(best: _Candidate, kind: str, reach: Point, share: int, least: int) -> _Candidate:
        each = samples.seconds_per_iteration * min(best.counts.mean(), goal.max_iterations)
        limit = limit_for(best.counts.max(), goal)
        plan = Refinement(
            name=f"{kind} from {best.study.rpartition(' from ')[2]}.{best.number}",
            trials=share,
            batch=10,
            limit=limit,
            size=int(np.clip(_WORK / _AFFORDABLE / each, _FEWEST_SAMPLES, _SAMPLES)),
            centre={name: best.point.get(name, 0.0) for name in reach},
            reach=reach,
            work=_WORK if trials is None else math.inf,
            least_trials=least,
            **common,
        )
        return best_after(plan, f"Tuning the {kind}", limit)

    wanted = trials or DEFAULT_TRIALS
    first = min(SCAN_TRIALS, wanted)
    limit = min(SCAN_LIMIT, goal.max_iterations)
    scan = Scan(name="scan", trials=first, first_batch=first, limit=limit, size=16, **common)
    best = best_after(scan, "Scanning the level", goal.max_iterations)
    if half := (wanted - first + 1) // 2:
        best = refined(best, "structure", REACH, half, 60)
    if rest := wanted - first - half:
        reach = {name: _NARROWING * width for name, width in REACH.items()}
        reach |= dict.fromkeys(penalties.group_names, _GROUP_REACH)
        best = refined(best, "groups", reach, rest, 20)
    setting = penalties.setting(best.point)
    return Found(setting, best.point, best.study, tried, float(best.counts.mean()))


def _prepare(family: Family, seed: int, pool: Pool) -> tuple[Penalties, Samples, list[Solved]]:
    """Rows are studied on some samples, trials scored on others, and the final held on a third.

    Each set has real instances and neighbours. Half of the real ones are kept from the first, so
    that the trials show how far its picture of the active rows can be trusted.
    """
    tuned = [family.solved[index] for index in family.tuned]
    previous = [family.solved[i - 1].qp if family.solved[i].start else None for i in family.tuned]
    is_large = Samples.of(tuned).seconds_per_iteration > _LARGE
    size = _FEWEST_SAMPLES if is_large else _SAMPLES
    real = (tuned[1::2] + tuned[::2])[: size // 2]
    seeds = [(seed, number) for number in range(5 * size // 2)]
    made = pool.map(partial(_neighbour, pool.share((tuned, previous))), seeds)
    found = [
        each.with_matrices_of(tuned[number % len(tuned)].qp)
        for number, each in enumerate(made)
        if each
    ]
    fill = size - len(real)
    scored = [each for pair in itertools.zip_longest(real, found[:fill]) for each in pair if each]
    final = real + found[fill : 2 * fill]
    return study_rows(tuned[::2] + found[2 * fill :]), Samples.of(scored), final


def _neighbour(shared: Shared[Any], seed: Sequence[int]) -> Solved | None:
    tuned, previous = shared.get()
    return neighbour(tuned, previous, seed)


def _count(shared: Shared[list[Solved]], tolerance: float, limit: int, setting: Setting) -> Any:
    return counts_in_osqp(shared.get(), setting, tolerance, limit)


def describe(trial: FrozenTrial) -> tuple[Mapping[str, Any], Mapping[str, float | None], str]:
    """A trial, as MLflow is told of it."""
    counts = trial.user_attrs
    metrics = {"score": trial.value, "mean": counts.get("mean"), "worst": counts.get("worst")}
    return trial.params, metrics, "failed" if trial.value is None else "completed"
