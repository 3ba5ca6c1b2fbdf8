"""Check the baselines that a user gives for their solver, and find the one to beat."""

from collections.abc import Mapping
from typing import Any

from certifier import InputError
from search.tuning.measurement import OBJECTIVES, TUNED, Measurement
from search.tuning.own_solver.ranges import plain_value
from search.tuning.stage import Point

BASELINE = "baseline"  # the name of the one that is given without a name
MAX_BASELINES = 20
_MAX_NAME_LENGTH = 60


def baseline_label(name: str) -> str:
    """Return what a sentence calls the baseline of this name."""
    return "the baseline" if name == BASELINE else f"the baseline {name!r}"


def checked_baselines(baseline: Any, baselines: Any) -> dict[str, Point]:
    """Return the parameters of every baseline by its name. Raise InputError for a bad one.

    `baseline` and `baselines` are the arguments of `tune_solver`, and either may be None.
    """
    checked = {}
    # Names that a reader or a database would take for the same are refused.
    owners = {TUNED: "the tuned parameters"}
    if baseline is not None:
        checked[BASELINE] = _checked_parameters(BASELINE, baseline)
        owners[BASELINE] = "the argument baseline"
    if baselines is None:
        return checked
    if not isinstance(baselines, Mapping):
        raise InputError('baselines must be a dict such as {"name": {parameters}, ...}')
    if len(baselines) > MAX_BASELINES:
        raise InputError(f"{len(baselines):,} baselines are beyond the limit of {MAX_BASELINES}")
    for given_name, parameters in baselines.items():
        name = _checked_name(given_name)
        key = name.strip().casefold()
        if key in owners:
            raise InputError(
                f"the name {name!r} in baselines clashes with that of {owners[key]}; choose another"
            )
        owners[key] = baseline_label(name)
        checked[name] = _checked_parameters(name, parameters)
    return checked


def best_baseline(measured: Mapping[str, Measurement], objective: str) -> str:
    """Return the name of the one with the fewest failed runs, and then with the lowest cost.

    Among equals it is the first.
    """

    def rank(name: str) -> tuple[int, float]:
        solved = [cost for cost in measured[name].costs if cost is not None]
        return measured[name].failed, OBJECTIVES[objective](solved) if solved else 0

    return min(measured, key=rank)


def _checked_name(name: Any) -> str:
    is_text = isinstance(name, str) and name.isprintable() and name.strip()
    if not is_text or len(name) > _MAX_NAME_LENGTH:
        raise InputError(
            f"a name in baselines must be one line of text, of 1 to {_MAX_NAME_LENGTH} characters, "
            f"not {name!r:.70}"
        )
    return str.__str__(name)  # plain text, also from NumPy's strings or an enum of strings


def _checked_parameters(name: str, parameters: Any) -> Point:
    label = baseline_label(name)
    if not isinstance(parameters, Mapping):
        raise InputError(f"{label} must be a dict of parameters, or {{}} for the defaults")
    return {key: plain_value(f"{key} in {label}", value) for key, value in parameters.items()}
