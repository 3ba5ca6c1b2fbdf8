"""A lookup table that is proven for every κ: a certificate covers all smaller κ too."""

import math
from collections.abc import Sequence
from decimal import ROUND_CEILING, Context

from search.laws import survey
from search.laws.engines.base import MapTasks
from search.laws.law import TableRow
from search.laws.store import certificate_path
from search.space import BestPoint, regret


def build_table(
    algorithm: survey.Portable, points: Sequence[BestPoint], map_tasks: MapTasks
) -> list[tuple[TableRow, str]]:
    """A row for each best point, with the text of its certificate; by setting, then by κ."""
    points = sorted(points, key=lambda p: (sorted(p.problem.swept.items()), p.problem.kappa))
    answers = map_tasks(_certified_row, [(algorithm, point) for point in points])
    rows = []
    last_best: dict[tuple[float, ...], float] = {}
    for point, (kappa, found) in zip(points, answers, strict=True):
        setting, family = tuple(point.problem.swept.values()), point.problem.family.name
        if point.rho is None:
            continue
        best = last_best.setdefault(setting, point.rho)
        if found.rho is not None and found.rho < 1:
            cost = max(0.0, regret(found.rho, best))
            path = certificate_path(family, kappa, found.certificate)
            row = TableRow(
                kappa, dict(point.problem.swept), found.parameters, found.rho, cost, path
            )
            rows.append((row, found.certificate))
            last_best[setting] = point.rho
    return rows


def _certified_row(task: tuple[survey.Portable, BestPoint]) -> tuple[float, survey.Sample]:
    """Numbers are shortened first and certified afterwards, so that print loses nothing."""
    algorithm, point = task
    best, family = point.rho or 0.0, point.problem.family
    kappa = float(Context(5, ROUND_CEILING).create_decimal(repr(float(point.problem.kappa))))
    digits = 5 + math.floor(-math.log10(1 - best))
    exact = {name: float(value) for name, value in point.parameters.items()}
    short = exact | {name: float(f"{exact[name]:.{digits}g}") for name in family.ranges}
    found = survey.sample((algorithm, kappa, short))
    if found.rho is not None and regret(found.rho, best) < 0.005:
        return kappa, found
    return point.problem.kappa, survey.sample((algorithm, point.problem.kappa, exact))
