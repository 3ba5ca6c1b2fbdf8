"""Build the report's table of proven rates: a row for each tuning, and a column for a few κ.

Each row also has a proven count of iterations at the largest κ.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from certifier import certify, preset
from certifier.support.text import rounded_down
from search.plotting.thinning import spread
from search.report.findings import Baseline, Findings
from search.report.names import preset_label
from search.report.page.formatting import iterations_text
from search.report.series import AlgorithmGroup, Series
from search.report.templating import rate_text
from search.settings.certifier import CertifierSettings
from search.space import Problem

EPS = 1e-4  # the factor by which a proven count of iterations cuts the error
MAX_ROWS = 60  # of a table that may be as long as the sweep
_SHOWN_KAPPAS = 5
_COUNT_TOLERANCE = 1e-3  # of the rate from which a count is proven


@dataclass(frozen=True)
class RateRow:
    """A row of the table of rates: one choice of parameters, with its proven rate at a few κ."""

    label: str
    cells: Sequence[str]  # the rates, as text
    iterations_per_decade: str  # at the largest κ
    proven_count: int | None = None  # of iterations that cut the error by EPS, at the largest κ
    is_law: bool = False


def shown_kappas(findings: Findings) -> list[float]:
    """Return the few condition numbers that get a column in the report's table of rates.

    κ = 1 gets one only if it is the only one.
    """
    kappas = findings.config.search.kappas
    above_one = [kappa for kappa in kappas if kappa > 1]
    return spread(above_one or kappas, _SHOWN_KAPPAS)


def rate_rows(group: AlgorithmGroup, findings: Findings) -> list[RateRow]:
    """Return the rows of the report's table of rates for one algorithm.

    They are the sweep's results, the known tunings, and the rate that no parameters beat.
    """
    kappas = shown_kappas(findings)
    settings = findings.config.certifier
    rows = []
    for series in spread(group.series, MAX_ROWS):
        rows += _family_rows(series, kappas, settings)

    problem = group.series[0].at_largest_kappa.problem
    presets = findings.search.baselines_by_preset(group.name)
    for name, baselines in presets.items():
        parameters = baselines[-1].parameters or preset(name, max(kappas), group.algorithm)
        rates = {baseline.kappa: baseline.rho for baseline in baselines}
        prove_count = partial(_proven_count, problem, parameters, settings)
        rows.append(_row(preset_label(group.name, name), rates, kappas, prove_count))
    if group.floor_preset in presets:
        rows.append(_floor_row(presets[group.floor_preset], kappas))
    return rows


def _family_rows(
    series: Series, kappas: Sequence[float], settings: CertifierSettings
) -> list[RateRow]:
    """Return up to three rows of rates for one search space.

    They are the rate of its formulas as proven for every κ, their rate as certified at each single
    κ, and the rate of the best parameters found.
    """
    best = series.at_largest_kappa
    rows = []
    rates: dict[float, float | None]

    theorem = series.theorem
    if theorem:
        low, high = theorem.kappa_range
        rates = {kappa: theorem.rate(kappa) for kappa in kappas if low <= kappa <= high}
        prove_count: Callable[[], int | None] = partial(theorem.iterations, max(kappas), EPS)
        label = f"{series.label}: law, for every κ"
        rows.append(_row(label, rates, kappas, prove_count, is_law=True))

    checks = series.checks
    if checks:
        rates = {check.kappa: check.rho for check in checks}
        prove_count = partial(_proven_count, best.problem, checks[-1].parameters, settings)
        label = f"{series.label}: law, at that κ"
        rows.append(_row(label, rates, kappas, prove_count, is_law=True))

    rates = {point.problem.kappa: point.rho for point in series.best}
    prove_count = partial(_proven_count, best.problem, best.parameters, settings)
    rows.append(_row(f"{series.label}: best found", rates, kappas, prove_count))
    return rows


def _row(
    label: str,
    rates: Mapping[float, float | None],
    kappas: Sequence[float],
    prove_count: Callable[[], int | None],
    *,
    is_law: bool = False,
) -> RateRow:
    """Return a table row with the `rates` at the condition numbers `kappas`.

    `prove_count` gives a proven count of iterations. It is called only if the last rate is below 1.
    """
    last_rate = rates.get(max(kappas))
    return RateRow(
        label,
        cells=[rate_text(rates[kappa]) if kappa in rates else "–" for kappa in kappas],
        iterations_per_decade=iterations_text(last_rate),
        proven_count=prove_count() if last_rate and last_rate < 1 else None,
        is_law=is_law,
    )


def _floor_row(baselines: Sequence[Baseline], kappas: Sequence[float]) -> RateRow:
    """Return the row of the rate that no parameters beat.

    That rate is a lower bound, so it is rounded down, as are its iterations.
    """
    floor = {baseline.kappa: baseline.lower_bound for baseline in baselines}
    cells = [rounded_down(floor[kappa]) for kappa in kappas]
    return RateRow("floor", cells, iterations_text(floor[max(kappas)], math.floor))


def _proven_count(
    problem: Problem, parameters: Mapping[str, float], settings: CertifierSettings
) -> int | None:
    """Return a number of iterations that is proven to cut the error by EPS, or None if none is.

    Only the certifier's method "lifted" proves counts, so the method in `settings` is not used.
    """
    result = certify(
        problem.kappa,
        algorithm=problem.family.algorithm,
        parameters=parameters,
        order=max(1, settings.order),
        solver=settings.solver,
        tol=_COUNT_TOLERANCE,
        eps=EPS,
    )
    return result.iterations
