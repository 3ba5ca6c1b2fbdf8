"""Douglas–Rachford splitting, for f + g with f strongly convex and smooth and g convex.

With a and b the values of (1 − step·s)/(1 + step·s) at s = L and s = m, the rate is
|1 − α/2| + (α/2) max(|a|, |b|) for the relaxation α (Giselsson and Boyd, 2017). α = 2 is
Peaceman–Rachford.
"""

import math

from certifier.algorithms import a_admm
from certifier.algorithms.base import ALPHA, STEP, Algorithm
from certifier.kernel.lure import LureSystem, Number

ITERATION = """\
x = prox_{step f}(y)
z = prox_{step g}(2 x - y)
y = y + alpha (z - x)"""


def system(kappa: Number, step: Number, alpha: Number) -> LureSystem:
    return LureSystem(
        A=[[1]],
        B=[[-alpha * step, -alpha * step]],
        C=[[1], [1]],
        D=[[-step, 0], [-2 * step, -step]],
        slopes={"f": (1, kappa), "g": (0, math.inf)},
        states=["y"],
    )


ALGORITHM = Algorithm(
    "douglas-rachford",
    (STEP, ALPHA),
    system,
    ITERATION,
    presets={"standard": lambda kappa: {"step": 1 / math.sqrt(kappa), "alpha": 1.0}},
    closed_form_witness=lambda kappa, step, alpha, **slopes: a_admm.witness(
        kappa, step, 0.0, alpha, **slopes
    ),
)
