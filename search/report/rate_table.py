"""The table of rates: each tuning at a few κ, with a proven count of iterations at the largest."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from certifier import certify, preset
from search.plotting import notation
from search.plotting.thinning import spread
from search.report.findings import Findings
from search.report.rate_plots import presets_of
from search.report.series import Group
from search.report.templating import rate_text
from search.settings.certifier import CertifierSettings
from search.space import Problem

EPS = 1e-4  # the factor by which a proven count of iterations cuts the error
MAX_ROWS = 60  # of a table that may be as long as the sweep
_SHOWN_KAPPAS = 5


@dataclass(frozen=True)
class RateRow:
    label: str
    cells: Sequence[str]
    iterations: str  # per decade, at the largest κ
    budget: int | None = None  # the proven count for EPS, at the largest κ
    is_ours: bool = False


def shown_kappas(findings: Findings) -> list[float]:
    kappas = findings.config.search.kappas
    if kappas[0] == 1 and len(kappas) > 1:
        kappas = kappas[1:]
    return spread(kappas, _SHOWN_KAPPAS)


def rate_rows(group: Group, findings: Findings) -> list[RateRow]:
    kappas, settings = shown_kappas(findings), findings.config.certifier
    top = kappas[-1]

    def row(
        label: str,
        rates: Mapping[float, float | None],
        budget: Callable[[], int | None],
        is_ours: bool = False,
    ) -> RateRow:
        cells = [rate_text(rates[kappa]) if kappa in rates else "–" for kappa in kappas]
        count = budget() if (rates.get(top) or 1) < 1 else None
        return RateRow(label, cells, notation.iterations_text(rates.get(top)), count, is_ours)

    rows = []
    for series in spread(group.series, MAX_ROWS):
        best, checks = series.best[-1], series.checks
        budget = partial(_budget, best.problem, settings)
        if series.law and (theorem := series.law.theorem):
            low, high = theorem.kappa_range
            proven = {kappa: theorem.rate(kappa) for kappa in kappas if low <= kappa <= high}
            label = f"{series.label}: law, for every κ"
            rows.append(row(label, proven, partial(theorem.iterations, top, EPS), True))
        if checks:
            sampled, label = {c.kappa: c.rho for c in checks}, f"{series.label}: law, at that κ"
            rows.append(row(label, sampled, partial(budget, checks[-1].parameters), True))
        found = {point.problem.kappa: point.rho for point in series.best}
        rows.append(row(f"{series.label}: best found", found, partial(budget, best.parameters)))
    presets, problem = presets_of(group, findings.search), group.series[0].best[-1].problem
    for name, baselines in presets.items():
        values = baselines[-1].parameters or preset(name, top, problem.family.algorithm)
        rates = {baseline.kappa: baseline.rho for baseline in baselines}
        label = notation.preset_label(group.algorithm, name)
        rows.append(row(label, rates, partial(_budget, problem, settings, values)))
    if group.floor_preset in presets:
        floor = {baseline.kappa: baseline.lower_bound for baseline in presets[group.floor_preset]}
        # It is no upper bound, so it is not rounded up.
        cells = [f"{floor[kappa]:.{len(rate_text(floor[kappa])) - 2}f}" for kappa in kappas]
        rows.append(RateRow("floor", cells, notation.iterations_text(floor[top])))
    return rows


def _budget(
    problem: Problem, settings: CertifierSettings, parameters: Mapping[str, float]
) -> int | None:
    """Only the lifted test proves counts, so the run's method is not used."""
    return certify(
        problem.kappa,
        algorithm=problem.family.algorithm,
        parameters=parameters,
        order=max(1, settings.order),
        solver=settings.solver,
        tol=1e-3,
        eps=EPS,
    ).iterations
