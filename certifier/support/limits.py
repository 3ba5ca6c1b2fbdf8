"""The stated limits. Input beyond them is refused before any work is done."""

import math
from numbers import Integral, Real
from typing import Any

from certifier.support.errors import InputError

MAX_KAPPA = 1e10
MAX_PARAMETER = 1e12
MAX_SLOPE = 1e30
MAX_ORDER = 8
MAX_BOUND_ORDER = 5  # of budgets, 1/k bounds and rates with an operator
MIN_EPS = 1e-100
MAX_STATES = 8
MAX_OPERATORS = 4
MAX_FIXED_POINTS = 64
MAX_CERTIFICATE_BYTES = 1_000_000
MAX_SYSTEM_BITS = 2048  # of a stated system's entries, over their common denominator
MAX_PROOF_BITS = 2300  # of a proof's fractions: what 700 digits hold


def _plain(value: Any) -> Any:
    """A NumPy scalar or zero-dimensional array as Python's own number."""
    return value.item() if getattr(value, "shape", None) == () else value


def finite_number(name: str, value: object) -> float:
    value = _plain(value)
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"{name} must be a number, not {value!r:.40}")
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise InputError(f"{name} must be a finite number, not {number}")
    return number


def checked_kappa(value: object) -> float:
    kappa = finite_number("kappa", value)
    if kappa < 1:
        raise InputError(f"kappa is L/m and must be at least 1, not {kappa:g}")
    if kappa > MAX_KAPPA:
        raise InputError(f"kappa = {kappa:g} is beyond the limit of {MAX_KAPPA:g}")
    return kappa


def checked_eps(value: object) -> float:
    eps = finite_number("eps", value)
    if not MIN_EPS <= eps < 1:
        raise InputError(
            f"eps is the factor by which the error is to shrink, from {MIN_EPS:g} to below 1, "
            f"not {eps:g}"
        )
    return eps


def whole_number(name: str, value: object, lowest: int, highest: float = math.inf) -> int:
    """1.0 is as good as 1, since programs that rewrite JSON do not tell them apart."""
    number = _plain(value)
    if isinstance(number, float) and number.is_integer():
        number = int(number)
    is_whole = isinstance(number, Integral) and not isinstance(number, bool)
    if is_whole and lowest <= int(number) <= highest:
        return int(number)
    wanted = f"of at least {lowest}" if highest == math.inf else f"from {lowest} to {highest:,.15g}"
    raise InputError(f"{name} must be a whole number {wanted}, not {value!r:.40}")


def checked_order(order: object, highest: int = MAX_ORDER) -> int:
    return whole_number("order", order, 0, highest)
