"""FISTA with constant momentum, for f + g with f strongly convex and smooth and g convex.

The standard tuning has a rate of at most √(1 − 1/√κ) (V-FISTA in Beck, 2017).
"""

import math

from certifier.algorithms import nesterov
from certifier.algorithms.base import MOMENTUM, STEP, Algorithm
from certifier.kernel.lure import LureSystem, Number

ITERATION = """\
y = x + momentum (x - x_prev)
x = prox_{step g}(y - step grad f(y))"""


def system(kappa: Number, step: Number, momentum: Number) -> LureSystem:
    y = [1 + momentum, -momentum]
    return LureSystem(
        A=[y, [1, 0]],
        B=[[-step, -step], [0, 0]],
        C=[y, y],
        D=[[0, 0], [-step, -step]],
        slopes={"f": (1, kappa), "g": (0, math.inf)},
        states=["x", "x_prev"],
    )


ALGORITHM = Algorithm(
    "fista", (STEP, MOMENTUM), system, ITERATION, presets={"standard": nesterov.standard}
)
