"""The heavy-ball method, for f strongly convex and smooth.

Polyak's tuning has the rate (√κ − 1)/(√κ + 1) on quadratics only: at κ = 25 it can cycle
(Lessard, Recht and Packard, 2016).
"""

import math

from certifier.algorithms import momentum_gradient
from certifier.algorithms.base import MOMENTUM, STEP, Algorithm
from certifier.kernel.lure import LureSystem, Number

ITERATION = "x = x + momentum (x - x_prev) - step grad f(x)"


def system(kappa: Number, step: Number, momentum: Number) -> LureSystem:
    return momentum_gradient.system(kappa, step, momentum, lookahead=0)


def _polyak(kappa: float) -> dict[str, float]:
    root = math.sqrt(kappa)
    return {"step": 4 / (root + 1) ** 2, "momentum": ((root - 1) / (root + 1)) ** 2}


ALGORITHM = Algorithm(
    "heavy-ball", (STEP, MOMENTUM), system, ITERATION, presets={"standard": _polyak}
)
