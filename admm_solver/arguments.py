"""Check the numbers and the starting point that are given to `solve`."""

import math
from dataclasses import dataclass
from operator import index
from typing import Any

import numpy as np

from .errors import InputError
from .problem import as_numbers

MAX_MEMORY = 1000


@dataclass(frozen=True)
class Start:
    """A starting point z. For a warm start it also has the dual and the step of a solution."""

    z: np.ndarray
    dual: np.ndarray | None = None
    step: float | None = None


def checked_start(given: Any) -> Start:
    """Return the start for an array or an earlier solution. Raise InputError if it is invalid."""
    # By its fields, so that the exported file and the package take each other's solutions.
    if not all(hasattr(given, name) for name in ("z", "dual", "step")):
        return Start(_finite_floats("start", given))
    z = _finite_floats("start.z", given.z)
    dual = _finite_floats("start.dual", given.dual)
    if dual.shape != z.shape:
        raise InputError(f"start.dual has the shape {dual.shape}, but start.z has {z.shape}")
    return Start(z, dual.astype(z.dtype), positive_number("start.step", given.step))


def _finite_floats(name: str, given: Any) -> np.ndarray:
    """Return a copy as finite floats, in single precision if given so and otherwise in double."""
    array = as_numbers(given)
    if array is None or array.size == 0:
        raise InputError(f"{name} must be a dense array with at least one number")
    if not np.isfinite(array).all():
        raise InputError(f"{name} contains NaN or infinity")
    is_single = array.dtype.kind in "fc" and np.finfo(array.dtype).bits <= 32
    if array.dtype.kind == "c":
        return np.array(array, np.complex64 if is_single else np.complex128, order="C")
    return np.array(array, np.float32 if is_single else np.float64, order="C")


def checked_slopes(m: Any, L: Any) -> tuple[float, float] | None:
    """Return f's strong convexity and smoothness (m, L) as floats, if they give a linear rate.

    Return None if they are absent or give none.
    """
    if m is None and L is None:
        return None
    if m is None or L is None:
        raise InputError("give both m and L, or neither: a rate needs both")
    m, L = _real_number("m", m), _real_number("L", L)
    if -1e-8 * L <= m < 0 and L < math.inf:  # as rounding gives for a singular matrix
        m = 0.0
    if not (0 <= m <= L and m < math.inf):
        raise InputError(f"m and L must satisfy 0 <= m <= L, but m = {m:g} and L = {L:g}")
    return (m, L) if m > 0 and L < math.inf else None


def positive_number(name: str, given: Any) -> float:
    number = _real_number(name, given)
    if not 0 < number < math.inf:
        raise InputError(f"{name} must be a finite number above 0, not {number:g}")
    return number


def checked_tolerance(given: Any) -> float:
    tol = _real_number("tol", given)
    if not 0 <= tol < 1:
        raise InputError(f"tol must be at least 0 and below 1, not {tol:g}")
    return tol


def whole_number(name: str, given: Any, least: int, most: float = math.inf) -> int:
    if isinstance(given, float) and given.is_integer():  # as in 1e5
        given = int(given)
    try:
        number = index(given)
    except TypeError:
        raise InputError(f"{name} must be a whole number, not {given!r:.40}") from None
    if number < least:
        raise InputError(f"{name} must be at least {least}, not {number}")
    if number > most:
        raise InputError(f"{name} must be at most {most}, not {number}")
    return number


def _real_number(name: str, given: Any) -> float:
    array = as_numbers(given)
    if array is None or array.ndim != 0 or array.dtype.kind in "bc":
        raise InputError(f"{name} must be a real number, not a {type(given).__name__}")
    return float(array)
