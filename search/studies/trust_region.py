"""The cutting-plane method in the unit cube: a model of planes, and how far it is trusted."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from certifier.support.floats import Floats

_FIRST_RADIUS, _LARGEST_RADIUS, _SMALLEST_RADIUS = 0.05, 0.25, 1e-9
_BOUND_ROUNDS = 8
_MOST_PLANES = 100


@dataclass(frozen=True)
class Plane:
    """A value and its gradient at a position."""

    position: Floats
    value: float
    gradient: Floats


class TrustRegion:
    """Tell it every trial in order, and ask it for the next step from the best."""

    def __init__(self) -> None:
        self.planes: list[Plane] = []
        self.best: Plane | None = None
        self.radius = _FIRST_RADIUS
        self._constraints: dict[str, list[tuple[Floats, float]]] = {}

    def learn(
        self,
        position: Floats,
        plane: Plane | None,
        was_step: bool,
        constraints: Mapping[str, float] | None = None,
    ) -> None:
        """`plane` is None for a trial that was pruned, or has no value or no gradient."""
        best = self.best
        if plane:
            self.planes.append(plane)
        for name, value in (constraints := constraints or {}).items():
            self._constraints.setdefault(name, []).append((position, value))
        is_feasible = all(value <= 0 for value in constraints.values())
        improved = is_feasible and plane is not None and (best is None or plane.value < best.value)
        if was_step and best:
            length = float(abs(position - best.position).max())
            if improved:
                self.radius = min(max(self.radius, 2 * length), _LARGEST_RADIUS)
            elif not is_feasible:  # it has taught the model where the constraint is
                self.radius *= 0.7
            else:
                self.radius = min(self.radius, max(0.6 * length, 0.3 * self.radius))
        elif improved:
            self.radius = _FIRST_RADIUS
        if improved:
            self.best = plane

    def step(self, tol: float, bound: Callable[[Floats], float] | None) -> Floats | None:
        """The next position to try; None if the model promises less than `tol`."""
        best = self.best
        if best is None or not len(best.position):
            return None
        radius, bounds = self.radius, list[Plane]()
        distances = np.array([abs(p.position - best.position).max() for p in self.planes])
        nearest = np.argsort(distances, kind="stable")[:_MOST_PLANES]
        while radius > _SMALLEST_RADIUS and radius * abs(best.gradient).sum() >= tol:
            near = [self.planes[index] for index in nearest if distances[index] < 3 * radius]
            fits = (_wall(best.position, seen, radius) for seen in self._constraints.values())
            walls = [wall for wall in fits if wall]
            for _ in range(_BOUND_ROUNDS):
                position, gain = _model_minimum(best, near + bounds, walls, radius)
                if gain < tol:
                    break
                if not bound or (least := bound(position)) < best.value - max(0.7 * gain, tol / 2):
                    return position
                bounds.append(_plane_of(bound, position, least))
            # Distant planes of a function that is not convex can hide a gain nearby.
            radius, bounds = radius / 4, []
        return None


def _wall(centre: Floats, seen: Sequence[tuple[Floats, float]], radius: float) -> Plane | None:
    """A constraint's linear model at the centre, raised by its bending within the radius."""
    steps = np.array([position - centre for position, _ in seen])
    values = np.array([value for _, value in seen])
    distances = abs(steps).max(axis=1)
    others = np.flatnonzero((distances > 0) & np.isfinite(values))
    if not len(others) or distances.all() or not np.isfinite(own := values[distances.argmin()]):
        return None
    near = others[np.argsort(distances[others], kind="stable")[: 2 * len(centre) + 1]]
    weights = 1 / np.maximum(distances[near], radius / 8) ** 2
    gradient = np.linalg.lstsq(steps[near] * weights[:, None], (values[near] - own) * weights)[0]
    bending = np.max((values[near] - own - steps[near] @ gradient) * weights, initial=0)
    inward = max(bending * radius**2, 0.01 * radius * abs(gradient).sum())
    return Plane(centre, float(own + inward), gradient)


def _plane_of(function: Callable[[Floats], float], position: Floats, value: float) -> Plane:
    steps = np.where(position > 0.5, -1e-7, 1e-7)
    moved = [function(position + step) for step in np.diag(steps)]
    return Plane(position, value, (np.array(moved) - value) / steps)


def _depths(best: Plane, planes: Sequence[Plane], radius: float) -> Floats:
    """How far below the best value each plane is placed, at the best position.

    Where the function is not convex a plane can pass above other points. It is mirrored below the
    best one, and lowered with its distance by the most bending that the planes show: else a stale
    plane passes for a kink, and the steps along a curved ridge shrink to nothing.
    """
    places, values, gradients = (
        np.array([getattr(plane, name) for plane in (best, *planes)])
        for name in ("position", "value", "gradient")
    )
    apart = places[None, :] - places[:, None]
    above = values[:, None] + np.einsum("id,ijd->ij", gradients, apart) - values[None, :]
    squares = (apart**2).sum(axis=2)
    bending = np.max(above / np.maximum(squares, (radius / 4) ** 2))
    return np.maximum(abs(above[1:, 0]), 3 * bending * squares[1:, 0])


def _model_minimum(
    best: Plane, planes: Sequence[Plane], walls: Sequence[Plane], radius: float
) -> tuple[Floats, float]:
    """Where the highest plane is lowest with no wall above 0, and the gain that it promises."""
    scale = radius * abs(best.gradient).sum()  # the most that can be gained
    gradients = np.array([plane.gradient for plane in planes])
    below = _depths(best, planes, radius)
    box = np.stack([-best.position / radius, (1 - best.position) / radius], axis=1).clip(-1, 1)
    rows = np.column_stack([gradients * radius / scale, -np.ones(len(planes))])
    room = below / scale
    for wall in walls:
        size = radius * abs(wall.gradient).sum() or 1.0
        rows = np.vstack([rows, [*(wall.gradient * radius / size), 0]])
        room = np.r_[room, -wall.value / size]
    rows, room = (np.nan_to_num(each).clip(-1e9, 1e9) for each in (rows, room))
    found = milp(  # with no integers; it has half of linprog's overhead
        [0] * len(box) + [1],
        constraints=LinearConstraint(rows, ub=room),
        bounds=Bounds(*np.vstack([box, [-np.inf, np.inf]]).T),
    )
    if found.x is None:
        return best.position, 0.0
    return (best.position + radius * found.x[:-1]).clip(0, 1), -found.fun * scale
