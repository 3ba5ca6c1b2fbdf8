"""Certifying a law at the fitted points, between them, and beyond them."""

import math
from collections.abc import Mapping, Sequence

from search.laws import survey
from search.laws.engines.base import MapTasks
from search.laws.formula import Formula
from search.laws.landscape import Landscape
from search.laws.law import CheckedPoint, FittedPoint, Kind
from search.laws.store import certificate_path
from search.optimum import find_optimum
from search.space import BestPoint, Problem

Checks = list[tuple[CheckedPoint, str]]  # each with the text of its certificate


class Checker:
    """Knows the best rate at every point of a check, having searched the new ones."""

    def __init__(self, landscape: Landscape, map_tasks: MapTasks) -> None:
        self._landscape, self._map = landscape, map_tasks
        region, family = landscape.region, landscape.family
        between = region.between(landscape.target_from, landscape.settings.between_checks)
        tasks = [(new, _starts(new, landscape.points)) for new in [*between, *region.beyond()]]
        found: list[BestPoint] = map_tasks(_optimum, tasks)
        self.best: dict[Kind, list[BestPoint]] = {
            "fitted": [
                BestPoint(Problem(family, p.kappa, p.swept), p.parameters, p.rho, 0.0)
                for p in landscape.points
            ],
            "between": found[: len(between)],
            "beyond": found[len(between) :],
        }

    def references(self, kind: Kind) -> list[tuple[Problem, float | None]]:
        """Each point with its best rate; None where nothing is known to converge."""
        return [(best.problem, best.rho if converges(best) else None) for best in self.best[kind]]

    def check(
        self, formulas: Mapping[str, Formula], kind: Kind
    ) -> tuple[Checks, list[survey.Sample]]:
        references, algorithm = self.references(kind), self._landscape.portable
        requests = [
            (algorithm, at.kappa, {name: f(at.kappa, **at.swept) for name, f in formulas.items()})
            for at, _ in references
        ]
        samples: list[survey.Sample] = self._map(survey.sample, requests)
        checks = []
        for (at, best), found in zip(references, samples, strict=True):
            text = found.certificate
            path = certificate_path(at.family.name, at.kappa, text) if text else ""
            swept, parameters = dict(at.swept), found.parameters
            checks.append(
                (CheckedPoint(kind, at.kappa, swept, parameters, found.rho, best, path), text)
            )
        return checks, samples


def converges(point: BestPoint) -> bool:
    return point.rho is not None and point.rho < 1


def _optimum(task: tuple[Problem, list[dict[str, float]]]) -> BestPoint:
    return find_optimum(*task)


def _starts(problem: Problem, points: Sequence[FittedPoint]) -> list[dict[str, float]]:
    """The two nearest best points, and their mean, each at its position in the search ranges."""

    def distance(point: FittedPoint) -> float:
        swept = sum(abs(point.swept[name] - value) for name, value in problem.swept.items())
        return abs(math.log(point.kappa / problem.kappa)) + swept

    positions = [
        Problem(problem.family, point.kappa, point.swept).position_of(point.parameters)
        for point in sorted(points, key=distance)[:2]
    ]
    mean = [sum(values) / len(values) for values in zip(*positions, strict=True)]
    return [problem.parameters_at(position) for position in [mean, *positions]]
