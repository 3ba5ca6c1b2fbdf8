"""The limits on sizes and numbers, and checks that refuse input beyond them before any work."""

import math
from numbers import Integral, Real
from typing import Any

from certifier.support.errors import InputError

MAX_KAPPA = 1e10
MAX_PARAMETER = 1e12
MAX_SLOPE = 1e30
MAX_ORDER = 8
MAX_BOUND_ORDER = 5  # for iteration counts, 1/k bounds and rates with a linear operator
MIN_EPS = 1e-100
MAX_STATES = 8
MAX_OPERATORS = 4
MAX_FIXED_POINTS = 64
MAX_CERTIFICATE_BYTES = 1_000_000
MAX_SYSTEM_BITS = 2048  # of a stated system's entries, over their common denominator
MAX_PROOF_BITS = 2300  # of a proof's fractions: what 700 digits hold


def _python_scalar(value: Any) -> Any:
    """Convert a NumPy scalar or zero-dimensional array to a Python number; leave other values."""
    return value.item() if getattr(value, "shape", None) == () else value


def finite_number(name: str, value: object) -> float:
    """Return the value as a float. Raise InputError unless it is a finite real number."""
    value = _python_scalar(value)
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
    """Return the condition number κ as a float. Raise InputError unless 1 ≤ κ ≤ MAX_KAPPA."""
    kappa = finite_number("kappa", value)
    if kappa < 1:
        raise InputError(f"kappa is L/m and must be at least 1, not {kappa:g}")
    if kappa > MAX_KAPPA:
        raise InputError(f"kappa = {kappa:g} is beyond the limit of {MAX_KAPPA:g}")
    return kappa


def checked_eps(value: object) -> float:
    """Return the factor by which an error is to shrink. Raise InputError if it is out of range."""
    eps = finite_number("eps", value)
    if not MIN_EPS <= eps < 1:
        raise InputError(
            f"eps is the factor by which the error is to shrink, from {MIN_EPS:g} to below 1, "
            f"not {eps:g}"
        )
    return eps


def whole_number(name: str, value: object, lowest: int, highest: float = math.inf) -> int:
    """Return the value as an int. Raise InputError unless it is a whole number in the range.

    1.0 is accepted for 1, since programs that rewrite JSON do not tell them apart.
    """
    number = _python_scalar(value)
    if isinstance(number, float) and number.is_integer():
        number = int(number)
    is_whole = isinstance(number, Integral) and not isinstance(number, bool)
    if is_whole and lowest <= int(number) <= highest:
        return int(number)
    wanted = f"of at least {lowest}"
    if highest != math.inf:
        wanted = f"from {lowest} to {highest:,.15g}"
    raise InputError(f"{name} must be a whole number {wanted}, not {value!r:.40}")


def checked_order(order: object, highest: int = MAX_ORDER) -> int:
    return whole_number("order", order, 0, highest)
