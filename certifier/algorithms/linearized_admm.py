"""Linearised ADMM, for f(x) + g(Kx): a gradient step on the penalty replaces ADMM's solve.

Only the range of K's singular values is given, as for Chambolle–Pock. For convex terms the method
converges if step·‖K‖² < nu1. The penalty is 1/nu1, and u is the scaled dual.
"""

import math

from certifier.algorithms.base import STEP, Algorithm, Parameter
from certifier.classes import UNIT_OPERATOR, Slopes, operator_steps
from certifier.kernel.lure import LureSystem, Number

ITERATION = """\
x = prox_{step f}(x - (step/nu1) K^T (K x - z + u))
z = prox_{nu1 g}(K x + u)
u = u + K x - z"""


def system(kappa: Number, step: Number, nu1: Number) -> LureSystem:
    """Return linearised ADMM as a Lur'e system with the states (x, u, u_prev).

    Kx − z equals u − u_prev, so z need not be a state. A start with u_prev = u means z = Kx.
    """
    pull = -step / nu1
    return LureSystem(
        A=[[1, 0, 0], [0, 0, 0], [0, 1, 0]],
        B=[[pull, -step, 0, 0], [0, 0, 0, nu1], [0, 0, 0, 0]],
        C=[[0, 2, -1], [1, 0, 0], [1, 0, 0], [0, 1, 0]],
        D=[[0, 0, 0, 0], [pull, -step, 0, 0], [pull, -step, 0, 0], [0, 0, 1, -nu1]],
        slopes={"K^T": UNIT_OPERATOR, "f": (1, kappa), "K": UNIT_OPERATOR, "g": (0, math.inf)},
        states=["x", "u", "u_prev"],
        linear=["K^T", "K"],
    )


def _presets(slopes: Slopes) -> dict[str, dict[str, float]]:
    primal, dual = operator_steps(slopes)
    return {"standard": {"step": primal, "nu1": 1 / dual}}


ALGORITHM = Algorithm(
    "linearized-admm",
    (STEP, Parameter("nu1", low=0, closed=False, m_power=-1)),
    system,
    ITERATION,
    presets={"standard": lambda kappa: _presets({"f": (1, kappa)})["standard"]},
    class_presets=_presets,
    starts={"u_prev": "z = K x"},
)
