"""The slowest mode (eigenvalue) of accelerated, over-relaxed ADMM on quadratic problems.

ν1 is the step, ν2 the momentum and α the relaxation. On a quadratic with the curvature s, a
reflection 2·prox − I multiplies by (1 − ν1·s)/(1 + ν1·s). That factor runs from a (at L) to b (at
m) for f, and from c to d for g. Each eigenvalue μ of the product of the two reflections gives the
modes z with z² − T(1 + ν2)z + Tν2 = 0, where T = 1 − α/2 + αμ/2. In one dimension μ is real. In two
it can also lie on the circle of radius √(abcd).
"""

import cmath
import math
from collections.abc import Callable, Sequence

_CLEARLY = 1 + 1e-12  # the factor by which one rate must exceed another to be more than rounding
# Denser near 0, where the peak is narrow for large κ.
_PHASES = [math.pi * (step / 14) ** 2 for step in range(15)]
_GOLDEN_SECTION = (3 - math.sqrt(5)) / 2
_GOLDEN_SECTION_STEPS = 20


def reflection_factors(nu1: float, curvatures: Sequence[float]) -> list[float]:
    """Return (1 − ν1·s)/(1 + ν1·s), by which 2·prox − I multiplies, for each curvature s."""
    return [-1.0 if s == math.inf else (1 - nu1 * s) / (1 + nu1 * s) for s in curvatures]


def slowest_mode(
    factors: Sequence[float], nu2: float, alpha: float, enough: float
) -> tuple[float, int, int, float | None]:
    """Find accelerated ADMM's worst rate on quadratic problems: its eigenvalues' largest modulus.

    `factors` are the `reflection_factors` at m and L of f, and then of g. Return (rate, f_index,
    g_index, phase). The indices give the worst curvatures in one dimension: 0 for m, and 1 for L.
    If a problem in two dimensions is worse still, `phase` is that of the complex eigenvalue of the
    product of its two reflections; otherwise it is None. The search stops early at a rate above
    `enough`.
    """
    kept = 1 - alpha / 2
    moved = alpha / 2
    mean = (1 + nu2) / 2

    def rate(mu: complex) -> float:
        T = kept + moved * mu
        half = T * mean
        root = cmath.sqrt(half * half - T * nu2)
        one, other = abs(half + root), abs(half - root)
        return one if one > other else other  # a search calls this too often for `max`

    b, a, d, c = factors
    # The rate falls and then rises along the real axis, so only the two outer products count.
    products = [(b * d, 0, 0), (b * c, 0, 1), (a * d, 1, 0), (a * c, 1, 1)]
    least, least_f, least_g = min(products)
    most, most_f, most_g = max(products)
    worst, f_index, g_index = max((rate(least), least_f, least_g), (rate(most), most_f, most_g))
    if worst <= enough and nu2 > 0 and a < 0 < b and c < 0 < d:
        on_circle, phase = _peak_on_circle(rate, math.sqrt(a * b * c * d), enough * _CLEARLY)
        if on_circle > worst * _CLEARLY:
            return on_circle, f_index, g_index, phase
    return worst, f_index, g_index, None


def angle_for_phase(factors: Sequence[float], phase: float) -> float:
    """Return the angle between the axes of the 2-D quadratics f and g that gives this `phase`.

    The phase is that of an eigenvalue of the product of their reflections 2·prox − I. `factors` are
    the `reflection_factors` at m and L of f, and then of g.
    """
    b, a, d, c = factors
    radius = math.sqrt(a * b * c * d)
    cosine = (4 * radius * math.cos(phase) - (a + b) * (c + d)) / ((b - a) * (d - c))
    return math.acos(max(-1, min(1, cosine))) / 2


def _peak_on_circle(
    rate: Callable[[complex], float], radius: float, enough: float
) -> tuple[float, float]:
    """Return the largest `rate(μ)` for |μ| = radius in the upper half-plane, and that μ's phase.

    A grid finds the peak, and a golden-section search refines it. Both stop at a rate above
    `enough`.
    """
    best = -math.inf
    best_index = 0
    for index, phase in enumerate(_PHASES):
        value = rate(cmath.rect(radius, phase))
        if value > enough:
            return value, phase
        if value >= best:
            best = value
            best_index = index

    peak = _PHASES[best_index]
    low = _PHASES[max(best_index - 1, 0)]
    high = _PHASES[min(best_index + 1, len(_PHASES) - 1)]
    for _ in range(_GOLDEN_SECTION_STEPS):
        far_end = high if high - peak > peak - low else low
        trial = peak + _GOLDEN_SECTION * (far_end - peak)
        value = rate(cmath.rect(radius, trial))
        if value > best:
            best = value
            peak, trial = trial, peak  # the former peak becomes an end of the bracket
            if best > enough:
                break
        if trial > peak:
            high = trial
        else:
            low = trial
    return best, peak
