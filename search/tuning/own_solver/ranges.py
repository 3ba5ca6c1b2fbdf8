"""The user's ranges as Optuna's distributions."""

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
_FORMS = '(low, high), with "log" or "int" after them if you wish, or a list of choices'


def as_space(ranges: Mapping[str, Any]) -> dict[str, BaseDistribution]:
    if not isinstance(ranges, Mapping) or not all(isinstance(name, str) for name in ranges):
        raise InputError(f"ranges must be a dict that gives each parameter's name {_FORMS}")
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
        return IntDistribution(given[0], given[-1], step=given.step)
    if isinstance(given, list | np.ndarray) and len(given):
        choices = [plain_value(f"a choice of {name}", choice) for choice in given]
        if any(choices.index(choice) != place for place, choice in enumerate(choices)):
            raise InputError(f"the choices of {name} must differ, but are {choices!r:.80}")
        return CategoricalDistribution(choices)
    is_interval = isinstance(given, tuple) and len(given) >= 2
    if not is_interval or any(isinstance(end, str | bool) for end in given[:2]):
        raise InputError(f"the range of {name} must be {_FORMS}, not {given!r:.60}")
    if not all(kind in ("log", "int") for kind in given[2:]):
        raise InputError(f"the range of {name} must be {_FORMS}, not {given!r:.60}")
    low, high = (finite_number(f"each end of the range of {name}", end) for end in given[:2])
    is_log = "log" in given[2:]
    if low > high:
        raise InputError(f"the range of {name} runs from {low:g} down to {high:g}; swap its ends")
    if is_log and low <= 0:
        raise InputError(f"the range of {name} is logarithmic, so it must begin above 0")
    if "int" not in given[2:]:
        return FloatDistribution(low, high, log=is_log)
    if not (low.is_integer() and high.is_integer()):
        raise InputError(f"the range of {name} is of integers, so its ends must be whole")
    return IntDistribution(int(low), int(high), log=is_log)


def plain_value(what: str, value: Any) -> Any:
    """A value that the journal and JSON give back unchanged."""
    value = value.item() if isinstance(value, np.generic) else value
    is_plain = value is None or type(value) in (bool, int, float, str)
    if not is_plain or (isinstance(value, float) and not math.isfinite(value)):
        raise InputError(
            f"{what} must be a finite number, a string, a truth value or None, not {value!r:.40}; "
            "give it a name, and look that up in your function"
        )
    return value


def within(point: Mapping[str, Any], space: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the point's values that the space could propose."""

    def admits(distribution: Any, value: Any) -> bool:
        if isinstance(distribution, CategoricalDistribution):
            return value in distribution.choices
        if not isinstance(value, int | float) or not distribution.low <= value <= distribution.high:
            return False
        steps = (value - distribution.low) / distribution.step if distribution.step else 0
        return math.isclose(steps, round(steps), abs_tol=1e-9)

    return {name: v for name, v in point.items() if name in space and admits(space[name], v)}


def some_point(space: Mapping[str, Any]) -> dict[str, Any]:
    """The first choice of each parameter, or the upper end of its range."""
    return {
        name: d.choices[0] if isinstance(d, CategoricalDistribution) else d.high
        for name, d in space.items()
    }


def is_at_edge(value: Any, distribution: Any) -> bool:
    """Whether a wider range might have a better value. One that begins at 0 can seldom be wider."""
    if not isinstance(distribution, FloatDistribution) or distribution.single():
        return False
    scale = math.log if distribution.log else float
    low, high, value = map(scale, (distribution.low, distribution.high, value))
    margin = 0.01 * (high - low)
    return high - value < margin or (value - low < margin and distribution.low != 0)
