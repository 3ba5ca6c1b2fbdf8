"""Best points on one side of a symmetry, so that no formula chases the jumps between two."""

from collections.abc import Sequence
from dataclasses import replace

from certifier import get_algorithm
from search.laws.evidence import FittedPoint
from search.laws.fit_domain import MapTasks
from search.laws.proving.samples import COARSE, Request, bound, sample
from search.space import Family, Problem, regret

_SAME_RATE = 2 * COARSE  # regret below which a mirror image is as good


def resolve_mirrors(
    family: Family, points: Sequence[FittedPoint], map_tasks: MapTasks
) -> list[FittedPoint]:
    """Duality exchanges m and 1/L, which takes a step size s to 1/(κ s).

    Where that keeps the rate, the side with the smaller steps is taken, unless the search range
    favours the other.
    """
    resolved = list(points)
    for name in (p.name for p in get_algorithm(family.algorithm).parameters if p.m_power == -1):
        if name not in family.ranges or any(p.parameters[name] <= 0 for p in resolved):
            continue
        rule = family.ranges[name]
        images = [_mirrored(point, name) for point in resolved]
        fits = [
            rule.bounds(p.kappa)[0] <= p.parameters[name] <= rule.bounds(p.kappa)[1] for p in images
        ]
        large = [p.parameters[name] ** 2 * p.kappa > 1 for p in resolved]
        stuck = [side for side, fit in zip(large, fits, strict=True) if not fit]
        wanted = sum(stuck) > len(stuck) / 2
        requests = {
            index: Request(problem, image.parameters, COARSE)
            for index, image in enumerate(images)
            for problem in [Problem(family, image.kappa, image.swept)]
            if fits[index]
            and large[index] != wanted
            and regret(bound(problem, image.parameters), image.rho) < _SAME_RATE
        }
        for index, found in zip(requests, map_tasks(sample, [*requests.values()]), strict=True):
            if found.rho is not None and regret(found.rho, images[index].rho) < _SAME_RATE:
                resolved[index] = images[index]
    return resolved


def _mirrored(point: FittedPoint, name: str) -> FittedPoint:
    parameters = point.parameters | {name: 1 / (point.kappa * point.parameters[name])}
    return replace(point, parameters=parameters, mirrored=True)
