"""Accelerated, over-relaxed ADMM, or A-ADMM (Tavakoli et al., arXiv:2511.21210).

Minimises f(x) + g(z) subject to Ax + Bz = c, with the step nu1, the momentum nu2 and the relaxation
alpha. For a strongly convex and smooth f, a convex g and nu2 = 0, the rate is that of Giselsson and
Boyd (2017), as for Douglas–Rachford.
"""

import math
from collections.abc import Callable, Sequence

from certifier.algorithms.a_admm_modes import angle_for_phase, reflection_factors, slowest_mode
from certifier.algorithms.base import ALPHA, Algorithm, Parameter
from certifier.classes import Slopes, scale_of
from certifier.kernel.lure import LureSystem, Number
from certifier.witness import Quadratic, Witness

ITERATION = """\
z_hat = z + nu2 (z - z_prev),  u_hat = u + nu2 (u - u_prev)
x = prox_{nu1 f}(z_hat - u_hat)
y = alpha x + (1 - alpha) z_hat + u_hat
z = prox_{nu1 g}(y),  u = y - z"""


def system(kappa: Number, nu1: Number, nu2: Number, alpha: Number) -> LureSystem:
    """Return A-ADMM as a Lur'e system with the three states (y, z_prev, u_prev).

    Three are enough because a step starts at the last line of `ITERATION`, where y gives both z and
    u.
    """
    ahead = 1 + nu2
    keep = 1 - alpha
    return LureSystem(
        A=[[ahead, -nu2, -keep * nu2], [1, 0, 0], [0, 0, 0]],
        B=[[-alpha * ahead * nu1, -alpha * nu1], [-nu1, 0], [nu1, 0]],
        C=[[1, 0, 0], [ahead, -nu2, nu2]],
        D=[[-nu1, 0], [-2 * ahead * nu1, -nu1]],
        slopes={"g": (0, math.inf), "f": (1, kappa)},
        states=["y", "z_prev", "u_prev"],
    )


def ozf_system(kappa: Number, nu1: Number, nu2: Number, alpha: Number) -> LureSystem:
    """Return A-ADMM as a Lur'e system with the four states (z, u, z_prev, u_prev).

    They are those of Tavakoli et al., whose Zames–Falb test asks for a positive definite Lyapunov
    matrix, so that its rates depend on the choice of states.
    """
    ahead = 1 + nu2
    keep = 1 - alpha
    z = [ahead, keep * ahead, -nu2, -keep * nu2]
    return LureSystem(
        A=[z, [0, 0, 0, 0], [1, 0, 0, 0], [0, 1, 0, 0]],
        B=[[-alpha * nu1, -nu1], [0, nu1], [0, 0], [0, 0]],
        C=[[ahead, -ahead, -nu2, nu2], z],
        D=[[-nu1, 0], [-alpha * nu1, -nu1]],
        slopes={"f": (1, kappa), "g": (0, math.inf)},
        states=["z", "u", "z_prev", "u_prev"],
    )


def witness(
    kappa: float,
    nu1: float,
    nu2: float,
    alpha: float,
    f: tuple[float, float] | None = None,
    g: tuple[float, float] = (0.0, math.inf),
) -> Witness:
    """Return the quadratic problem on which A-ADMM is slowest, for the pairs (m, L) of f and g.

    An infinite curvature is a constraint. Each eigenvalue μ of the product of the reflections
    2·prox − I of f and g gives the iteration the eigenvalues z with z² − T(1 + ν2)z + Tν2 = 0,
    where T = 1 − α/2 + αμ/2. In one dimension, the worst μ has each function at the curvature m or
    L. If each reflection has eigenvalues of both signs, then in two dimensions μ also runs through
    a circle as g is rotated.
    """
    slopes_of_f = tuple(map(float, f or (1.0, kappa)))
    slopes_of_g = tuple(map(float, g))
    factors = reflection_factors(nu1, slopes_of_f + slopes_of_g)
    rate, f_index, g_index, phase = slowest_mode(factors, nu2, alpha, enough=math.inf)
    if phase is None:
        return Witness(
            rate, {"g": Quadratic((slopes_of_g[g_index],)), "f": Quadratic((slopes_of_f[f_index],))}
        )
    turned = Quadratic(slopes_of_g, angle_for_phase(factors, phase))
    return Witness(rate, {"g": turned, "f": Quadratic(slopes_of_f)})


def witness_rate(
    slopes: Sequence[float], enough: float, nu1: float, nu2: float, alpha: float
) -> float:
    """Return A-ADMM's rate on its worst quadratic problem. `slopes` is m and L of f, then of g.

    A rate above `enough` is returned as soon as it is seen, though the worst may be higher still.
    """
    rate, _, _, _ = slowest_mode(reflection_factors(nu1, slopes), nu2, alpha, enough)
    return rate


def _relaxed(alpha: float) -> Callable[[float], dict[str, float]]:
    """Return the function from κ to ADMM's parameters: this α, the step 1/√κ and no momentum."""
    return lambda kappa: {"nu1": 1 / math.sqrt(kappa), "nu2": 0.0, "alpha": alpha}


def _nesterov(kappa: float) -> dict[str, float]:
    root = math.sqrt(kappa)
    return {"nu1": 1 / kappa, "nu2": (root - 1) / (root + 1), "alpha": 1.0}


def _triple_momentum(kappa: float) -> dict[str, float]:
    rho = 1 - 1 / math.sqrt(kappa)
    return {"nu1": (1 + rho) / kappa, "nu2": rho**2 / (2 - rho), "alpha": 1.0}


def _class_presets(slopes: Slopes) -> dict[str, dict[str, float]]:
    """Return A-ADMM's presets (named tunings) for the pairs (m, L) of f and g in `slopes`.

    Peaceman–Rachford's α = 2 needs a term that is both smooth and strongly convex. Without one, the
    preset `balanced` takes its place. It has the α at which the slowest component of the error and
    the one that alternates in sign shrink at the same rate.
    """
    presets = ALGORITHM.scaled_presets(slopes)
    if not any(m > 0 and L < math.inf for m, L in slopes.values()):
        m, L = scale_of(slopes)
        root = math.sqrt(L / m)
        presets["balanced"] = presets.pop("peaceman-rachford") | {"alpha": 2 - 2 / (root + 2)}
    return presets


ALGORITHM = Algorithm(
    "a-admm",
    (Parameter("nu1", low=0, closed=False, m_power=-1), Parameter("nu2", low=0), ALPHA),
    system,
    ITERATION,
    starts={"y": "z = prox_{nu1 g}(y) and u = y - z"},
    presets={
        "admm": _relaxed(1.0),
        "or-admm": _relaxed(1.45),
        "peaceman-rachford": _relaxed(2.0),
        "nesterov": _nesterov,
        "triple-momentum": _triple_momentum,
    },
    closed_form_witness=witness,
    ozf_system=ozf_system,
    class_presets=_class_presets,
)
