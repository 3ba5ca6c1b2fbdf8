"""Choose consistently between two step sizes that have the same rate, before fitting a formula.

Duality exchanges the strong convexity m with 1/L, the inverse of the smoothness. For m = 1 and L =
κ, that takes a step size s to its mirror image 1/(κ s). A search finds either one by chance, and a
formula should not have to follow the jumps between the two.
"""

from collections.abc import Sequence
from dataclasses import replace

from certifier import get_algorithm
from search.laws.evidence import FittedPoint
from search.laws.proving.samples import COARSE_TOL, SampleRequest, bound, certify_sample
from search.laws.tasks import MapTasks
from search.space import Family, Problem, regret

_SAME_RATE = 2 * COARSE_TOL  # the regret below which a mirror image counts as equally good


def break_symmetry(
    family: Family, points: Sequence[FittedPoint], map_tasks: MapTasks
) -> list[FittedPoint]:
    """Move the best step sizes to one side of 1/√κ, so that one smooth formula can fit them.

    A step s at the condition number κ is moved by replacing it with 1/(κ s), and only if that keeps
    its certified rate. The side with the smaller steps is taken, unless the search range favours
    the other.
    """
    moved = list(points)
    for parameter in get_algorithm(family.algorithm).parameters:
        name = parameter.name
        is_searched_step = parameter.m_power == -1 and name in family.ranges
        if is_searched_step and all(point.parameters[name] > 0 for point in moved):
            moved = _move_to_one_side(family, name, moved, map_tasks)
    return moved


def _move_to_one_side(
    family: Family, name: str, points: Sequence[FittedPoint], map_tasks: MapTasks
) -> list[FittedPoint]:
    images = [_mirror_image(point, name) for point in points]
    can_move = [_is_in_search_range(family, name, image) for image in images]
    is_large = [point.parameters[name] ** 2 * point.kappa > 1 for point in points]
    # The points that cannot move decide the side, by majority.
    votes = [large for large, movable in zip(is_large, can_move, strict=True) if not movable]
    prefer_large = sum(votes) > len(votes) / 2

    requests = {}
    for index, image in enumerate(images):
        if not can_move[index] or is_large[index] == prefer_large:
            continue
        problem = Problem(family, image.kappa, image.swept)
        if regret(bound(problem, image.parameters), image.rho) < _SAME_RATE:
            requests[index] = SampleRequest(problem, image.parameters, tol=COARSE_TOL)

    moved = list(points)
    samples = map_tasks(certify_sample, list(requests.values()))
    for index, sample in zip(requests, samples, strict=True):
        if sample.rho is not None and regret(sample.rho, images[index].rho) < _SAME_RATE:
            moved[index] = images[index]
    return moved


def _mirror_image(point: FittedPoint, name: str) -> FittedPoint:
    parameters = point.parameters | {name: 1 / (point.kappa * point.parameters[name])}
    return replace(point, parameters=parameters, mirrored=True)


def _is_in_search_range(family: Family, name: str, point: FittedPoint) -> bool:
    low, high = family.ranges[name].bounds(point.kappa)
    return low <= point.parameters[name] <= high
