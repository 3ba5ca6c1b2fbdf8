"""The page: what its template is given."""

import base64
import math
import shlex
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import jinja2
from markupsafe import Markup

from certifier import get_algorithm
from certifier.algorithms import BUILT_IN
from certifier.text import printable
from search.laws.expression import in_user_units, to_text
from search.laws.formula import Formula
from search.laws.law import BEYOND_ALLOWANCE, Law
from search.report import notation
from search.report.configuration import to_toml
from search.report.findings import Findings
from search.report.gallery import Picture
from search.report.rate_plots import FLOOR_PRESET, presets_of
from search.report.series import Group, group_series, spread
from search.settings.laws import ENGINES
from search.space import Family, Fixed, Range

_SHOWN_KAPPAS = 5
_MAX_ROWS = 60  # of a table that may be as long as the sweep


@dataclass(frozen=True)
class RateRow:
    label: str
    cells: Sequence[str]
    iterations: str  # at the largest κ
    is_ours: bool = False


def render_page(findings: Findings, pictures: Sequence[Picture]) -> str:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("search.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    templates.filters.update(
        text=printable,
        symbol=notation.symbol,
        rate=notation.rate_text,
        iterations=notation.iterations_text,
        regret=notation.regret_text,
        number=lambda value: f"{value:.4g}" if value < 1e3 else f"{value:.6g}",
        exact=lambda value: repr(float(value)).removesuffix(".0"),
        shell=lambda text: shlex.quote(printable(str(text))),
        image=_image,
        spread=lambda items, count=_MAX_ROWS: spread(items, count),
    )
    templates.globals.update(
        typeset=notation.typeset,
        in_user_units=_in_user_units,
        describe_family=_describe_family,
        rate_rows=lambda group: _rate_rows(group, findings),
        fastest_family=_fastest_family,
        preset_label=notation.preset_label,
        get_algorithm=get_algorithm,
        built_in=BUILT_IN,
        inf=math.inf,
    )
    best, groups = findings.search.best, group_series(findings)
    return templates.get_template("report.html.j2").render(
        config=findings.config,
        kappas=findings.config.search.kappas,
        shown_kappas=_shown_kappas(findings),
        groups=groups,
        laws=findings.laws,
        has_presets=bool(findings.search.baselines),
        plain=findings.search.baseline("a-admm", "admm"),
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


def _image(picture: Picture) -> dict[str, Any]:
    width, height = struct.unpack(">II", picture.png[16:24])
    source = f"data:image/png;base64,{base64.b64encode(picture.png).decode()}"
    return {"alt": picture.description, "width": width, "height": height, "src": source}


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
            scale = f" κ^{rule.kappa_power:g}" * bool(rule.kappa_power)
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


def _shown_kappas(findings: Findings) -> list[float]:
    kappas = findings.config.search.kappas
    return spread(kappas[1:] if kappas[0] == 1 < kappas[-1] else kappas, _SHOWN_KAPPAS)


def _rate_rows(group: Group, findings: Findings) -> list[RateRow]:
    kappas = _shown_kappas(findings)

    def row(label: str, rates: dict[float, float | None], is_ours: bool = False) -> RateRow:
        cells = [notation.rate_text(rates[kappa]) if kappa in rates else "–" for kappa in kappas]
        return RateRow(label, cells, notation.iterations_text(rates.get(kappas[-1])), is_ours)

    rows = []
    for series in spread(group.series, _MAX_ROWS):
        if series.checks:
            rows.append(row(f"{series.label}: law", {c.kappa: c.rho for c in series.checks}, True))
        rows.append(
            row(f"{series.label}: best found", {p.problem.kappa: p.rho for p in series.best})
        )
    presets = presets_of(group, findings.search)
    for name, baselines in presets.items():
        label = notation.preset_label(group.algorithm, name)
        rows.append(row(label, {baseline.kappa: baseline.rho for baseline in baselines}))
    if group.algorithm == "a-admm" and FLOOR_PRESET in presets:
        floor = {baseline.kappa: baseline.lower_bound for baseline in presets[FLOOR_PRESET]}
        places = {kappa: len(notation.rate_text(floor[kappa])) - 2 for kappa in kappas}
        cells = [
            f"{floor[kappa]:.{places[kappa]}f}" for kappa in kappas
        ]  # no bound: not rounded up
        rows.append(RateRow("floor", cells, notation.iterations_text(floor[kappas[-1]])))
    return rows
