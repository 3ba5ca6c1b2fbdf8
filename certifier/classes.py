"""Classes of convex functions, each given by a pair (m, L): m-strongly convex and L-smooth.

m and L are called slopes, because they bound the slope of the function's gradient.

In an algorithm's standard class, the one that its own `system` states, f has (1, κ), and any g is
merely convex. PROBLEM_CLASSES names the other classes of problems.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any

from certifier.support.errors import InputError
from certifier.support.limits import MAX_KAPPA, MAX_SLOPE, finite_number

Slopes = Mapping[str, tuple[Any, Any]]  # by the function's name; for K, its singular values
UNIT_OPERATOR = (0, 1)  # the singular values of K, unless others are given
_STEP_PRODUCT = 0.99  # primal step · dual step · ‖K‖², which must be below 1

# What each named class changes in an algorithm's own slopes, which are the standard class.
PROBLEM_CLASSES: dict[str, Callable[[Any], Slopes]] = {
    "standard": lambda kappa: {},
    "split": lambda kappa: {"f": (1, math.inf), "g": (0, kappa)},
    "both": lambda kappa: {"f": (1, kappa), "g": (1, kappa)},
}


def checked_slopes(given: Mapping[str, Any]) -> dict[str, tuple[float, float]]:
    """Return each function's (m, L) as floats. Raise InputError if they are invalid."""
    slopes = {name: _checked_pair(name, pair) for name, pair in given.items()}
    m, L = scale_of(slopes)
    if L / m > MAX_KAPPA:
        raise InputError(
            f"L/m = {L / m:g} is beyond the limit of {MAX_KAPPA:g}; state m as 0, or L as inf"
        )
    return slopes


def _checked_pair(name: str, pair: Any) -> tuple[float, float]:
    """Return the pair (m, L) of the function `name` as floats, or raise InputError."""
    try:
        low, high = pair
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a pair (m, L), not {pair!r:.40}") from None
    m = finite_number(f"m of {name}", low)
    L = math.inf if high == math.inf else finite_number(f"L of {name}", high)
    if name == "K" and not 0 <= m <= L < math.inf:
        raise InputError(f"K takes its least and its largest singular value, not {m:g} and {L:g}")
    if not 0 <= m <= L:
        raise InputError(f"the slopes of {name} must satisfy 0 ≤ m ≤ L, not m = {m:g}, L = {L:g}")
    if any(0 < slope < 1 / MAX_SLOPE or MAX_SLOPE < slope < math.inf for slope in (m, L)):
        raise InputError(
            f"the slopes of {name} are beyond the limits of {1 / MAX_SLOPE:g} and {MAX_SLOPE:g}"
        )
    return m, L


def scale_of(slopes: Slopes) -> tuple[float, float]:
    """Return the m and L to which preset parameters are scaled: f's, or g's where f has none.

    A function has no m if m = 0, and no L if L is 0 or infinite. If only one of m and L exists,
    it stands for both. If neither does, both are 1.
    """
    pairs = [slopes[name] for name in ("f", "g") if name in slopes]
    m = next((m for m, _ in pairs if m), None)
    L = next((L for _, L in pairs if 0 < L < math.inf), None)
    if L is None:
        L = m or 1.0
    if m is None:
        m = L
    return min(m, L), L


def operator_steps(slopes: Slopes) -> tuple[float, float]:
    """Return a primal and a dual step size for f(x) + g(Kx), whose product is 0.99/‖K‖².

    Their ratio balances the strong convexity of f against that of the dual problem, which comes
    from a smooth g, or from a smooth f and the least singular value of K.
    """
    m, L = slopes["f"]
    _, L_g = slopes.get("g", (0, math.inf))
    least_singular_value, norm = slopes.get("K", UNIT_OPERATOR)
    norm = norm or 1

    convexity_from_g = 1 / L_g if L_g else 0
    convexity_from_f = (least_singular_value or norm) ** 2 / L if L else 0
    dual_convexity = max(convexity_from_g, convexity_from_f)
    if dual_convexity and m:
        balance = math.sqrt(dual_convexity / m)
    else:
        _, scale = scale_of(slopes)
        balance = norm / scale
    return balance / norm, _STEP_PRODUCT / (balance * norm)


def describe_class(name: str, m: float, L: float) -> str:
    """Return a function's name and (m, L) in words, such as "1-strongly convex, 100-smooth f"."""
    if name == "K":
        square = "square " if m else ""
        return f"{square}K with singular values in [{m:.12g}, {L:.12g}]"
    strong = f"{m:.12g}-strongly " if m else ""
    smooth = f", {L:.12g}-smooth" if math.isfinite(L) else ""
    return f"{strong}convex{smooth} {name}"


def slopes_json(slopes: Slopes) -> dict[str, list[float | str]]:
    """Return each function's (m, L) for JSON, with "inf" for an infinite L."""
    return {
        name: [float(m), "inf" if L == math.inf else float(L)] for name, (m, L) in slopes.items()
    }
