"""Gradient descent, for f strongly convex and smooth.

The rate is max(|1 − step·m|, |1 − step·L|), least at step = 2/(m + L).
"""

from certifier.algorithms.base import STEP, Algorithm
from certifier.kernel.lure import LureSystem, Number

ITERATION = "x = x - step grad f(x)"


def system(kappa: Number, step: Number) -> LureSystem:
    return LureSystem(
        A=[[1]], B=[[-step]], C=[[1]], D=[[0]], slopes={"f": (1, kappa)}, states=["x"]
    )


ALGORITHM = Algorithm(
    "gradient-descent",
    (STEP,),
    system,
    ITERATION,
    presets={"standard": lambda kappa: {"step": 2 / (1 + kappa)}},
)
