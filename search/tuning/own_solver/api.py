"""tune_solver(): the user's function and instances → trials → parameters, measured and proven."""

import inspect
import json
import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from numbers import Real
from os import PathLike
from typing import Any

import numpy as np
from optuna.distributions import FloatDistribution, distribution_to_json

from certifier import Certificate, InputError, WorkError
from certifier.support.errors import unknown_name
from certifier.support.files import write_atomically
from certifier.support.limits import finite_number, whole_number
from certifier.support.text import rounded_up
from search.cluster.pool import Failure
from search.settings.machines import Machines
from search.tuning.job import Job, checked_effort, fingerprint, start_job
from search.tuning.own_solver.parcel import pack
from search.tuning.own_solver.problem_class import ProblemClass
from search.tuning.own_solver.ranges import as_space, plain_value, within
from search.tuning.own_solver.result import CERTIFICATE, Measured, SolverTuning
from search.tuning.own_solver.runs import Runner
from search.tuning.own_solver.study import (
    EXPLORE,
    OBJECTIVES,
    ExploreStudy,
    Tried,
    cheapest,
    loggable,
    run_search,
)

MAX_INSTANCES = 10_000
MAX_TIMEOUT = 86_400
_OUTCOMES = {"pruned": "stopped as too costly", "unknown": "not run for want of a proof"}


def tune_solver(
    run: Callable[..., float],
    instances: Iterable[Any],
    ranges: Mapping[str, Any],
    *,
    baseline: Mapping[str, Any] | None = None,
    problem_class: ProblemClass | None = None,
    objective: str = "mean",
    held_out: float | Iterable[Any] = 1 / 3,
    timeout: float = 60.0,
    attempts: int = 2,
    trials: int = 100,
    seed: int = 0,
    version: str | None = None,
    out: str | PathLike[str] | None = None,
    workers: int | None = None,
    ray_address: str | None = None,
    tracking_uri: str | None = None,
) -> SolverTuning:
    """The parameters with the least mean, or worst, of the cost `run(instance, **parameters)`.

    `ranges` gives each parameter `(low, high)`, with "log" or "int" after them if wanted, or a list
    of choices. The answer and the `baseline` parameters are measured on `held_out`, which is a
    share of the instances or a list of further ones. With a `problem_class`, only parameters that
    are proven to converge are tried. A run that raises, returns no finite number, takes over
    `timeout` seconds or crashes in all `attempts` fails its trial.

    Without `out`, no file is kept. A folder is resumed only with the same function, instances and
    settings, and `{run}` in `out` stands for their hash. A `version` replaces the function's hash.
    """
    machines = Machines(workers, ray_address, tracking_uri)
    trials, seed = checked_effort(trials, seed)
    space = as_space(ranges)
    _check_call(run, space, "ranges")
    if baseline is not None:
        if not isinstance(baseline, Mapping):
            raise InputError("baseline must be a dict of parameters, or {} for the defaults")
        baseline = {n: plain_value(f"the baseline's {n}", v) for n, v in baseline.items()}
        _check_call(run, baseline, "baseline")
    if objective not in OBJECTIVES:
        raise unknown_name("objective", objective, OBJECTIVES)
    if not 0 < (timeout := finite_number("timeout", timeout)) <= MAX_TIMEOUT:
        raise InputError(f"timeout must be above 0 and at most {MAX_TIMEOUT:,} s, not {timeout:g}")
    attempts = whole_number("attempts", attempts, 1, 10)
    if problem_class is not None and not isinstance(problem_class, ProblemClass):
        raise InputError("problem_class must be a ProblemClass(f=(m, L), g=(m, L), mapping=…)")
    problem_class = problem_class and problem_class.checked(space)
    everything, tuned_on, unseen = _split(instances, held_out, seed)
    parcel = pack(run, problem_class, everything, in_process=machines.workers == 0)

    guesses = [baseline or {}, *(problem_class.known_tunings() if problem_class else ())]
    starts = [start for guess in guesses if (start := within(guess, space))]
    config = {"problem": "own", **parcel.hashes, "objective": objective, "timeout": timeout}
    config |= {"held_out": fingerprint(np.array(unseen, np.int64)), "baseline": baseline}
    config["ranges"] = {name: json.loads(distribution_to_json(d)) for name, d in space.items()}
    if version is not None:
        config["function"] = f"version {version}"
    with start_job(
        f"tune {getattr(run, '__name__', type(run).__name__)}",
        config,
        trials=trials,
        seed=seed,
        out=out,
        machines=machines,
        shared_bytes=2 * parcel.size,
    ) as job:
        pool = job.session.pool
        runner = Runner(parcel.send(pool), timeout, attempts)
        runner.check(pool)
        plan = ExploreStudy(
            trials=trials,
            seed=seed,
            timeout=runner.seconds_for(len(tuned_on)),
            attempts=attempts,
            runner=runner,
            instances=tuned_on,
            objective=objective,
            ranges=space,
            starts=starts,
        )
        tried = run_search(job, plan)
        causes = (t.cause or runner.lost_worker for t in tried if t.status == "failed")
        failures = dict(Counter(causes).most_common())
        best = cheapest(tried)
        if best is None or best.cost is None:
            raise WorkError(_why_none(tried, failures, problem_class, job))
        points = [best.parameters] + [baseline or {}] * (baseline is not None)
        measured = list(map(_measured, points, runner.costs(pool, points, unseen or tuned_on)))
        job.session.release_workers()
        tuning = SolverTuning(
            tuned=measured[0],
            baseline=None if baseline is None else measured[1],
            objective=objective,
            tuning_cost=best.cost,
            tuned_on=tuned_on,
            held_out=unseen,
            trials=dict(Counter(_OUTCOMES.get(t.status, t.status) for t in tried).most_common()),
            failures=failures,
            at_edge=[name for name, d in space.items() if _is_at_edge(best.parameters[name], d)],
            certificate=_certificate(problem_class, best),
            out=job.out,
        )
        _save(tuning, job)
    return tuning


def _check_call(run: Callable[..., float], names: Iterable[str], source: str) -> None:
    if not callable(run):
        raise InputError(f"the first argument must be the function to run, not {run!r:.40}")
    try:
        signature = inspect.signature(run)
    except (TypeError, ValueError):  # a compiled function may have none
        return
    try:
        signature.bind(None, **dict.fromkeys(names))
    except TypeError as error:
        call = ", ".join(["instance", *(f"{name}=…" for name in names)])
        raise InputError(
            f"the function does not fit the {source}: it is called as run({call}), which gives "
            f"'{error}'"
        ) from None


def _split(
    instances: Iterable[Any], held_out: float | Iterable[Any], seed: int
) -> tuple[list[Any], list[int], list[int]]:
    """All instances, the positions of those to tune on, and of those to hold out."""
    given = _listed(instances, "instances")
    if not given:
        raise InputError("there are no instances; give a list of at least one")
    if not isinstance(held_out, Real):
        everything = given + _listed(held_out, "held_out")  # type: ignore[arg-type]
        return everything, list(range(len(given))), list(range(len(given), len(everything)))
    if not 0 <= (share := float(held_out)) < 1:
        raise InputError(f"held_out must be a share below 1, or a list of instances, not {share:g}")
    count = min(len(given) - 1, max(round(share * len(given)), share > 0))
    order = np.random.default_rng(seed).permutation(len(given)).tolist()
    return given, order[count:], sorted(order[:count])


def _listed(instances: Iterable[Any], name: str) -> list[Any]:
    # Iterating over these would give their letters, keys or column names.
    if (
        not isinstance(instances, Iterable)
        or isinstance(instances, str)
        or hasattr(instances, "keys")
    ):
        raise InputError(f"{name} must be a list of instances, not a {type(instances).__name__}")
    listed = [instance for instance, _ in zip(instances, range(MAX_INSTANCES + 1), strict=False)]
    if len(listed) > MAX_INSTANCES:
        raise InputError(f"{name} is beyond the limit of {MAX_INSTANCES:,} instances")
    return listed


def _why_none(
    tried: Sequence[Tried], failures: Mapping[str, int], stated: ProblemClass | None, job: Job
) -> str:
    if failures:
        cause, count = next(iter(failures.items()))
        which = "each" if len(failures) == 1 else f"{count} of {sum(failures.values())}"
        kept = f"; they stay failed in {job.out}, so give the next try another out" * bool(job.out)
        return f"every trial that was run failed: in {which}, the function {cause}{kept}"
    nearest = min(trial.rho or math.inf for trial in tried)
    if stated and stated.max_rho and nearest < 1:
        return (
            f"no trial has a proven rate of at most {stated.max_rho:g} (none is below "
            f"{rounded_up(nearest)}); raise max_rho or trials, or widen the ranges"
        )
    return "no trial is proven to converge; check the ranges, and the class's slopes and mapping"


def _measured(parameters: Mapping[str, Any], results: Sequence[float | Failure]) -> Measured:
    costs = [None if isinstance(result, Failure) else result for result in results]
    if causes := [result.reason for result in results if isinstance(result, Failure)]:
        return Measured(parameters, costs, None, None, causes[0])
    mean, worst = (OBJECTIVES[name](costs) for name in ("mean", "worst"))
    return Measured(parameters, costs, mean, worst, None)


def _is_at_edge(value: Any, distribution: Any) -> bool:
    if not isinstance(distribution, FloatDistribution) or distribution.single():
        return False
    scale = math.log if distribution.log else float
    low, high, value = map(scale, (distribution.low, distribution.high, value))
    is_at_zero = (
        low == 0 and not distribution.log and value < high / 2
    )  # which seldom can be widened
    return min(value - low, high - value) < 0.01 * (high - low) and not is_at_zero


def _certificate(problem_class: ProblemClass | None, best: Tried) -> Certificate | None:
    """The proof is found and checked again here, so that no worker or journal is trusted."""
    if problem_class is None:
        return None
    proof = problem_class.prove(best.parameters)
    if isinstance(proof, float):
        raise WorkError(f"the proof for {dict(best.parameters)} was not found again; change seed")
    return proof.certificate


def _save(tuning: SolverTuning, job: Job) -> None:
    write_atomically(job.path / "tune.json", tuning.to_json() + "\n")
    files = ["tune.json"]
    if tuning.certificate:
        tuning.certificate.save(job.path / CERTIFICATE)
        files.append("certificates")
    metrics = {"cost": tuning.tuning_cost, "held_out_cost": tuning.cost, "proven_rate": tuning.rho}
    job.finish(EXPLORE, loggable(tuning.parameters), metrics, files, str(tuning))
