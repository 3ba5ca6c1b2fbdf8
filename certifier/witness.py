"""Lower bounds on an algorithm's worst-case rate, from quadratic problems in 1 or 2 dimensions.

On a quadratic problem the iteration is linear, and its rate is a spectral radius. Such a problem is
called a witness, since it shows that no smaller rate holds for all problems of its class.
"""

import itertools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np

from certifier.kernel.lure import LureSystem
from certifier.support.floats import Floats, within_floats

_RATE_ROUNDING = 1e-12  # rates that differ by less count as equal
_FINAL_WIDTH = 1e-6  # of the grid, at which the search always stops
_NARROW_WIDTH = 1e-3  # at which it stops if the rate has stopped rising

# Grid points along each axis, by the number of axes.
_FINE_GRID_POINTS = {1: 17, 2: 25, 3: 11}
_COARSE_GRID_POINTS = {1: 17, 2: 7}
_FEWEST_GRID_POINTS = 5


@dataclass(frozen=True)
class Quadratic:
    """The function ½ Σ_j curvatures[j] (r_j · x)², on the line or in the plane.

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
    """A quadratic problem with the solution 0, on which an algorithm's error goes as rate^k.

    `functions` holds each term of the problem by its name, such as "f".
    """

    rate: float
    functions: Mapping[str, Quadratic]

    def __str__(self) -> str:
        terms = []
        for name, quadratic in sorted(self.functions.items()):
            text = quadratic.as_matrix() if name == "K" else str(quadratic)
            terms.append(f"{name} = {text}")
        return "; ".join(terms)


def rate_on(system: LureSystem, functions: Mapping[str, Quadratic]) -> float:
    """Return the spectral radius of the iteration on a quadratic problem."""
    quadratics = [functions[name] for name in system.functions]
    curvatures = np.array([[quadratic.curvatures for quadratic in quadratics]], dtype=float)
    angles = np.array([[quadratic.angle for quadratic in quadratics]])
    spectral_radii = _spectral_radius_function(system, dimension=curvatures.shape[2])
    (radius,) = spectral_radii(curvatures, angles)
    return float(radius)


@within_floats()
def worst_quadratic(system: LureSystem) -> Witness:
    """Search for the quadratic problem, within each function's (m, L), with the slowest rate.

    On the line, the search varies each function's curvature from m to L. In the plane each function
    has both curvatures m and L, and the search varies the angles between their axes.
    """
    m, L = np.array(list(system.functions.values()), dtype=float).T
    function_count = len(m)
    steps = _step_sizes(system)
    # Even steps in arctan(step · curvature) reach an infinite curvature too.
    low = np.arctan(steps * m)
    high = np.arctan(steps * L)

    def problems_on_line(points: Floats) -> tuple[Floats, Floats]:
        inside = (np.tan(low + points * (high - low)) / steps).clip(m, L)
        curvatures = np.where(points == 0, m, np.where(points == 1, L, inside))
        return curvatures[..., None], np.zeros_like(points)

    def problems_in_plane(points: Floats) -> tuple[Floats, Floats]:
        largest_angle = np.pi if function_count > 2 else np.pi / 2
        angles = np.pad(points, ((0, 0), (1, 0))) * largest_angle  # the first function's is 0
        curvatures = np.broadcast_to(np.stack([m, L], axis=1), (len(points), function_count, 2))
        return curvatures, angles

    on_line = _maximise_rate(system, problems_on_line, variables=function_count, dimension=1)
    if function_count == 1:  # a single function is the same at every angle
        return on_line
    in_plane = _maximise_rate(system, problems_in_plane, variables=function_count - 1, dimension=2)
    if in_plane.rate > on_line.rate * (1 + _RATE_ROUNDING):
        return in_plane
    return on_line


def _step_sizes(system: LureSystem) -> Floats:
    """Return each function's step size: its subgradient's largest factor in B and D, or else 1."""
    largest = abs(np.array([*system.B, *system.D], dtype=float)).max(axis=0)
    steps = largest[[list(system.slopes).index(name) for name in system.functions]]
    steps[steps == 0] = 1
    return steps


def _maximise_rate(
    system: LureSystem,
    problems: Callable[[Floats], tuple[Floats, Floats]],
    variables: int,
    dimension: int,
) -> Witness:
    """Return the slowest problem found by a grid search that zooms in on its worst point.

    `problems` maps points of the unit cube, with `variables` axes, to curvatures and angles.
    """
    spectral_radii = _spectral_radius_function(system, dimension)
    # In a class with no linear rate, a ridge at the rate 1 would draw a coarse grid off the peak.
    grid, spacing = _grid(variables, fine=dimension > 1)
    centre = np.full(variables, 0.5)
    width = 0.5
    rate = -1.0
    while width > _FINAL_WIDTH:
        points = (centre + width * grid).clip(0, 1)
        curvatures, angles = problems(points)
        rates = spectral_radii(curvatures, angles)
        worst = int(rates.argmax())
        gain = rates[worst] - rate
        rate = float(rates[worst])
        centre = points[worst]
        width *= spacing
        grid, spacing = _grid(variables, fine=False)
        is_corner = ((centre == 0) | (centre == 1)).all()
        if gain < _RATE_ROUNDING and (width < _NARROW_WIDTH or is_corner):
            break

    functions = {}
    for index, name in enumerate(system.functions):
        own_curvatures = tuple(curvatures[worst, index].tolist())
        functions[name] = Quadratic(own_curvatures, float(angles[worst, index]))
    return Witness(rate, functions)


@cache
def _grid(variables: int, fine: bool) -> tuple[Floats, float]:
    """Return the points of an even grid on [−1, 1]^variables, and their spacing."""
    if fine:
        side = _FINE_GRID_POINTS[variables]
    else:
        side = _COARSE_GRID_POINTS.get(variables, _FEWEST_GRID_POINTS)
    points = itertools.product(np.linspace(-1, 1, side), repeat=variables)
    return np.array(list(points)), 2 / (side - 1)


def _spectral_radius_function(
    system: LureSystem, dimension: int
) -> Callable[[Floats, Floats], Floats]:
    """Return a function that gives the iteration's spectral radius on each problem of a batch.

    That function takes curvatures indexed by [problem, function, axis], and angles indexed by
    [problem, function].
    """
    A, B, C, D = (np.array(M, dtype=float) for M in (system.A, system.B, system.C, system.D))
    if dimension > 1:
        A, B, C, D = (np.kron(M, np.eye(dimension)) for M in (A, B, C, D))
    # All uses of a linear operator share one matrix, which has the name of the last use.
    names = [system.linear[-1] if name in system.linear else name for name in system.slopes]
    function_of_input = [list(system.functions).index(name) for name in names]

    def spectral_radii(curvatures: Floats, angles: Floats) -> Floats:
        curvatures = curvatures[:, function_of_input]
        angles = angles[:, function_of_input]
        # Along each axis w = curvature · v. As w_factor · w = v_factor · v, it may be infinite.
        flat = curvatures.reshape(len(curvatures), -1, 1)
        w_factor = 1 / (1 + flat)
        v_factor = np.where(np.isinf(flat), 1, np.nan_to_num(flat) * w_factor)
        axes = np.tile(np.eye(len(D)), (len(flat), 1, 1))
        if dimension > 1:
            i = np.arange(0, len(D), 2)
            axes[:, i, i] = axes[:, i + 1, i + 1] = np.cos(angles)
            axes[:, i, i + 1] = np.sin(angles)
            axes[:, i + 1, i] = -np.sin(angles)
        gains = np.linalg.solve(w_factor * axes - v_factor * axes @ D, v_factor * axes @ C)
        return abs(np.linalg.eigvals(A + B @ gains)).max(axis=1)

    return spectral_radii
