"""How the certified rate rises around each best point."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from certifier import Algorithm, certify, get_algorithm, lower_bound, rate_gradient
from certifier.errors import InputError
from search.laws.engines.base import MapTasks
from search.laws.law import FittedPoint
from search.space import Family, Problem, regret

_SAME_RATE = 1e-3  # regret below which a mirror image is as good


@dataclass(frozen=True)
class Sample:
    """The certifier's answer for some parameters."""

    parameters: dict[str, float]
    rho: float | None
    gradient: dict[str, float]  # empty if unknown
    certificate: str  # as JSON; empty if rho is None


# A built-in algorithm travels to a worker by name; a user's own carries its source.
Portable = str | Algorithm
Request = tuple[Portable, float, dict[str, float]]  # and κ, and the parameters


def sample(request: Request) -> Sample:
    algorithm, kappa, parameters = request
    try:
        result = certify(kappa=kappa, algorithm=algorithm, parameters=parameters)
    except InputError:  # outside the parameters' domain
        return Sample(parameters, None, {}, "")
    if result.rho is None or result.certificate is None:
        return Sample(parameters, None, {}, "")
    return Sample(parameters, result.rho, rate_gradient(result), result.certificate.to_json())


def bound(request: Request) -> float:
    """The cheap lower bound; infinite outside the parameters' domain."""
    algorithm, kappa, parameters = request
    try:
        return float(lower_bound(kappa, parameters, algorithm))
    except InputError:
        return np.inf


def resolve_mirrors(
    algorithm: Portable, family: Family, points: Sequence[FittedPoint], map_tasks: MapTasks
) -> list[FittedPoint]:
    """Put all points on one side of a symmetry, or a formula would chase the jumps between.

    Duality exchanges m and 1/L, which takes a step size s to 1/(κ s). Where that keeps the rate,
    the side with the smaller steps is taken, unless the search range favours the other.
    """
    resolved = list(points)
    for name in (p.name for p in get_algorithm(algorithm).parameters if p.m_power == -1):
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
            index: (algorithm, image.kappa, image.parameters)
            for index, image in enumerate(images)
            if fits[index] and large[index] != wanted
        }
        possible = [i for i, r in requests.items() if regret(bound(r), images[i].rho) < _SAME_RATE]
        answers = map_tasks(sample, [requests[index] for index in possible])
        for index, answer in zip(possible, answers, strict=True):
            if answer.rho is not None and regret(answer.rho, images[index].rho) < _SAME_RATE:
                resolved[index] = images[index]
    return resolved


def _mirrored(point: FittedPoint, name: str) -> FittedPoint:
    parameters = point.parameters | {name: 1 / (point.kappa * point.parameters[name])}
    return dataclasses.replace(point, parameters=parameters, mirrored=True)


def probe(task: tuple[Portable, Family, FittedPoint, float]) -> list[Sample]:
    """Samples on both sides of a point along each parameter, where regret is about `level`."""
    algorithm, family, point, level = task
    problem = Problem(family, point.kappa, point.swept)
    centre = problem.position_of(point.parameters)
    samples = []
    for (name, rule), at in zip(family.ranges.items(), centre, strict=True):
        for step in (min(0.1, 1 - at), -min(0.1, at)):
            certified = 0
            while abs(step) > 1e-9 and certified < 3:
                parameters = point.parameters | {name: rule.value_at(at + step, point.kappa)}
                request = algorithm, point.kappa, parameters
                if regret(bound(request), point.rho) > 2 * level:
                    step /= 2
                    continue
                found = dataclasses.replace(sample(request), certificate="")
                certified += 1
                excess = 16.0 if found.rho is None else regret(found.rho, point.rho) / level
                if excess < 4 or certified == 3:
                    samples.append(found)
                    break
                step /= min(excess, 16) / 1.5
    return samples


def plane(
    point: FittedPoint, found: Sample, widths: Mapping[str, float]
) -> tuple[float, np.ndarray]:
    """Regret as offset + slopes · parameters: exact at the sample, at most 0 at the best point."""
    best, there = (
        np.array([p[name] for name in widths]) for p in (point.parameters, found.parameters)
    )
    value = 1.0 if found.rho is None else regret(found.rho, point.rho)
    slopes = np.array([found.gradient.get(name, 0.0) for name in widths]) / (1 - point.rho)
    slopes = np.nan_to_num(slopes, posinf=0, neginf=0)
    step = there - best
    direction = step / np.array(list(widths.values())) ** 2
    # The rate is not convex: a tangent may pass above the best point. Tilt it until it does not.
    if (excess := value - slopes @ step) > 0 and step.any():
        slopes = slopes + excess * direction / (direction @ step)
    return float(value - slopes @ there), slopes


def tolerances(
    family: Family, point: FittedPoint, samples: Sequence[Sample], level: float
) -> dict[str, float]:
    """About how far each parameter alone may move for a regret of `level`."""
    widths = {}
    for name, rule in family.ranges.items():
        low, high = rule.bounds(point.kappa)
        reaches = [
            abs(found.parameters[name] - point.parameters[name])
            / max(0.5, regret(1 if found.rho is None else found.rho, point.rho) / level)
            for found in samples
            if found.parameters[name] != point.parameters[name]
        ]
        widths[name] = float(np.mean(reaches)) if reaches else high - low
    return widths
