"""Accelerated, over-relaxed ADMM (Tavakoli et al., arXiv:2511.21210).

Minimises f(x) + g(z) subject to Ax + Bz = c. In the standard class and for nu2 = 0, the rate is
that of Giselsson and Boyd (2017), as for Douglas–Rachford.
"""

import cmath
import math
from collections.abc import Callable, Sequence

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
    """A step starts at the last line, where y gives both z and u: three states are enough."""
    ahead, keep = 1 + nu2, 1 - alpha
    return LureSystem(
        A=[[ahead, -nu2, -keep * nu2], [1, 0, 0], [0, 0, 0]],
        B=[[-alpha * ahead * nu1, -alpha * nu1], [-nu1, 0], [nu1, 0]],
        C=[[1, 0, 0], [ahead, -nu2, nu2]],
        D=[[-nu1, 0], [-2 * ahead * nu1, -nu1]],
        slopes={"g": (0, math.inf), "f": (1, kappa)},
        states=["y", "z_prev", "u_prev"],
    )


def ozf_system(kappa: Number, nu1: Number, nu2: Number, alpha: Number) -> LureSystem:
    """The paper's four states. Its theorem asks for P > 0, so its rates depend on this choice."""
    ahead, keep = 1 + nu2, 1 - alpha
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
    """The worst problem with f and g quadratic, where an infinite curvature is a constraint.

    Each eigenvalue μ of the product of the two reflections gives modes z² − T(1 + ν2)z + Tν2 = 0,
    with T = 1 − α/2 + αμ/2. On the line μ is a product of extreme reflections at worst. If each
    reflection takes both signs, then in the plane μ also runs through a circle as g turns.
    """
    of_f, of_g = (tuple(map(float, slopes)) for slopes in (f or (1.0, kappa), g))
    b, a, d, c = reflections = _reflections(nu1, of_f + of_g)
    rate, i, j, phase = _slowest_mode(reflections, nu2, alpha, math.inf)
    if phase is None:
        return Witness(rate, {"g": Quadratic((of_g[j],)), "f": Quadratic((of_f[i],))})
    radius = math.sqrt(a * b * c * d)
    cosine = (4 * radius * math.cos(phase) - (a + b) * (c + d)) / ((b - a) * (d - c))
    turned = Quadratic(of_g, math.acos(max(-1, min(1, cosine))) / 2)
    return Witness(rate, {"g": turned, "f": Quadratic(of_f)})


def witness_rate(
    slopes: Sequence[float], enough: float, nu1: float, nu2: float, alpha: float
) -> float:
    """The rate of `witness`, for the m and L of f and then of g.

    A rate above `enough` is returned as soon as it is seen, though the worst may be higher still.
    """
    return _slowest_mode(_reflections(nu1, slopes), nu2, alpha, enough)[0]


def _reflections(nu1: float, slopes: Sequence[float]) -> list[float]:
    return [-1.0 if s == math.inf else (1 - nu1 * s) / (1 + nu1 * s) for s in slopes]


def _slowest_mode(
    reflections: Sequence[float], nu2: float, alpha: float, enough: float
) -> tuple[float, int, int, float | None]:
    """Its rate; the worst slopes of f and g on the line; and its phase, if the circle is worse."""
    kept, moved, mean = 1 - alpha / 2, alpha / 2, (1 + nu2) / 2

    def rate(mu: complex) -> float:
        T = kept + moved * mu
        half = T * mean
        root = cmath.sqrt(half * half - T * nu2)
        one, other = abs(half + root), abs(half - root)
        return one if one > other else other  # a search calls this too often for `max`

    b, a, d, c = reflections
    # The rate falls and then rises along the real axis, so only the two outer products count.
    products = [(b * d, 0, 0), (b * c, 0, 1), (a * d, 1, 0), (a * c, 1, 1)]
    least, most = min(products), max(products)
    worst, i, j = max((rate(least[0]), *least[1:]), (rate(most[0]), *most[1:]))
    if worst <= enough and nu2 > 0 and a < 0 < b and c < 0 < d:
        on_circle, phase = _peak(rate, math.sqrt(a * b * c * d), enough * _CLEARLY)
        if on_circle > worst * _CLEARLY:
            return on_circle, i, j, phase
    return worst, i, j, None


_CLEARLY = 1 + 1e-12  # the factor by which one rate must exceed another to be more than rounding
# Denser near 0, where the peak is narrow for large κ.
_PHASES = [math.pi * (step / 14) ** 2 for step in range(15)]
_GOLDEN = (3 - math.sqrt(5)) / 2


def _peak(rate: Callable[[complex], float], radius: float, enough: float) -> tuple[float, float]:
    """The largest rate on the upper half circle, and its phase: a grid, then golden sections."""
    best, index = -math.inf, 0
    for place, phase in enumerate(_PHASES):
        value = rate(cmath.rect(radius, phase))
        if value > enough:
            return value, phase
        if value >= best:
            best, index = value, place
    at = _PHASES[index]
    low, high = _PHASES[max(index - 1, 0)], _PHASES[min(index + 1, len(_PHASES) - 1)]
    for _ in range(20):
        trial = at + _GOLDEN * (high - at if high - at > at - low else low - at)
        value = rate(cmath.rect(radius, trial))
        if value > best:
            best, at, trial = value, trial, at
            if best > enough:
                break
        low, high = (low, trial) if trial > at else (trial, high)
    return best, at


def _relaxed(alpha: float) -> Callable[[float], dict[str, float]]:
    return lambda kappa: {"nu1": 1 / math.sqrt(kappa), "nu2": 0.0, "alpha": alpha}


def _nesterov(kappa: float) -> dict[str, float]:
    root = math.sqrt(kappa)
    return {"nu1": 1 / kappa, "nu2": (root - 1) / (root + 1), "alpha": 1.0}


def _triple_momentum(kappa: float) -> dict[str, float]:
    rho = 1 - 1 / math.sqrt(kappa)
    return {"nu1": (1 + rho) / kappa, "nu2": rho**2 / (2 - rho), "alpha": 1.0}


def _class_presets(slopes: Slopes) -> dict[str, dict[str, float]]:
    """α = 2 needs a term that is both smooth and strongly convex. Without one, `balanced` takes
    its place: the α at which the slowest mode and the alternating one shrink alike."""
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
