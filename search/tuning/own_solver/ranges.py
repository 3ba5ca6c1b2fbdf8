"""Turn the ranges that a user gives for their solver's parameters into Optuna distributions."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)

from certifier import InputError
from certifier.support.limits import finite_number

MAX_PARAMETERS = 50
_ACCEPTED_FORMS = '(low, high), with "log" or "int" after them if you wish, or a list of choices'
_EDGE_SHARE = 0.01  # a value is at an edge if it is within this share of the range from an end


def as_space(ranges: Mapping[str, Any]) -> dict[str, BaseDistribution]:
    """Return an Optuna distribution for each parameter. Raise InputError for an invalid range."""
    if not isinstance(ranges, Mapping) or not all(isinstance(name, str) for name in ranges):
        raise InputError(
            f"ranges must be a dict that gives each parameter's name {_ACCEPTED_FORMS}"
        )
    if len(ranges) > MAX_PARAMETERS:
        raise InputError(f"{len(ranges)} ranges are beyond the limit of {MAX_PARAMETERS}")
    space = {name: _distribution(name, given) for name, given in ranges.items()}
    if all(distribution.single() for distribution in space.values()):
        raise InputError("ranges leave nothing to tune; give one parameter more than one value")
    return space


def _distribution(name: str, given: Any) -> BaseDistribution:
    if isinstance(given, BaseDistribution):
        return given
    if isinstance(given, range) and given and given.step > 0:
        return IntDistribution(given.start, given[-1], step=given.step)
    if isinstance(given, list | np.ndarray) and len(given):
        return _categorical(name, given)
    if _is_interval(given):
        return _interval(name, given)
    raise InputError(f"the range of {name} must be {_ACCEPTED_FORMS}, not {given!r:.60}")


def _categorical(name: str, given: Any) -> CategoricalDistribution:
    choices = [plain_value(f"a choice of {name}", choice) for choice in given]
    if len(set(choices)) < len(choices):
        raise InputError(f"the choices of {name} must differ, but are {choices!r:.80}")
    return CategoricalDistribution(choices)


def _is_interval(given: Any) -> bool:
    """Return whether a range is a tuple (low, high), perhaps followed by "log" or "int"."""
    if not isinstance(given, tuple) or len(given) < 2:
        return False
    low, high, *flags = given
    if isinstance(low, str | bool) or isinstance(high, str | bool):
        return False
    return all(flag in ("log", "int") for flag in flags)


def _interval(name: str, given: tuple[Any, ...]) -> FloatDistribution | IntDistribution:
    low, high, *flags = given
    low = finite_number(f"each end of the range of {name}", low)
    high = finite_number(f"each end of the range of {name}", high)
    is_log = "log" in flags
    if low > high:
        raise InputError(f"the range of {name} runs from {low:g} down to {high:g}; swap its ends")
    if is_log and low <= 0:
        raise InputError(f"the range of {name} is logarithmic, so it must begin above 0")
    if "int" not in flags:
        return FloatDistribution(low, high, log=is_log)
    if not (low.is_integer() and high.is_integer()):
        raise InputError(f"the range of {name} is of integers, so its ends must be whole")
    return IntDistribution(int(low), int(high), log=is_log)


def plain_value(what: str, value: Any) -> Any:
    """Return a parameter's value in a type that JSON stores unchanged, or raise InputError.

    `what` names the value in the message.
    """
    if isinstance(value, np.generic):
        value = value.item()
    is_finite_float = type(value) is float and math.isfinite(value)
    if value is None or type(value) in (bool, int, str) or is_finite_float:
        return value
    raise InputError(
        f"{what} must be a finite number, a string, a truth value or None, not {value!r:.40}; "
        "give it a name, and look that up in your function"
    )


def restrict_to_space(point: Mapping[str, Any], space: Mapping[str, Any]) -> dict[str, Any]:
    """Return the parameters of a point whose values lie within their ranges in the search space."""
    return {
        name: value
        for name, value in point.items()
        if name in space and _contains(space[name], value)
    }


def _contains(distribution: Any, value: Any) -> bool:
    if isinstance(distribution, CategoricalDistribution):
        return value in distribution.choices
    if not isinstance(value, int | float) or not distribution.low <= value <= distribution.high:
        return False
    if not distribution.step:
        return True
    steps = (value - distribution.low) / distribution.step
    return math.isclose(steps, round(steps), abs_tol=1e-9)


def example_point(space: Mapping[str, Any]) -> dict[str, Any]:
    """Return a point of the search space: each parameter's first choice, or its upper limit."""
    return {name: extreme_values(distribution)[0] for name, distribution in space.items()}


def extreme_values(distribution: Any) -> list[Any]:
    """Return all the choices of a range, or its upper and its lower limit."""
    if isinstance(distribution, CategoricalDistribution):
        return list(distribution.choices)
    return [distribution.high, distribution.low]


def is_at_edge(value: Any, distribution: Any) -> bool:
    """Return whether a real parameter is so near an end of its range that a wider range may pay.

    A lower end of 0 does not count, since such a range can seldom be widened.
    """
    if not isinstance(distribution, FloatDistribution) or distribution.single():
        return False
    scale = math.log if distribution.log else float
    low = scale(distribution.low)
    high = scale(distribution.high)
    position = scale(value)
    margin = _EDGE_SHARE * (high - low)
    is_at_top = high - position < margin
    is_at_bottom = position - low < margin and distribution.low != 0
    return is_at_top or is_at_bottom
