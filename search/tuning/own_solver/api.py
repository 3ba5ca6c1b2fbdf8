"""Define `tune_solver`, which checks a user's function and options and starts the tuning."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from numbers import Real
from os import PathLike
from typing import Any

from certifier import InputError
from certifier.support.errors import unknown_name
from certifier.support.limits import finite_number, whole_number
from search.settings.machines import Machines
from search.tuning.driver import CommonOptions, explains_options
from search.tuning.measurement import OBJECTIVES
from search.tuning.own_solver.baselines import baseline_label, checked_baselines
from search.tuning.own_solver.payload import pack
from search.tuning.own_solver.problem_class import ProblemClass
from search.tuning.own_solver.proof_scope import ProofScope
from search.tuning.own_solver.ranges import as_space
from search.tuning.own_solver.result import SolverTuning
from search.tuning.own_solver.tuner import DEFAULT_TRIALS, SolverTuner
from search.tuning.split import Split, listed, random_split

MAX_INSTANCES = 10_000
MAX_TIMEOUT = 86_400  # seconds
MAX_ATTEMPTS = 10


@explains_options
def tune_solver(
    run: Callable[..., float],
    instances: Iterable[Any],
    ranges: Mapping[str, Any],
    *,
    baseline: Mapping[str, Any] | None = None,
    baselines: Mapping[str, Mapping[str, Any]] | None = None,
    problem_class: ProblemClass | None = None,
    objective: str = "mean",
    held_out: float | Iterable[Any] = 1 / 3,
    timeout: float = 60.0,
    attempts: int = 2,
    trials: int = DEFAULT_TRIALS,
    seed: int = 0,
    version: str | None = None,
    out: str | PathLike[str] | None = None,
    workers: int | None = None,
    ray_address: str | None = None,
    tracking_uri: str | None = None,
) -> SolverTuning:
    """Find the parameters with which your own solver costs least on your instances.

    Parameters
    ----------
    run : callable
        Called as `run(instance, **parameters)`, it returns a cost, such as iterations or seconds.
        A run that raises, crashes or returns no finite number fails its trial.
    instances : list
        The problems, in any form that can be pickled. Each run gets a copy of its own.
    ranges : dict
        For each parameter `(low, high)`, with "log" or "int" after them if wanted, or a list of
        choices.
    baseline : dict, optional
        Parameters to compare with; `{}` stands for the defaults of `run`.
    baselines : dict, optional
        Several sets of parameters to compare with, by name: `{"name": {parameters}, ...}`. The
        tuned parameters must beat the best of these and `baseline`.
    problem_class : ProblemClass, optional
        What you know of the problems. With it, only parameters proven to converge are tried.
    objective : "mean" or "worst"
        Which cost over the instances to lower.
    held_out : float or list
        The share of the instances that is kept for the final measurement, or further instances.
    timeout : float
        The seconds after which a run is stopped, and fails.
    attempts : int
        How often a run is tried if its process dies.
    trials : int
        How many sets of parameters to try.
    version : str, optional
        A name that replaces the hash of `run`, by which a folder knows that it may be resumed.
    """
    options = CommonOptions(trials, seed, out, Machines(workers, ray_address, tracking_uri))
    space = as_space(ranges)
    _check_signature(run, space, source="the ranges")
    all_baselines = checked_baselines(baseline, baselines)
    for name, parameters in all_baselines.items():
        _check_signature(run, parameters, source=baseline_label(name))
    if objective not in OBJECTIVES:
        raise unknown_name("objective", objective, OBJECTIVES)
    timeout = finite_number("timeout", timeout)
    if not 0 < timeout <= MAX_TIMEOUT:
        raise InputError(f"timeout must be above 0 and at most {MAX_TIMEOUT:,} s, not {timeout:g}")
    attempts = whole_number("attempts", attempts, 1, MAX_ATTEMPTS)
    scope = None
    if problem_class is not None:
        if not isinstance(problem_class, ProblemClass):
            raise InputError("problem_class must be a ProblemClass(f=(m, L), g=(m, L), mapping=…)")
        problem_class = problem_class.checked(space)
        scope = ProofScope(problem_class, space, _default_arguments(run))
    all_instances, split = _split_instances(instances, held_out, options.seed)

    function_name = getattr(run, "__name__", type(run).__name__)
    tuner = SolverTuner(
        options=options,
        title=f"tune {function_name}",
        payload=pack(run, problem_class, all_instances, in_process=options.machines.workers == 0),
        version=version,
        scope=scope,
        split=split,
        space=space,
        baselines=all_baselines,
        objective=objective,
        timeout=timeout,
        attempts=attempts,
    )
    return tuner.run()


def _check_signature(run: Callable[..., float], names: Iterable[str], source: str) -> None:
    """Raise InputError unless `run` can be called with an instance and these keywords.

    `source` says where the keywords come from, for the message.
    """
    if not callable(run):
        raise InputError(f"the first argument must be the function to run, not {run!r:.40}")
    signature = _signature(run)
    if signature is None:
        return
    try:
        signature.bind(None, **dict.fromkeys(names))
    except TypeError as error:
        call = ", ".join(["instance", *(f"{name}=…" for name in names)])
        raise InputError(
            f"the function does not fit {source}: it is called as run({call}), which gives "
            f"'{error}'"
        ) from None


def _signature(run: Callable[..., float]) -> inspect.Signature | None:
    try:
        return inspect.signature(run, follow_wrapped=False)  # a wrapper may fill arguments
    except (TypeError, ValueError):  # a compiled function may have no signature
        return None


def _default_arguments(run: Callable[..., float]) -> dict[str, Any]:
    """Return the defaults in the signature of `run` that are values such as a range may have."""
    signature = _signature(run)
    if signature is None:
        return {}
    return {
        name: parameter.default
        for name, parameter in signature.parameters.items()
        if isinstance(parameter.default, Real | str | None)
    }


def _split_instances(instances: Iterable[Any], held_out: Any, seed: int) -> tuple[list[Any], Split]:
    """Return all instances as a list, and the positions of those to tune on and to hold out.

    `held_out` is a share of the instances, or further instances, which are put at the list's end.
    """
    given = listed(instances, "instances", MAX_INSTANCES)
    if not given:
        raise InputError("there are no instances; give a list of at least one")
    if isinstance(held_out, Real):
        return given, _split_by_share(len(given), float(held_out), seed)
    all_instances = given + listed(held_out, "held_out", MAX_INSTANCES)
    positions = list(range(len(all_instances)))
    return all_instances, Split(tuned_on=positions[: len(given)], held_out=positions[len(given) :])


def _split_by_share(count: int, share: float, seed: int) -> Split:
    """Hold out a random share of `count` instances: at least one if share > 0, but never all."""
    if not 0 <= share < 1:
        raise InputError(f"held_out must be a share below 1, or a list of instances, not {share:g}")
    wanted = max(1, round(share * count)) if share else 0
    held_out, tuned_on = random_split(range(count), min(wanted, count - 1), seed)
    return Split(tuned_on, sorted(held_out))
