"""Model how the convergence rate worsens as the parameters move away from their best values.

The model is a maximum of tangent planes to certified rates, as in a cutting-plane method. Planes
keep the kink at the optimum, which a least-squares fit to the best points cannot see.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from search.laws.evidence import FittedPoint
from search.laws.finding.constants import PiecewiseLinearLoss
from search.laws.fit_domain import FitDomain, columns
from search.laws.proving.samples import COARSE_TOL, Sample, SampleRequest, bound, certify_sample
from search.laws.tasks import MapTasks
from search.rates.floor import find_floor
from search.space import Problem, regret

_PROBED_POINTS = 5  # for a law in κ alone; three times as many for each swept parameter
_BOUNDED_KAPPAS = 7  # besides the points: the κ at which only the search ranges are enforced

# A probe's steps are shares of the search range, and its regret is a multiple of that allowed.
_FIRST_STEP = 0.1
_SMALLEST_STEP = 1e-9
_MAX_PROBE_REGRET = 4
_UNCERTIFIED_REGRET = 16.0
_MAX_PROBE_CERTIFICATIONS = 3

_FAR_KAPPAS = (1e6, 1e9)
_FAR_KAPPAS_FROM = 100.0  # they are used only for a law that is fitted up to this κ at least
_BISECTIONS = 30


class _Plane(NamedTuple):
    """The affine function offset + slopes · y, where y is the vector of searched parameters."""

    offset: float
    slopes: np.ndarray


class RegretModel:
    """A piecewise linear model of the regret of parameters near the best ones.

    There is a maximum of planes for each best point of the search, scaled so that 1 is the regret
    allowed. The model starts from rates certified around a few of the points, and learns from every
    candidate formula that is certified.
    """

    def __init__(self, domain: FitDomain, map_tasks: MapTasks) -> None:
        self._domain = domain
        self._planes: list[list[_Plane]] = [[] for _ in domain.points]

        probed = _points_to_probe(domain)
        tasks = [(domain.problem(p), p, domain.allowed_regret(p.kappa)) for p in probed]
        for point, samples in zip(probed, map_tasks(_probe_point, tasks), strict=True):
            for sample in samples:
                self.learn(domain.points.index(point), sample)

        self._far_problems = _far_problems(domain)
        far_tasks = [(far, domain.allowed_regret(far.kappa)) for far in self._far_problems]
        self._planes += map_tasks(_lower_bound_planes, far_tasks)

    def learn(self, index: int, sample: Sample) -> None:
        """Add a plane to the model of the regret around the best point number `index`.

        The plane is exact at the sample's parameters, and at most 0 at the best ones.
        """
        point = self._domain.points[index]
        names = self._domain.family.ranges
        best = np.array([point.parameters[name] for name in names])
        sampled = np.array([sample.parameters[name] for name in names])
        loss = 1.0 if sample.rho is None else regret(sample.rho, point.rho)
        slopes = np.array([sample.gradient.get(name, 0.0) for name in names]) / (1 - point.rho)
        slopes = np.nan_to_num(slopes, posinf=0, neginf=0)

        # The rate is not convex: a tangent may pass above the best point. If so, tilt it.
        step = sampled - best
        height_at_best = loss - slopes @ step
        if height_at_best > 0 and step.any():
            direction = step / np.maximum(abs(best), abs(sampled)).clip(1e-12) ** 2
            slopes = slopes + height_at_best * direction / (direction @ step)

        allowed = self._domain.allowed_regret(point.kappa)
        loss = loss / allowed
        slopes = slopes / allowed
        offset = loss - slopes @ sampled
        if not np.isfinite(offset):
            return
        # A plane that is far too high at the sample came from another local minimum.
        highest = 1.5 * loss + 0.25
        kept = [old for old in self._planes[index] if old.offset + old.slopes @ sampled <= highest]
        self._planes[index] = [*kept, _Plane(offset, slopes)]

    def as_loss(self) -> PiecewiseLinearLoss:
        """Return the model as a loss for fitting constants, with the search ranges as bounds.

        The bounds apply at the model's points, and on a coarse grid up to ten times the largest
        fitted condition number.
        """
        domain = self._domain
        search_ranges = domain.family.ranges.values()
        kappas = np.geomspace(domain.kappas[0], domain.beyond_kappa, _BOUNDED_KAPPAS).tolist()
        swept = {name: sorted(set(ends)) for name, ends in domain.swept_ranges.items()}
        grid = domain.grid(kappas, swept)
        points: Sequence[FittedPoint | Problem] = [*domain.points, *self._far_problems, *grid]
        bounds = np.array([[each.bounds(p.kappa) for each in search_ranges] for p in points])
        bounds = bounds.reshape(len(points), len(search_ranges), 2)

        indexed = [(i, plane) for i, planes in enumerate(self._planes) for plane in planes]
        if not indexed:
            indexed = [(0, _Plane(0.0, np.zeros(len(search_ranges))))]
        return PiecewiseLinearLoss(
            columns=columns(points),
            point=np.array([index for index, _ in indexed]),
            offsets=np.array([plane.offset for _, plane in indexed]),
            slopes=np.array([plane.slopes for _, plane in indexed]),
            low=bounds[..., 0],
            high=bounds[..., 1],
        )


def _points_to_probe(domain: FitDomain) -> list[FittedPoint]:
    points = domain.regression_points
    evenly_spaced = np.linspace(0, len(points) - 1, _PROBED_POINTS * 3 ** len(domain.swept))
    return [points[index] for index in np.unique(evenly_spaced.round().astype(int))]


def _probe_point(task: tuple[Problem, FittedPoint, float]) -> list[Sample]:
    """Certify the rate a little above and a little below the best value of each searched parameter.

    The task is the problem, its best point, and roughly the regret, (ρ − ρ*)/(1 − ρ*),
    that these samples should have.
    """
    problem, point, level = task
    centre = problem.position_of(point.parameters)
    samples = []
    for name, position in zip(problem.family.ranges, centre, strict=True):
        for step in (min(_FIRST_STEP, 1 - position), -min(_FIRST_STEP, position)):
            sample = _backtrack(problem, point, name, step=step, level=level)
            if sample:
                samples.append(sample)
    return samples


def _backtrack(
    problem: Problem, point: FittedPoint, name: str, *, step: float, level: float
) -> Sample | None:
    """Shrink a step in the parameter `name` from its best value, until the rate is nearly the best.

    That is when the regret, (ρ − ρ*)/(1 − ρ*), is not far above `level`. The step is a
    share of the parameter's search range. Return the certified sample there, or None if the step
    vanishes first.
    """
    search_range = problem.family.ranges[name]
    position = search_range.position_of(point.parameters[name], problem.kappa)
    tol = min(COARSE_TOL, level / 10)
    certifications = 0
    while abs(step) > _SMALLEST_STEP:
        parameters = point.parameters | {name: search_range.value_at(position + step, point.kappa)}
        if regret(bound(problem, parameters), point.rho) > 2 * level:  # no need to certify
            step /= 2
            continue
        sample = certify_sample(SampleRequest(problem, parameters, tol=tol, with_gradient=True))
        certifications += 1
        multiple = _UNCERTIFIED_REGRET
        if sample.rho is not None:
            multiple = regret(sample.rho, point.rho) / level
        if multiple < _MAX_PROBE_REGRET or certifications == _MAX_PROBE_CERTIFICATIONS:
            return sample
        step /= min(multiple, _UNCERTIFIED_REGRET) / 1.5  # aims at 1.5 times the level
    return None


def _far_problems(domain: FitDomain) -> list[Problem]:
    """Return problems at very large κ = L/m for a fit to respect, for ADMM at a fixed relaxation.

    A formula whose momentum ends a little too high costs nothing in the fitted range, and then
    diverges on ill-conditioned data. If f is strongly convex and smooth, the rate on quadratic
    problems shows that cheaply. For other algorithms and assumptions the list is empty.
    """
    family = domain.family
    has_fixed_alpha = not domain.swept and "alpha" not in family.ranges
    if family.algorithm != "a-admm" or not has_fixed_alpha or domain.kappas[-1] < _FAR_KAPPAS_FROM:
        return []
    return [Problem(family, kappa) for kappa in _FAR_KAPPAS if kappa > domain.beyond_kappa]


def _lower_bound_planes(task: tuple[Problem, float]) -> list[_Plane]:
    """Model a problem's regret by planes in its parameters, without certifying a rate.

    The task is the problem and the regret, (ρ − ρ*)/(1 − ρ*), that is allowed. The planes come
    from the rate on quadratic problems, a cheap lower bound. Each is 0 at the parameters that
    minimise that bound, and 1 where moving one parameter up or down costs the allowed regret.
    """
    problem, level = task
    floor = find_floor(problem)
    if not floor.rate < 1:
        return []
    best = problem.parameters_at(floor.position)
    planes = []
    for axis, (name, search_range) in enumerate(problem.family.ranges.items()):
        for end in (0.0, 1.0):
            inside = floor.position[axis]
            outside = end
            for _ in range(_BISECTIONS):
                middle = (inside + outside) / 2
                rate = bound(problem, best | {name: search_range.value_at(middle, problem.kappa)})
                if regret(rate, floor.rate) <= level:
                    inside = middle
                else:
                    outside = middle
            if outside != end:
                slopes = np.zeros(len(floor.position))
                slopes[axis] = 1 / (search_range.value_at(outside, problem.kappa) - best[name])
                planes.append(_Plane(offset=-slopes[axis] * best[name], slopes=slopes))
    return planes
