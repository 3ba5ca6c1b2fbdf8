"""The last digits: cutting planes in a trust region.

The optimum lies on kinked ridges, where samplers that only rank points crawl. Each certified
trial comes with a gradient, and the largest of the planes that they span models the kinks. The
lower bound adds planes that cost no SDP.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linprog

from certifier.floats import Floats
from search.rates.objective import Outcome
from search.rates.floor import bound_at
from search.space import Problem

_FIRST_RADIUS, _LARGEST_RADIUS, _SMALLEST_RADIUS = 0.05, 0.25, 1e-6
_BOUND_ROUNDS = 8


@dataclass(frozen=True)
class Plane:
    """A rate and its gradient at a position in the unit cube."""

    position: Floats
    rate: float
    gradient: Floats

    @classmethod
    def of(cls, problem: Problem, position: Floats, outcome: Outcome) -> "Plane | None":
        if outcome.rho is None or outcome.gradient is None:
            return None
        ranges = zip(problem.family.ranges.items(), position, strict=True)
        gradient = [
            outcome.gradient[name] * r.stretch(at, problem.kappa) for (name, r), at in ranges
        ]
        return cls(position, outcome.rho, np.array(gradient))


class Polisher:
    """Tell it every certified trial, and ask it for the next step from the best."""

    def __init__(self, problem: Problem, tol: float) -> None:
        self.problem, self.tol = problem, tol
        self.planes: list[Plane] = []
        self.best: Plane | None = None
        self.radius = _FIRST_RADIUS

    def tell(self, position: Floats, outcome: Outcome, was_step: bool) -> None:
        plane, best = Plane.of(self.problem, position, outcome), self.best
        if plane:
            self.planes.append(plane)
        improved = plane is not None and (best is None or plane.rate < best.rate)
        if was_step and best:
            length = float(abs(position - best.position).max())
            if improved:
                self.radius = min(max(self.radius, 2 * length), _LARGEST_RADIUS)
            else:
                self.radius = min(self.radius, max(0.6 * length, 0.3 * self.radius))
        elif improved:
            self.radius = _FIRST_RADIUS
        if improved:
            self.best = plane

    def reached(self, floor: float) -> bool:
        return self.best is not None and self.best.rate - floor <= 2 * self.tol * abs(1 - floor)

    def step(self) -> Floats | None:
        """The next position to try; None if the model promises no gain worth a solve."""
        best = self.best
        if best is None or not len(best.position):
            return None
        scale = max(abs(1 - best.rate), 1e-9)
        radius, bounds = self.radius, list[Plane]()
        while radius > _SMALLEST_RADIUS:
            near = [p for p in self.planes if abs(p.position - best.position).max() < 3 * radius]
            for _ in range(_BOUND_ROUNDS):
                position, gain = _model_minimum(best, near + bounds, radius, scale)
                if gain < 2 * self.tol:
                    break
                bound = bound_at(self.problem, position)
                if bound < best.rate - scale * max(0.7 * gain, self.tol):
                    return position
                bounds.append(self._bound_plane(position, bound))
            if gain < 2 * self.tol and len(near) == 1 and not bounds:
                break
            # Distant planes of a function that is not convex can hide a gain nearby.
            radius, bounds = radius / 4, []
        return None

    def _bound_plane(self, position: Floats, bound: float) -> Plane:
        steps = np.where(position > 0.5, -1e-7, 1e-7)
        moved = [bound_at(self.problem, position + step) for step in np.diag(steps)]
        return Plane(position, bound, (np.array(moved) - bound) / steps)


def _model_minimum(
    best: Plane, planes: Sequence[Plane], radius: float, scale: float
) -> tuple[Floats, float]:
    """Where the highest plane is lowest, and the gain there as a share of `scale`."""
    gradients = np.array([plane.gradient for plane in planes])
    at_best = np.array([p.rate + p.gradient @ (best.position - p.position) for p in planes])
    # A plane that passes above the best point is mirrored below it.
    below = abs(best.rate - at_best)
    box = np.stack([-best.position / radius, (1 - best.position) / radius], axis=1).clip(-1, 1)
    found = linprog(
        c=[0] * len(box) + [1],
        A_ub=np.column_stack([gradients * radius / scale, -np.ones(len(planes))]).clip(-1e9, 1e9),
        b_ub=below / scale,
        bounds=[*box, (None, None)],
    )
    if found.x is None:
        return best.position, 0.0
    return (best.position + radius * found.x[:-1]).clip(0, 1), -found.fun
