"""A model of the regret around each best point: the tangent planes of certified rates.

Planes keep the kink at the optimum, which a least-squares fit to the best points cannot see.
"""

from collections.abc import Sequence

import numpy as np

from search.laws.evidence import FittedPoint
from search.laws.finding.constants import Planes
from search.laws.fit_domain import MapTasks, Scope, columns
from search.laws.proving.samples import COARSE, Request, Sample, bound, sample
from search.rates.floor import find_floor
from search.space import Problem, regret

_PROBED = 5  # best points of a law in κ alone; thrice as many for each swept parameter
_FAR_KAPPAS, _FAR_FROM = (1e6, 1e9), 100.0  # for a law that is fitted up to the second at least


class RegretModel:
    """It starts from probes around a few points, and learns from every law that is certified."""

    def __init__(self, scope: Scope, map_tasks: MapTasks) -> None:
        self._scope = scope
        self._planes: list[list[tuple[float, np.ndarray]]] = [[] for _ in scope.points]
        spots = np.linspace(0, len(scope.regressed) - 1, _PROBED * 3 ** len(scope.swept))
        probed = [scope.regressed[index] for index in np.unique(spots.round().astype(int))]
        tasks = [(scope.problem(point), point, scope.allowed(point.kappa)) for point in probed]
        for point, samples in zip(probed, map_tasks(_probe, tasks), strict=True):
            for found in samples:
                self.learn(scope.points.index(point), found)
        self._far = _far_problems(scope)
        self._planes += map_tasks(_far_planes, [(at, scope.allowed(at.kappa)) for at in self._far])

    def learn(self, index: int, found: Sample) -> None:
        """Add the plane that is exact at the sample, and at most 0 at the best point."""
        point, ranges = self._scope.points[index], self._scope.family.ranges
        best, there = (
            np.array([p[n] for n in ranges]) for p in (point.parameters, found.parameters)
        )
        loss = 1.0 if found.rho is None else regret(found.rho, point.rho)
        slopes = np.array([found.gradient.get(name, 0.0) for name in ranges]) / (1 - point.rho)
        slopes, step = np.nan_to_num(slopes, posinf=0, neginf=0), there - best
        # The rate is not convex: a tangent may pass above the best point. If so, tilt it.
        if (excess := loss - slopes @ step) > 0 and step.any():
            direction = step / np.maximum(abs(best), abs(there)).clip(1e-12) ** 2
            slopes = slopes + excess * direction / (direction @ step)
        allowed = self._scope.allowed(point.kappa)
        loss, slopes = loss / allowed, slopes / allowed
        if np.isfinite(offset := loss - slopes @ there):
            # A plane that is far too high here came from another valley.
            planes = [(a, b) for a, b in self._planes[index] if a + b @ there <= 1.5 * loss + 0.25]
            self._planes[index] = [*planes, (offset, slopes)]

    def planes(self) -> Planes:
        """With the search ranges as bounds, at the points and up to a decade beyond."""
        scope, rules = self._scope, self._scope.family.ranges.values()
        ends = {name: sorted({values[0], values[-1]}) for name, values in scope.swept.items()}
        outline = scope.grid(np.geomspace(scope.kappas[0], scope.reach, 7).tolist(), ends)
        places: Sequence[FittedPoint | Problem] = [*scope.points, *self._far, *outline]
        bounds = np.array([[rule.bounds(at.kappa) for rule in rules] for at in places])
        bounds = bounds.reshape(len(places), len(rules), 2)
        planes = [(index, *plane) for index, some in enumerate(self._planes) for plane in some]
        planes = planes or [(0, 0.0, np.zeros(len(rules)))]
        point, offsets, slopes = (np.array(part) for part in zip(*planes, strict=True))
        return Planes(columns(places), point, offsets, slopes, bounds[..., 0], bounds[..., 1])


def _far_problems(scope: Scope) -> list[Problem]:
    """At a fixed α, a momentum that ends a little too high costs nothing in the range, and then
    diverges on ill-conditioned data. In the standard class, the cheap lower bound shows that."""
    family, top = scope.family, scope.kappas[-1]
    if family.algorithm != "a-admm" or scope.swept or "alpha" in family.ranges or top < _FAR_FROM:
        return []
    return [Problem(family, kappa) for kappa in _FAR_KAPPAS if kappa > scope.reach]


def _far_planes(task: tuple[Problem, float]) -> list[tuple[float, np.ndarray]]:
    """Each is 0 at the least lower bound, and 1 where one parameter costs a regret of `level`."""
    problem, level = task
    floor, planes = find_floor(problem), []
    best = problem.parameters_at(floor.position)
    for axis, (name, rule) in enumerate(problem.family.ranges.items() if floor.rate < 1 else ()):
        for end in (0.0, 1.0):
            inside, outside = floor.position[axis], end
            for _ in range(30):
                middle = (inside + outside) / 2
                rate = bound(problem, best | {name: rule.value_at(middle, problem.kappa)})
                is_near = regret(rate, floor.rate) <= level
                inside, outside = (middle, outside) if is_near else (inside, middle)
            if outside != end:
                slopes = np.zeros(len(floor.position))
                slopes[axis] = 1 / (rule.value_at(outside, problem.kappa) - best[name])
                planes.append((-slopes[axis] * best[name], slopes))
    return planes


def _probe(task: tuple[Problem, FittedPoint, float]) -> list[Sample]:
    """Samples on both sides of a point along each parameter, where regret is about `level`."""
    problem, point, level = task
    centre, samples = problem.position_of(point.parameters), []
    for (name, rule), at in zip(problem.family.ranges.items(), centre, strict=True):
        for step in (min(0.1, 1 - at), -min(0.1, at)):
            certified = 0
            while abs(step) > 1e-9:
                parameters = point.parameters | {name: rule.value_at(at + step, point.kappa)}
                if regret(bound(problem, parameters), point.rho) > 2 * level:
                    step /= 2
                    continue
                found = sample(Request(problem, parameters, min(COARSE, level / 10), True))
                certified += 1
                excess = 16.0 if found.rho is None else regret(found.rho, point.rho) / level
                if excess < 4 or certified == 3:
                    samples.append(found)
                    break
                step /= min(excess, 16) / 1.5
    return samples
