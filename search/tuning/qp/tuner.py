"""The steps of tuning OSQP: three studies whose best points meet in a final."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import partial
from typing import Any

import numpy as np

from certifier import WorkError
from certifier.support.text import counted
from search.cluster.pool import Pool, Shared
from search.tuning.driver import Job, Options, Tuner
from search.tuning.measurement import TUNED, Contest
from search.tuning.qp import stages
from search.tuning.qp.comparison import DEFAULTS, measure, methods, summarised
from search.tuning.qp.estimates import Samples, counts_in_osqp
from search.tuning.qp.family import QpFamily
from search.tuning.qp.goal import Goal
from search.tuning.qp.guarantee import prove
from search.tuning.qp.neighbours import neighbour
from search.tuning.qp.penalties import Penalties, study_rows
from search.tuning.qp.reference import Solved
from search.tuning.qp.result import Finalist, QpTuning
from search.tuning.qp.solver import Setting
from search.tuning.stage import Point, ranked
from search.workspace.progress import say

_WORK = 8.0  # modelled seconds for each of the last two studies, unless the trials are given
_AFFORDABLE = 120  # trials: a study scores on fewer samples rather than run fewer than these
_SAMPLES, _FEWEST_SAMPLES = 40, 10
_LARGE = 1e-4  # seconds for an iteration, beyond which the fewest samples are used
_GROUP_REACH, _NARROWING = 0.7, 0.35
_OUTLIER = 3.0  # times the median count
_FINALISTS = 3  # from each study


class QpTuner(Tuner[Finalist, QpTuning]):
    """With `saves_work`, slow problems get fewer than the options' trials."""

    def __init__(self, options: Options, family: QpFamily, goal: Goal, saves_work: bool) -> None:
        self.options, self.family, self.goal, self.saves_work = options, family, goal, saves_work
        first = family.solved[0].qp
        self.title = f"tune QP {first.A.shape[0]} × {first.A.shape[1]}"
        self.config = {"problem": QpTuning.problem, "data": family.fingerprint, **asdict(goal)}
        size = sum(array.nbytes for array in first.arrays.values())
        self.shared_bytes = size * (4 * len(family.solved) + 100)

    def search(self, job: Job) -> Finalist:
        pool, goal, seed = job.session.pool, self.goal, self.options.seed
        penalties, samples, final = _prepare(self.family, seed, pool)
        common: dict[str, Any] = {
            "penalties": pool.share(penalties),
            "samples": pool.share(samples),
        }
        shared_final, is_real = (
            pool.share(final),
            np.array([e in self.family.solved for e in final]),
        )
        finalists: list[Finalist] = []

        def best_after(stage: stages.QpStage, limit: int) -> Finalist:
            """Real OSQP decides, on other neighbours: the study may have fitted only its own."""
            best = ranked(job.run(stage))[:_FINALISTS]
            settings = [penalties.setting(trial.point) for trial in best]
            counts = pool.map(partial(_count, shared_final, goal.tolerance, limit), settings)
            finalists.extend(map(Finalist, best, settings, counts))
            if not finalists:
                raise WorkError(f"every trial of the study {stage.name!r} failed")
            # A neighbour that is all but infeasible is always slow, and would decide alone.
            scanned = finalists[0].counts
            typical = (scanned <= _OUTLIER * np.median(scanned)) | is_real
            winner = min(finalists, key=lambda finalist: goal.score(finalist.counts[typical]))
            return replace(winner, counts=winner.counts[typical])

        def refined(best: Finalist, kind: str, reach: Point, trials: int, least: int) -> Finalist:
            each = samples.seconds_per_iteration * min(best.counts.mean(), goal.max_iterations)
            centre = {name: best.point.get(name, 0.0) for name in reach}
            stage = stages.Refinement(
                name=f"{kind} from {best.trial.study.rpartition(' from ')[2]}.{best.trial.number}",
                label=f"Tuning the {kind}",
                trials=trials,
                seed=seed,
                batch=10,
                goal=goal,
                limit=stages.limit_for(best.counts.max(), goal),
                size=int(np.clip(_WORK / _AFFORDABLE / each, _FEWEST_SAMPLES, _SAMPLES)),
                ranges=stages.box(centre, reach),
                centre=centre,
                starts=[centre],
                work=_WORK if self.saves_work else math.inf,
                least_trials=least,
                **common,
            )
            return best_after(stage, stage.limit)

        first = min(stages.SCAN_TRIALS, self.options.trials)
        scan = stages.Scan(
            name="scan",
            label="Scanning the level",
            trials=first,
            seed=seed,
            first_batch=first,
            goal=goal,
            limit=min(stages.SCAN_LIMIT, goal.max_iterations),
            size=16,
            ranges=stages.SCAN_RANGES,
            **common,
        )
        best = best_after(scan, goal.max_iterations)
        if half := (self.options.trials - first + 1) // 2:
            best = refined(best, "structure", stages.REACH, half, 60)
        if rest := self.options.trials - first - half:
            reach = {name: _NARROWING * width for name, width in stages.REACH.items()}
            reach |= dict.fromkeys(penalties.group_names, _GROUP_REACH)
            best = refined(best, "groups", reach, rest, 20)
        return best

    def assess(self, best: Finalist, job: Job) -> QpTuning:
        family, goal, split = self.family, self.goal, self.family.split
        say("Measuring in OSQP")
        candidates = methods(best.setting, goal, float(best.counts.mean()), family.instances)
        runs = measure(family.instances, candidates, goal, job.session.pool)
        measured = {
            name: summarised(setting, [runs[name][index] for index in split.judged], goal)
            for name, setting in candidates.items()
        }
        proof = prove(family, best.setting, goal.tolerance)
        measured[TUNED] = replace(measured[TUNED], rho=proof.convergence.rho, trial=best.trial)
        rules = DEFAULTS, "OSQP's defaults", goal.objective, goal.max_iterations
        rows, variables = family.solved[0].qp.A.shape
        matrices = "" if family.is_shared else ", and matrices that vary"
        return QpTuning(
            family=family,
            goal=goal,
            found=best,
            candidates=candidates,
            measured=runs,
            proof=proof,
            out=job.out,
            description=f"{counted(len(family.solved), 'instance')} with {variables:,} variables "
            f"and {rows:,} rows{matrices}",
            scope=f"Iterations in OSQP to {goal.tolerance:g} from {goal.start} starts, {split}",
            split=split,
            measurements=measured,
            contest=Contest(*rules, ours="the tuned settings", guards_worst=True),
            certificates=proof.certificates,
        )


def _prepare(family: QpFamily, seed: int, pool: Pool) -> tuple[Penalties, Samples, list[Solved]]:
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
