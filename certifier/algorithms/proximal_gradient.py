"""The proximal gradient method, for f + g with f strongly convex and smooth and g convex.

The rate is that of gradient descent, max(|1 − step·m|, |1 − step·L|).
"""

from certifier.algorithms import fista, gradient_descent
from certifier.algorithms.base import STEP, Algorithm
from certifier.kernel.lure import LureSystem, Number

ITERATION = "x = prox_{step g}(x - step grad f(x))"


def system(kappa: Number, step: Number) -> LureSystem:
    return fista.system(kappa, step, momentum=0)


ALGORITHM = Algorithm(
    "proximal-gradient", (STEP,), system, ITERATION, presets=gradient_descent.ALGORITHM.presets
)
