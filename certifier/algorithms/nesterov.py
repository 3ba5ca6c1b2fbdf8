"""Nesterov's method with constant momentum, for f strongly convex and smooth.

The standard tuning has a rate of at most √(1 − 1/√κ) (Nesterov, 2004).
"""

import math

from certifier.algorithms import momentum_gradient
from certifier.algorithms.base import MOMENTUM, STEP, Algorithm
from certifier.kernel.lure import LureSystem, Number

ITERATION = """\
y = x + momentum (x - x_prev)
x = y - step grad f(y)"""


def system(kappa: Number, step: Number, momentum: Number) -> LureSystem:
    return momentum_gradient.system(kappa, step, momentum, lookahead=momentum)


def standard(kappa: float) -> dict[str, float]:
    """Return Nesterov's textbook step and momentum, for m = 1 and L = κ."""
    root = math.sqrt(kappa)
    return {"step": 1 / kappa, "momentum": (root - 1) / (root + 1)}


ALGORITHM = Algorithm(
    "nesterov", (STEP, MOMENTUM), system, ITERATION, presets={"standard": standard}
)
