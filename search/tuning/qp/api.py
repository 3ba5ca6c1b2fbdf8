"""tune_qp(): instances → a search → counts in real OSQP, a proof, and the files."""

from collections.abc import Callable, Iterable
from dataclasses import asdict
from os import PathLike
from pathlib import Path
from typing import Any

from optuna.trial import FrozenTrial

from certifier import InputError
from certifier.support.files import write_atomically
from search.cluster.pool import Pool
from search.settings.machines import Machines
from search.tuning.job import checked_effort, start_job
from search.tuning.qp.export import INSTANCE, RESULT, packed
from search.tuning.qp.family import Family, as_instances, gather
from search.tuning.qp.goal import Goal
from search.tuning.qp.guarantee import prove
from search.tuning.qp.measuring import TUNED, measure, methods
from search.tuning.qp.modelling import from_cvxpy
from search.tuning.qp.result import QpTuning
from search.tuning.qp.searching import DEFAULT_TRIALS, describe, search
from search.tuning.qp.study import Stage, ranked
from search.workspace.progress import say


def tune_qp(
    instances: Any,
    values: Iterable[Any] | None = None,
    *,
    objective: str = Goal.objective,
    tolerance: float = Goal.tolerance,
    start: str = Goal.start,
    max_iterations: int = Goal.max_iterations,
    trials: int | None = None,
    seed: int = 0,
    out: str | PathLike[str] | None = None,
    workers: int | None = None,
    ray_address: str | None = None,
    tracking_uri: str | None = None,
) -> QpTuning:
    """Fixed OSQP settings for a family of programs: minimise ½xᵀPx + qᵀx with l ≤ Ax ≤ u.

    `instances` is a list of paths, of dictionaries of arrays or of tuples (P, q, A, l, u). Or it is
    a CVXPY problem, and `values` has a dictionary of its parameters' values for each instance.

    `objective` is the "mean" or the "worst" count of iterations. With `start="warm"`, each instance
    starts from the solution of the one before. Without `trials`, slow problems get fewer of them.
    Without `out`, no file is kept. `{run}` in it stands for a hash of the data and the settings.
    """
    machines = Machines(workers, ray_address, tracking_uri)
    goal = Goal(objective, tolerance, start, max_iterations)
    most, seed = checked_effort(DEFAULT_TRIALS if trials is None else trials, seed)
    if hasattr(instances, "get_problem_data"):
        instances = from_cvxpy(instances, values)
    elif values is not None:
        raise InputError("values are for the parameters of a CVXPY problem")
    family = gather(as_instances(instances), goal.start == "warm", seed)

    first = family.solved[0].qp
    size = sum(array.nbytes for array in first.arrays.values())
    with start_job(
        f"tune QP {first.A.shape[0]} × {first.A.shape[1]}",
        {"problem": "qp", "data": family.fingerprint, **asdict(goal)},
        trials=most,
        seed=seed,
        out=out,
        machines=machines,
        tracking_mode="steps",
        shared_bytes=size * (4 * len(family.solved) + 100),
    ) as job:

        def run(plan: Stage, label: str) -> list[FrozenTrial]:
            done = job.run(plan, describe, label)
            for best in ranked(done)[:1]:
                job.finish(plan.name, *describe(best)[:2])
            return done

        tuning = tune_family(family, goal, trials and most, seed, job.session.pool, run, job.out)
        job.session.release_workers()
        files = _save(tuning, job.path)
        tuned = tuning.methods[TUNED]
        metrics = {"mean": tuned.iterations, "worst": tuned.worst}
        job.finish(tuning.found.study, tuning.found.point, metrics, files, str(tuning))
    return tuning


def tune_family(
    family: Family,
    goal: Goal,
    trials: int | None,
    seed: int,
    pool: Pool,
    run: Callable[[Stage, str], list[FrozenTrial]],
    out: Path | None = None,
) -> QpTuning:
    found = search(family, goal, trials, seed, pool, run)
    say("Measuring in OSQP")
    candidates = methods(found.setting, goal, found.mean, family.instances)
    measured = measure(family.instances, candidates, goal, pool)
    proof = prove(family, found.setting, goal.tolerance)
    return QpTuning(family, goal, found, candidates, measured, proof, out)


def _save(tuning: QpTuning, path: Path) -> list[str]:
    from search.tuning.qp.page import write_page

    (path / "certificates" / "rate.json").unlink(missing_ok=True)  # of a run with fewer trials
    for name, certificate in tuning.proof.certificates.items():
        certificate.save(path / name)
    write_atomically(path / INSTANCE, packed(tuning.family.solved[0].qp.arrays))
    write_atomically(path / RESULT, tuning.to_json() + "\n")
    write_page(tuning, path)
    return [RESULT, "report.html", "figures", "certificates"]
