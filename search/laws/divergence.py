"""Find how far a tuning law's formulas can be extrapolated before the algorithm diverges."""

import itertools
from collections.abc import Mapping
from functools import partial

import numpy as np

from certifier import Algorithm, InputError, lower_bound
from certifier.finding.divergence import DIVERGES, last_safe
from certifier.support.limits import MAX_KAPPA
from search.laws.formula import Formula

NO_LIMIT = 1e200  # stands for infinity, which JSON does not have

Ranges = Mapping[str, tuple[float, float]]  # of "kappa" and of each swept parameter

# How many values are tried outside a range.
_KAPPAS_BELOW = 8
_KAPPAS_ABOVE = 24
_SWEPT_VALUES = 20


def find_limits(
    algorithm: Algorithm, formulas: Mapping[str, Formula], ranges: Ranges
) -> dict[str, tuple[float, float]]:
    """Return how far formulas for the parameters can be extrapolated before the algorithm diverges.

    The result has limits for the formulas' variables: the condition number κ, and any parameter
    that is an input. Divergence is tested on quadratic problems. While one variable moves, the
    others are at the ends of their `ranges`. A side with no limit has ±NO_LIMIT, and a variable
    with no limit is left out.
    """
    if not formulas:
        return {}
    limits = {}
    for name, (low, high) in ranges.items():
        diverges = partial(_diverges, algorithm, formulas, ranges, name)
        downwards, upwards = _values_outside(name, low, high)
        lower = last_safe(diverges, downwards)
        upper = last_safe(diverges, upwards)
        if lower is None and upper is None:
            continue
        if lower is None:
            lower = -NO_LIMIT
        if upper is None:
            upper = NO_LIMIT
        limits[name] = (lower, upper)
    return limits


def _values_outside(name: str, low: float, high: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the values to try for a variable: from `low` downwards, and from `high` upwards."""
    if name == "kappa":
        return np.geomspace(low, 1, _KAPPAS_BELOW), np.geomspace(high, MAX_KAPPA, _KAPPAS_ABOVE)
    width = max(high - low, abs(high), 1)
    offsets = np.linspace(0, width, _SWEPT_VALUES)
    return low - offsets, high + offsets


def _diverges(
    algorithm: Algorithm, formulas: Mapping[str, Formula], ranges: Ranges, name: str, value: float
) -> bool:
    """Return whether the algorithm diverges on a quadratic problem with the formulas' parameters.

    The formulas' variable `name` is at `value`, and the others are tried at each end of their
    ranges.
    """
    choices = {variable: set(ends) for variable, ends in ranges.items()}
    choices[name] = {value}
    for corner in itertools.product(*choices.values()):
        swept = dict(zip(choices, corner, strict=True))
        kappa = swept.pop("kappa")
        parameters = {key: formula(kappa, **swept) for key, formula in formulas.items()}
        try:
            if lower_bound(kappa, parameters, algorithm) > DIVERGES:
                return True
        except InputError:  # outside a parameter's domain, such as a step that is not positive
            return True
    return False
