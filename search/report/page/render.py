"""Fill the Jinja templates of report.html with the results of a parameter sweep."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

import jinja2

from certifier.algorithms import BUILT_IN
from lasso_bench.benchmark.adaptive import SOLVE
from search.laws import advice, gaps
from search.laws.compat import ClassForm
from search.laws.law import BEYOND_ALLOWANCE, Law
from search.laws.names import file_stem
from search.laws.text import cost, pitfalls
from search.laws.writing import statement
from search.plotting.notation import symbol
from search.plotting.thinning import spread
from search.rates.objective import StopReason
from search.report.advice import recommendation, recommended_law, solve_or_law
from search.report.findings import Findings, SearchResults
from search.report.names import ADMM, PLAIN_ADMM, preset_label
from search.report.page import answer, formatting
from search.report.page.config_toml import to_toml
from search.report.page.mathml import typeset_rate_bound
from search.report.page.rate_table import EPS, MAX_ROWS, RateRow, shown_kappas
from search.report.page.sensitivity import FamilyMargins
from search.report.plots.catalog import FigureKind
from search.report.series import group_series
from search.report.templating import Picture, environment
from search.settings.laws import ENGINES

_STOP_REASON_TEXT: dict[str, str] = {
    StopReason.FLOOR: "met the least lower bound that was found",
    StopReason.STALLED: "stopped improving",
    StopReason.TRIALS: "ran all their trials",
}


def render_page(
    findings: Findings,
    pictures: Sequence[Picture],
    rate_tables: Sequence[Sequence[RateRow]],
    margins: Sequence[FamilyMargins] = (),
) -> str:
    """Return the HTML of a sweep's report. `rate_tables` has one table for each algorithm."""
    search = findings.search
    groups = group_series(findings)
    law = recommended_law(findings)
    opening_picture = _opening_picture(pictures, law)
    template = _environment().get_template("report.html.j2")
    return template.render(
        config=findings.config,
        config_toml=to_toml(findings.config),
        kappas=findings.config.search.kappas,
        shown_kappas=shown_kappas(findings),
        groups=groups,
        has_own_algorithm=any(group.name not in BUILT_IN for group in groups),
        opening_picture=opening_picture,
        pictures=[picture for picture in pictures if picture is not opening_picture],
        recommendation=recommendation(findings),
        recommended=law,
        rate_tables=rate_tables,
        margins=margins,
        has_presets=bool(search.baselines),
        plain_admm={
            group.name: search.baselines_by_kappa(group.name, PLAIN_ADMM) for group in groups
        },
        solve_or_law=solve_or_law(findings),
        lasso=findings.lasso,
        lasso_skipped=findings.lasso_skipped,
        law_methods={series.method_name for group in groups for series in group.series},
        **_law_variables(findings),
        **_search_variables(search),
    )


def _opening_picture(pictures: Sequence[Picture], law: Law | None) -> Picture | None:
    """Return the plot of iterations against κ, for the recommended law's algorithm if any."""
    plots = [picture for picture in pictures if picture.kind == FigureKind.ITERATIONS]
    wanted = f"{FigureKind.ITERATIONS}-{file_stem(law.algorithm)}" if law else None
    return next((plot for plot in plots if plot.name == wanted), next(iter(plots), None))


def _environment() -> jinja2.Environment:
    """Return a Jinja environment with the filters, functions and constants of the sweep's page."""
    templates = environment("search.report.page")
    templates.filters.update(
        symbol=symbol,
        italic_variables=formatting.with_italic_variables,
        greek=formatting.with_greek_letters,
        iterations=formatting.iterations_text,
        regret=formatting.regret_text,
        percent=lambda share: f"{100 * share:g}%",
        spread=lambda items, count=MAX_ROWS: spread(items, count),
    )
    templates.globals.update(
        typeset_rate_bound=typeset_rate_bound,
        equations=answer.equations,
        describe_family=answer.describe_family,
        fastest_family=answer.fastest_family,
        restrictions=answer.restrictions,
        unproven_checks=answer.unproven_checks,
        preset_label=preset_label,
        error_of=statement.error,
        title_of=statement.title,
        momentum_limit=statement.limit_of_momentum,
        advice_on_m_and_l=advice.on_m_and_l,
        optimality_claim=gaps.claim,
        cost=cost,
        pitfalls=pitfalls,
        in_m_and_l=ClassForm.IN_M_AND_L,
        beyond_allowance=BEYOND_ALLOWANCE,
        stop_reason_text=_STOP_REASON_TEXT,
        admm_name=ADMM,
        solve_name=SOLVE,
        eps=EPS,
        inf=math.inf,
    )
    return templates


def _law_variables(findings: Findings) -> dict[str, Any]:
    """Return the template variables that describe the fitted formulas."""
    fitted: list[Law] = list(findings.laws or ())
    engines = [law.engine for law in fitted if law.engine in ENGINES]
    return {
        "laws": findings.laws,
        "fitted_laws": fitted,
        "theorems": [law.theorem for law in fitted if law.theorem],
        "laws_without_theorem": [law for law in fitted if law.formulas and not law.theorem],
        "row_only_tables": [
            law for law in fitted if not law.premises.classes.rows_cover_smaller_kappas
        ],
        "has_mirrored_points": any(point.mirrored for law in fitted for point in law.points),
        "engine": engines[0] if engines else None,
    }


def _search_variables(search: SearchResults) -> dict[str, Any]:
    """Return the template variables that describe the Optuna studies."""
    proposers: Counter[str] = Counter()
    for records in search.records.values():
        proposers.update(record.proposer for record in records)
    certificates = [point.certificate for point in search.best if point.certificate]
    return {
        "trial_counts": [point.trials for point in search.best],
        "stop_reasons": Counter(search.ended.values()),
        "proposers": proposers,
        "example_certificate": certificates[-1] if certificates else None,
    }
