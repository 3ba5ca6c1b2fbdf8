"""The three-parameter momentum method, for f strongly convex and smooth.

Gradient descent, heavy ball, Nesterov's method and triple momentum are all of this form
(Lessard, Recht and Packard, 2016).
"""

from certifier.algorithms.base import MOMENTUM, STEP, Algorithm, Parameter
from certifier.kernel.lure import LureSystem, Number

ITERATION = """\
y = x + lookahead (x - x_prev)
x = x + momentum (x - x_prev) - step grad f(y)"""
PARAMETERS = (STEP, MOMENTUM, Parameter("lookahead"))


def system(kappa: Number, step: Number, momentum: Number, lookahead: Number) -> LureSystem:
    return LureSystem(
        A=[[1 + momentum, -momentum], [1, 0]],
        B=[[-step], [0]],
        C=[[1 + lookahead, -lookahead]],
        D=[[0]],
        slopes={"f": (1, kappa)},
        states=["x", "x_prev"],
    )


ALGORITHM = Algorithm("momentum-gradient", PARAMETERS, system, ITERATION)
