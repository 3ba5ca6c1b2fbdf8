"""Minimise a nonsmooth function on the unit cube by the cutting-plane method with a trust region.

The model of the function is the maximum of its tangent planes near the best point. The next point
minimises that model in a box around the best point. All distances are in the maximum norm.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from certifier.support.floats import Floats

_INITIAL_RADIUS = 0.05
_MAX_RADIUS = 0.25
_MIN_RADIUS = 1e-9
_GROWTH_AFTER_GAIN = 2  # times the length of the step
_SHRINK_AFTER_INFEASIBLE = 0.7  # times the radius
_SHRINK_AFTER_NO_GAIN = 0.6  # times the length of the step,
_STRONGEST_SHRINK = 0.3  # but no less than this times the radius
_RETRY_DIVISOR = 4  # of the radius, if the model promises no gain

_MAX_PLANES = 100
_PLANE_REACH = 3  # radii, within which a plane is part of the model
_CURVATURE_SAFETY = 3  # times the curvature that was seen, by which distant planes are lowered
# Closer points count as this many radii apart, lest they show a huge curvature or get all weight.
_MIN_PLANE_DISTANCE = 1 / 4
_MIN_CONSTRAINT_DISTANCE = 1 / 8
_MIN_CONSTRAINT_MARGIN = 0.01  # of the most that the constraint's model changes within the radius

_MAX_BOUND_CUTS = 8  # at each radius
_REQUIRED_GAIN_FRACTION = 0.7  # of the model's gain, which the lower bound must leave possible
_DIFFERENCE_STEP = 1e-7
_MAX_COEFFICIENT = 1e9  # in the linear program


@dataclass(frozen=True)
class Plane:
    """The affine function x ↦ value + gradient · (x − position)."""

    position: Floats
    value: float
    gradient: Floats


class TrustRegion:
    """The state of a cutting-plane search: the tangent planes, the best of them, and the radius.

    Call `add_trial` for every trial in order, and then `next_position`.
    """

    def __init__(self) -> None:
        self.planes: list[Plane] = []
        self.best: Plane | None = None
        self.radius = _INITIAL_RADIUS
        self._constraint_samples: dict[str, list[tuple[Floats, float]]] = {}  # positions and values

    def add_trial(
        self,
        position: Floats,
        plane: Plane | None,
        was_step: bool,
        constraints: Mapping[str, float],
    ) -> None:
        """Add a finished trial to the model, and update the best point and the radius.

        `plane` is None for a trial that was pruned, or has no value or no gradient. `was_step` says
        whether `next_position` chose the trial. It is feasible if no constraint is above 0.
        """
        if plane:
            self.planes.append(plane)
        for name, value in constraints.items():
            self._constraint_samples.setdefault(name, []).append((position, value))
        best = self.best
        is_feasible = all(value <= 0 for value in constraints.values())
        is_lowest = plane is not None and (best is None or plane.value < best.value)
        improved = is_feasible and is_lowest
        if was_step and best:
            step_length = float(abs(position - best.position).max())
            self.radius = self._radius_after_step(step_length, improved, is_feasible)
        elif improved:
            self.radius = _INITIAL_RADIUS
        if improved:
            self.best = plane

    def _radius_after_step(self, step_length: float, improved: bool, is_feasible: bool) -> float:
        if improved:
            return min(max(self.radius, _GROWTH_AFTER_GAIN * step_length), _MAX_RADIUS)
        if not is_feasible:  # only a little, as the step has shown where the constraint is
            return self.radius * _SHRINK_AFTER_INFEASIBLE
        shrunk = max(_SHRINK_AFTER_NO_GAIN * step_length, _STRONGEST_SHRINK * self.radius)
        return min(self.radius, shrunk)

    def next_position(
        self, tol: float, lower_bound: Callable[[Floats], float] | None
    ) -> Floats | None:
        """Return the next point to evaluate, or None if the model promises a gain below `tol`.

        `lower_bound`, if given, is a cheap function that lies below the objective.
        """
        best = self.best
        if best is None or not len(best.position):
            return None
        distances = np.array([abs(plane.position - best.position).max() for plane in self.planes])
        nearest = np.argsort(distances, kind="stable")[:_MAX_PLANES]
        radius = self.radius
        while radius > _MIN_RADIUS and _max_change(best, radius) >= tol:
            reach = _PLANE_REACH * radius
            planes = [self.planes[index] for index in nearest if distances[index] < reach]
            constraints = self._constraint_models(best.position, radius)
            position = _promising_position(
                best, planes, constraints, radius=radius, tol=tol, lower_bound=lower_bound
            )
            if position is not None:
                return position
            # Distant planes of a function that is not convex can hide a gain nearby.
            radius = radius / _RETRY_DIVISOR
        return None

    def _constraint_models(self, centre: Floats, radius: float) -> list[Plane]:
        models = []
        for samples in self._constraint_samples.values():
            model = _fit_constraint(centre, samples, radius)
            if model:
                models.append(model)
        return models


def _max_change(plane: Plane, radius: float) -> float:
    """Return the most that a plane rises or falls within a box of this radius."""
    return radius * abs(plane.gradient).sum()


def _promising_position(
    best: Plane,
    planes: Sequence[Plane],
    constraints: Sequence[Plane],
    *,
    radius: float,
    tol: float,
    lower_bound: Callable[[Floats], float] | None,
) -> Floats | None:
    """Return the minimiser of a cutting-plane model, or None if it would gain less than `tol`.

    If `lower_bound` rules out much of the promised gain there, the bound's tangent plane joins the
    model, which is then minimised again. After a few such cuts this gives up, and returns None.
    """
    planes = list(planes)
    for _ in range(_MAX_BOUND_CUTS):
        position, gain = _minimise_model(best, planes, constraints, radius)
        if gain < tol:
            return None
        if not lower_bound:
            return position
        bound = lower_bound(position)
        required_gain = max(_REQUIRED_GAIN_FRACTION * gain, tol / 2)
        if bound < best.value - required_gain:
            return position
        planes.append(_finite_difference_plane(lower_bound, position, bound))
    return None


def _fit_constraint(
    centre: Floats, samples: Sequence[tuple[Floats, float]], radius: float
) -> Plane | None:
    """Return a cautious linear model of a constraint c(x) ≤ 0 at the centre, from samples of c.

    The gradient is a weighted least-squares fit to the nearest samples. The value is raised by a
    margin that covers their curvature within the radius. Return None unless there are finite
    samples both at the centre and elsewhere.
    """
    offsets = np.array([position - centre for position, _ in samples])
    values = np.array([value for _, value in samples])
    distances = abs(offsets).max(axis=1)
    others = np.flatnonzero((distances > 0) & np.isfinite(values))
    has_centre = not distances.all()
    centre_value = values[distances.argmin()]
    if not (len(others) and has_centre and np.isfinite(centre_value)):
        return None
    sample_count = 2 * len(centre) + 1
    near = others[np.argsort(distances[others], kind="stable")[:sample_count]]
    weights = 1 / np.maximum(distances[near], radius * _MIN_CONSTRAINT_DISTANCE) ** 2
    changes = values[near] - centre_value
    gradient, *_ = np.linalg.lstsq(offsets[near] * weights[:, None], changes * weights)
    residuals = changes - offsets[near] @ gradient
    curvature = np.max(residuals * weights, initial=0)
    margin = max(curvature * radius**2, _MIN_CONSTRAINT_MARGIN * radius * abs(gradient).sum())
    return Plane(centre, float(centre_value + margin), gradient)


def _finite_difference_plane(
    function: Callable[[Floats], float], position: Floats, value: float
) -> Plane:
    """Return a function's tangent plane at a point of the unit cube where its value is known."""
    steps = np.where(position > 0.5, -_DIFFERENCE_STEP, _DIFFERENCE_STEP)  # so as to stay inside
    nearby_values = np.array([function(position + step) for step in np.diag(steps)])
    return Plane(position, value, gradient=(nearby_values - value) / steps)


def _linearisation_errors(best: Plane, planes: Sequence[Plane], radius: float) -> Floats:
    """Return how far below the best value a cutting-plane model puts each plane at the best point.

    The planes are tangents of the objective. Where that is not convex, a plane can pass above other
    points. So a plane above the best point is mirrored below it. Each plane is also lowered with
    its squared distance, by the largest negative curvature that the planes show. Otherwise a
    distant plane would look like a kink, and the steps along a curved ridge would shrink to
    nothing.
    """
    all_planes = [best, *planes]
    positions = np.array([plane.position for plane in all_planes])
    values = np.array([plane.value for plane in all_planes])
    gradients = np.array([plane.gradient for plane in all_planes])
    # In these arrays, [i, j] is about plane i at the position of plane j.
    offsets = positions[None, :] - positions[:, None]
    overshoots = values[:, None] + np.einsum("id,ijd->ij", gradients, offsets) - values[None, :]
    squared_distances = (offsets**2).sum(axis=2)
    min_squared_distance = (radius * _MIN_PLANE_DISTANCE) ** 2
    curvature = np.max(overshoots / np.maximum(squared_distances, min_squared_distance))
    planes_at_best = np.s_[1:, 0]
    return np.maximum(
        abs(overshoots[planes_at_best]),
        _CURVATURE_SAFETY * curvature * squared_distances[planes_at_best],
    )


def _minimise_model(
    best: Plane, planes: Sequence[Plane], constraints: Sequence[Plane], radius: float
) -> tuple[Floats, float]:
    """Return the point where the highest plane is lowest, and the gain that the model predicts.

    The point lies in the unit cube, within `radius` of the best point, and where no plane in
    `constraints` is above 0. It solves a linear program in the step d and the height t,

        minimise t  subject to  gradientᵢ · d − errorᵢ ≤ t  for each plane i,

    where errorᵢ is the plane's depth below the best value. The solver sees d in units of the
    radius, and t in units of the largest possible gain.
    """
    max_gain = _max_change(best, radius)
    gradients = np.array([plane.gradient for plane in planes])
    rows = np.column_stack([gradients * radius / max_gain, -np.ones(len(planes))])
    upper_limits = _linearisation_errors(best, planes, radius) / max_gain
    for constraint in constraints:
        scale = _max_change(constraint, radius) or 1.0
        row = np.append(constraint.gradient * radius / scale, 0)
        rows = np.vstack([rows, row])
        upper_limits = np.append(upper_limits, -constraint.value / scale)
    min_step = (-best.position / radius).clip(-1, 1)
    max_step = ((1 - best.position) / radius).clip(-1, 1)
    cost = [0] * len(best.position) + [1]
    solution = milp(  # with no integers; it has half of linprog's overhead
        cost,
        constraints=LinearConstraint(_clip_coefficients(rows), ub=_clip_coefficients(upper_limits)),
        bounds=Bounds(np.append(min_step, -np.inf), np.append(max_step, np.inf)),
    )
    if solution.x is None:
        return best.position, 0.0
    step = solution.x[: len(best.position)]
    return (best.position + radius * step).clip(0, 1), -solution.fun * max_gain


def _clip_coefficients(array: Floats) -> Floats:
    return np.nan_to_num(array).clip(-_MAX_COEFFICIENT, _MAX_COEFFICIENT)
