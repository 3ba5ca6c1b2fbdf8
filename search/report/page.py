"""The page: what its template is given."""

import math
from collections import Counter
from collections.abc import Sequence

from markupsafe import Markup

from certifier.algorithms import BUILT_IN
from lasso_bench.benchmark.adaptive import SOLVE
from search.laws.expression import in_user_units, to_text
from search.laws.formula import Formula
from search.laws.law import BEYOND_ALLOWANCE, Law
from search.laws.writing import statement
from search.plotting import notation
from search.plotting.thinning import spread
from search.report.advice import solve_or_law
from search.report.configuration import to_toml
from search.report.findings import Findings
from search.report.margins import Margins
from search.report.rate_table import EPS, MAX_ROWS, RateRow, shown_kappas
from search.report.series import Group, group_series
from search.report.templating import Picture, environment
from search.settings.laws import ENGINES
from search.space import Family, Fixed, Range


def render_page(
    findings: Findings,
    pictures: Sequence[Picture],
    tables: Sequence[Sequence[RateRow]],
    margins: Sequence[Margins] = (),
) -> str:
    """`tables` has the rows of rates for each group of families."""
    templates = environment()
    templates.filters.update(
        symbol=notation.symbol,
        letters=notation.with_italic_letters,
        iterations=notation.iterations_text,
        regret=notation.regret_text,
        spread=lambda items, count=MAX_ROWS: spread(items, count),
    )
    templates.globals.update(
        typeset=notation.typeset,
        in_user_units=_in_user_units,
        describe_family=_describe_family,
        fastest_family=_fastest_family,
        preset_label=notation.preset_label,
        error_of=statement.error,
        title_of=statement.title,
        momentum_limit=statement.limit_of_momentum,
        inf=math.inf,
    )
    best, groups = findings.search.best, group_series(findings)
    return templates.get_template("report.html.j2").render(
        config=findings.config,
        kappas=findings.config.search.kappas,
        shown_kappas=shown_kappas(findings),
        tables=tables,
        margins=margins,
        solve_or_law=solve_or_law(findings),
        solve_name=SOLVE,
        bounds_advice=statement.BOUNDS,
        eps=EPS,
        groups=groups,
        laws=findings.laws,
        theorems=[law.theorem for law in findings.laws or () if law.theorem],
        has_presets=bool(findings.search.baselines),
        plain=lambda group: findings.search.baseline(group.algorithm, "admm"),
        endings=Counter(findings.search.ended.values()),
        proposers=Counter(r.proposer for rs in findings.search.records.values() for r in rs),
        trial_counts=[point.trials for point in best],
        lasso=findings.lasso,
        lasso_skipped=findings.lasso_skipped,
        pictures=pictures,
        trials=sum(point.trials for point in best),
        certificate=next((point.certificate for point in best[::-1] if point.certificate), ""),
        beyond_allowance=BEYOND_ALLOWANCE,
        own_algorithms=any(group.algorithm not in BUILT_IN for group in groups),
        engine=next((law.engine for law in findings.laws or () if law.engine in ENGINES), ""),
        configuration=to_toml(findings.config),
    )


def _in_user_units(law: Law, formulas: dict[str, Formula]) -> list[tuple[Markup, str]]:
    """Each formula in m and L, typeset and as plain text."""
    scaled = {
        name: in_user_units(formula.expr, law.m_powers[name])
        for name, formula in formulas.items()
        if name not in law.swept
    }
    return [(notation.typeset(e, name), f"{name} = {to_text(e)}") for name, e in scaled.items()]


def _describe_family(family: Family) -> str:
    searched = [notation.symbol(name) for name in family.ranges]
    parts = [f"{', '.join(searched) or 'nothing'} searched"]
    for name, rule in family.parameters.items():
        if isinstance(rule, Fixed):
            scale = f" κ^{rule.kappa_power:g}" if rule.kappa_power else ""
            parts.append(f"{notation.symbol(name)} held at {rule.value:g}{scale}")
        elif not isinstance(rule, Range):
            ends = f"{min(rule.values):g} to {max(rule.values):g}"
            parts.append(f"{notation.symbol(name)} is yours to choose, from {ends}")
    return "; ".join(parts)


def _fastest_family(group: Group) -> str:
    """The one whose law has the best rate at the largest κ, if laws can be compared there."""
    top = group.series[0].best[-1].problem.kappa
    rates = {
        series.family.name: check.rho
        for series in group.series
        for check in series.checks
        if not series.swept and check.kappa == top and check.rho is not None and check.rho < 1
    }
    comparable = len(rates) > 1 and len(rates) == len(group.series)
    return min(rates, key=rates.__getitem__) if comparable else ""
