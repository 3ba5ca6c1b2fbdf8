"""A lookup table that is proven for every κ: a certificate covers all smaller κ too."""

import math
from collections.abc import Sequence
from dataclasses import replace
from decimal import ROUND_CEILING, Context

from search.laws.evidence import TableRow
from search.laws.fit_domain import MapTasks
from search.laws.names import certificate_path
from search.laws.proving.samples import COARSE, Request, Sample, sample
from search.space import BestPoint, regret


def build_table(points: Sequence[BestPoint], map_tasks: MapTasks) -> list[tuple[TableRow, str]]:
    """A row for each best point, with the text of its certificate; by setting, then by κ."""
    points = sorted(points, key=lambda p: (sorted(p.problem.swept.items()), p.problem.kappa))
    rows = []
    last_best: dict[tuple[float, ...], float] = {}
    for point, (kappa, found) in zip(points, map_tasks(_certified_row, points), strict=True):
        swept, best = dict(point.problem.swept), point.rho or 0.0
        setting = tuple(swept.values())
        best_before = last_best.setdefault(setting, best)
        if found.rho is not None and found.rho < 1:
            cost = max(0.0, regret(found.rho, best_before))
            path = certificate_path(point.problem.family.name, kappa, found.certificate)
            row = TableRow(kappa, swept, found.parameters, found.rho, cost, path)
            rows.append((row, found.certificate))
            last_best[setting] = best
    return rows


def _certified_row(point: BestPoint) -> tuple[float, Sample]:
    """Numbers are shortened first and certified afterwards, so that print loses nothing."""
    best, problem = point.rho or 0.0, point.problem
    kappa = float(Context(5, ROUND_CEILING).create_decimal(repr(float(problem.kappa))))
    digits = 5 + math.floor(-math.log10(1 - best))
    exact = {name: float(value) for name, value in point.parameters.items()}
    short = exact | {name: float(f"{exact[name]:.{digits}g}") for name in problem.family.ranges}
    found = sample(Request(replace(problem, kappa=kappa), short, COARSE))
    if found.rho is not None and regret(found.rho, best) < 0.01:
        return kappa, found
    return problem.kappa, sample(Request(problem, exact, COARSE))
