"""Lower bounds: quadratic problems on which an algorithm runs at a known rate."""

import itertools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np

from certifier.kernel.lure import LureSystem
from certifier.support.floats import Floats, within_floats


@dataclass(frozen=True)
class Quadratic:
    """½ Σ_j curvatures[j] (r_j · x)², on the line or in the plane.

    In the plane r_1 = (cos angle, sin angle) and r_2 is at a right angle to it. An infinite
    curvature is the constraint r_j · x = 0.
    """

    curvatures: tuple[float, ...]
    angle: float = 0.0

    def __str__(self) -> str:
        match self.curvatures:
            case (math.inf,) | (math.inf, math.inf):
                return "the indicator of {0}"
            case (curvature,):
                return f"{curvature:.10g}·x²/2" if curvature else "0"
            case (0, math.inf):
                return f"the indicator of the line at {math.degrees(self.angle):.6g}°"
        return f"½ xᵀHx with H = {self.as_matrix()}"

    def as_matrix(self) -> str:
        diagonal = ", ".join(f"{curvature:.10g}" for curvature in self.curvatures)
        turn = f" turned by {math.degrees(self.angle):.6g}°" if self.angle else ""
        return f"diag({diagonal}){turn}"


@dataclass(frozen=True)
class Witness:
    """A problem, by function name, whose error goes as rate^k. Its solution is 0."""

    rate: float
    functions: Mapping[str, Quadratic]

    def __str__(self) -> str:
        return "; ".join(
            f"{name} = {each.as_matrix() if name == 'K' else each}"
            for name, each in sorted(self.functions.items())
        )


def rate_on(system: LureSystem, functions: Mapping[str, Quadratic]) -> float:
    """The spectral radius of the iteration on a quadratic problem."""
    quadratics = [functions[name] for name in system.functions]
    curvatures = np.array([[quadratic.curvatures for quadratic in quadratics]], dtype=float)
    angles = np.array([[quadratic.angle for quadratic in quadratics]])
    return float(_radii(system, curvatures.shape[2])(curvatures, angles)[0])


@within_floats()
def worst_quadratic(system: LureSystem) -> Witness:
    """Search problems on the line, by curvature, and in the plane, by angle."""
    m, L = np.array(list(system.functions.values()), dtype=float).T
    count = len(m)
    steps = abs(np.array([*system.B, *system.D], dtype=float)).max(axis=0)
    steps = steps[[list(system.slopes).index(name) for name in system.functions]]
    steps[steps == 0] = 1
    low, high = np.arctan(steps * m), np.arctan(steps * L)

    def on_line(points: Floats) -> tuple[Floats, Floats]:
        inside = (np.tan(low + points * (high - low)) / steps).clip(m, L)
        curvatures = np.where(points == 0, m, np.where(points == 1, L, inside))
        return curvatures[..., None], np.zeros_like(points)

    def in_plane(points: Floats) -> tuple[Floats, Floats]:
        angles = np.pad(points, ((0, 0), (1, 0))) * (np.pi if count > 2 else np.pi / 2)
        return np.broadcast_to(np.stack([m, L], axis=1), (len(points), count, 2)), angles

    found = [_maximise(system, on_line, count, 1)]
    if count > 1:  # a single function is the same at every angle
        found.append(_maximise(system, in_plane, count - 1, 2))
    return found[-1] if found[-1].rate > found[0].rate * (1 + 1e-12) else found[0]


def _maximise(
    system: LureSystem,
    problems: Callable[[Floats], tuple[Floats, Floats]],
    free: int,
    dimension: int,
) -> Witness:
    """Zoom a grid over the unit cube in on its worst point, until that stops gaining."""
    radii = _radii(system, dimension)
    # In a class with no linear rate, a ridge at the rate 1 would draw a coarse grid off the peak.
    grid, spacing = _grid(free, fine=dimension > 1)
    centre, width, rate = np.full(free, 0.5), 0.5, -1.0
    while width > 1e-6:
        points = (centre + width * grid).clip(0, 1)
        curvatures, angles = problems(points)
        rates = radii(curvatures, angles)
        worst = int(rates.argmax())
        gain, rate, centre = rates[worst] - rate, float(rates[worst]), points[worst]
        width *= spacing
        grid, spacing = _grid(free, fine=False)
        if gain < 1e-12 and (width < 1e-3 or ((centre == 0) | (centre == 1)).all()):
            break
    quadratics = map(Quadratic, map(tuple, curvatures[worst].tolist()), angles[worst].tolist())
    return Witness(rate, dict(zip(system.functions, quadratics, strict=True)))


@cache
def _grid(free: int, fine: bool) -> tuple[Floats, float]:
    side = {1: 17, 2: 25, 3: 11}[free] if fine else {1: 17, 2: 7}.get(free, 5)
    return np.array(list(itertools.product(np.linspace(-1, 1, side), repeat=free))), 2 / (side - 1)


def _radii(system: LureSystem, dimension: int) -> Callable[[Floats, Floats], Floats]:
    """Spectral radii for a batch of curvatures [problem, function, axis] and angles."""
    A, B, C, D = (np.array(M, dtype=float) for M in (system.A, system.B, system.C, system.D))
    if dimension > 1:
        A, B, C, D = (np.kron(M, np.eye(dimension)) for M in (A, B, C, D))
    names = [system.linear[-1] if name in system.linear else name for name in system.slopes]
    owners = [list(system.functions).index(name) for name in names]

    def radii(curvatures: Floats, angles: Floats) -> Floats:
        curvatures, angles = curvatures[:, owners], angles[:, owners]
        # Along each axis, of_w · w = of_v · v: this holds an infinite curvature too.
        flat = curvatures.reshape(len(curvatures), -1, 1)
        of_w = 1 / (1 + flat)
        of_v = np.where(np.isinf(flat), 1, np.nan_to_num(flat) * of_w)
        axes = np.tile(np.eye(len(D)), (len(flat), 1, 1))
        if dimension > 1:
            i = np.arange(0, len(D), 2)
            axes[:, i, i] = axes[:, i + 1, i + 1] = np.cos(angles)
            axes[:, i, i + 1], axes[:, i + 1, i] = np.sin(angles), -np.sin(angles)
        gains = np.linalg.solve(of_w * axes - of_v * axes @ D, of_v * axes @ C)
        return abs(np.linalg.eigvals(A + B @ gains)).max(axis=1)

    return radii
