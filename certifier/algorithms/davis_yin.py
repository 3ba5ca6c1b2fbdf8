"""Davis–Yin splitting, for f + g + h with h smooth (Davis and Yin, 2017).

With h = 0 it is Douglas–Rachford, and with f = 0 the relaxed proximal gradient method. For convex
terms and an L-smooth h it converges if step < 2/L and alpha < 2 − step·L/2.
"""

import math

from certifier.algorithms.base import ALPHA, STEP, Algorithm
from certifier.classes import Slopes, scale_of
from certifier.kernel.lure import LureSystem, Number

ITERATION = """\
x = prox_{step f}(y)
z = prox_{step g}(2 x - y - step grad h(x))
y = y + alpha (z - x)"""
_DEFAULT_SLOPES_OF_H = (0, 1)


def system(kappa: Number, step: Number, alpha: Number) -> LureSystem:
    return LureSystem(
        A=[[1]],
        B=[[-alpha * step] * 3],
        C=[[1], [1], [1]],
        D=[[-step, 0, 0], [-step, 0, 0], [-2 * step, -step, -step]],
        slopes={"f": (1, kappa), "h": _DEFAULT_SLOPES_OF_H, "g": (0, math.inf)},
        states=["y"],
    )


def _presets(slopes: Slopes) -> dict[str, dict[str, float]]:
    """Return the tuning "standard": α = 1 and the step 1/√(mL), or 1/L of h if that is smaller."""
    m, L = scale_of(slopes)
    _, L_h = slopes.get("h", _DEFAULT_SLOPES_OF_H)
    return {"standard": {"step": 1 / max(math.sqrt(m * L), L_h), "alpha": 1.0}}


ALGORITHM = Algorithm(
    "davis-yin",
    (STEP, ALPHA),
    system,
    ITERATION,
    presets={"standard": lambda kappa: _presets({"f": (1, kappa)})["standard"]},
    class_presets=_presets,
)
