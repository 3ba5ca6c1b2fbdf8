"""The primal-dual method of Chambolle and Pock (2011), for f(x) + g(Kx).

Only the range of K's singular values is given; docs/proofs.md says why K may be taken to be
symmetric. For convex terms and theta = 1 the method converges if tau·sigma·‖K‖² < 1.
"""

import math

from certifier.algorithms.base import Algorithm, Parameter
from certifier.classes import UNIT_OPERATOR, Slopes, operator_steps
from certifier.kernel.lure import LureSystem, Number

ITERATION = """\
x_new = prox_{tau f}(x - tau K^T y)
y = prox_{sigma g*}(y + sigma K (x_new + theta (x_new - x))),  x = x_new"""
PARAMETERS = (
    Parameter("tau", low=0, closed=False, m_power=-1),
    Parameter("sigma", low=0, closed=False, m_power=1),
    Parameter("theta", low=0),
)


def system(kappa: Number, tau: Number, sigma: Number, theta: Number) -> LureSystem:
    """Return Chambolle–Pock as a Lur'e system with the states (x, y).

    The prox of g* is written with g itself: the new y is a subgradient of g at the point v for
    which y_new = y + sigma (K x̄ − v), where x̄ is the extrapolated x.
    """
    ahead = -(1 + theta) * tau
    return LureSystem(
        A=[[1, 0], [0, 0]],
        B=[[-tau, -tau, 0, 0], [0, 0, 0, 1]],
        C=[[0, 1], [1, 0], [1, 0], [0, 1 / sigma]],
        D=[[0, 0, 0, 0], [-tau, -tau, 0, 0], [ahead, ahead, 0, 0], [0, 0, 1, -1 / sigma]],
        slopes={"K^T": UNIT_OPERATOR, "f": (1, kappa), "K": UNIT_OPERATOR, "g": (0, math.inf)},
        states=["x", "y"],
        linear=["K^T", "K"],
    )


def _presets(slopes: Slopes) -> dict[str, dict[str, float]]:
    primal, dual = operator_steps(slopes)
    return {"standard": {"tau": primal, "sigma": dual, "theta": 1.0}}


ALGORITHM = Algorithm(
    "chambolle-pock",
    PARAMETERS,
    system,
    ITERATION,
    presets={"standard": lambda kappa: _presets({"f": (1, kappa)})["standard"]},
    class_presets=_presets,
)
