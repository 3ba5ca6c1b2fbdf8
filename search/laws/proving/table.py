"""Build a lookup table of parameters with a proven rate for every κ up to its last row.

Finitely many rows suffice, because a certificate for one κ covers all smaller κ too, if the
functions' classes grow with κ.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from decimal import ROUND_CEILING, Context

from search.laws.evidence import TableRow
from search.laws.names import certificate_path
from search.laws.proving.samples import COARSE_TOL, Sample, SampleRequest, certify_sample
from search.laws.tasks import MapTasks
from search.space import BestPoint, regret

_DIGITS = 5  # significant, of κ; a parameter gets one more for each leading 9 of the rate
_MAX_ROUNDING_REGRET = 0.01


def build_table(
    points: Sequence[BestPoint], map_tasks: MapTasks
) -> tuple[list[TableRow], dict[str, str]]:
    """Build a lookup table with a proven row for the best parameters at each condition number κ.

    Return the rows, and their certificates' texts by path. The rows are sorted by any other inputs
    (the swept values) and then by κ. A point that cannot be certified to converge gets no row.
    """
    points = sorted(points, key=lambda p: (sorted(p.problem.swept.items()), p.problem.kappa))
    rows = []
    certificates = {}
    previous_best: dict[tuple[float, ...], float] = {}  # the last row's rate, by swept values
    for point, (kappa, sample) in zip(points, map_tasks(_certify_row, points), strict=True):
        best_rho = point.rho or 0.0
        setting = tuple(point.problem.swept.values())
        previous_best.setdefault(setting, best_rho)
        if sample.rho is None or sample.rho >= 1:
            continue
        row = TableRow(
            kappa=kappa,
            swept=dict(point.problem.swept),
            parameters=sample.parameters,
            rho=sample.rho,
            regret=max(0.0, regret(sample.rho, min(previous_best[setting], best_rho))),
            certificate=certificate_path(point.problem.family.name, kappa, sample.certificate),
        )
        rows.append(row)
        certificates[row.certificate] = sample.certificate
        previous_best[setting] = best_rho
    return rows, certificates


def _certify_row(point: BestPoint) -> tuple[float, Sample]:
    """Round a best point's κ and parameters and certify them. Return that κ and the result.

    Rounding comes first, so that the printed numbers are the proven ones. If it harms the rate,
    all digits are kept.
    """
    problem = point.problem
    best_rho = point.rho or 0.0
    kappa = float(Context(_DIGITS, ROUND_CEILING).create_decimal(repr(float(problem.kappa))))
    digits = _DIGITS + math.floor(-math.log10(1 - best_rho))
    exact = {name: float(value) for name, value in point.parameters.items()}
    rounded = exact | {name: float(f"{exact[name]:.{digits}g}") for name in problem.family.ranges}
    sample = certify_sample(SampleRequest(replace(problem, kappa=kappa), rounded, tol=COARSE_TOL))
    if sample.rho is not None and regret(sample.rho, best_rho) < _MAX_ROUNDING_REGRET:
        return kappa, sample
    return problem.kappa, certify_sample(SampleRequest(problem, exact, tol=COARSE_TOL))
