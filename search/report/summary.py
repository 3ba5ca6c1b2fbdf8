"""Summarise a parameter sweep, for the terminal and for its page in MLflow."""

import shlex
from pathlib import Path

from certifier import get_algorithm
from certifier.support.summary import Paragraph, Summary
from certifier.support.text import aligned, exact_text, rounded_down, rounded_up
from search.laws.compat import ClassForm
from search.laws.law import Law
from search.laws.text import EASY_PROBLEMS, cost, missed_target, pitfalls
from search.report.advice import (
    kappas_without_gain,
    kappas_without_rate,
    recommendation,
    recommended_law,
    solve_or_law,
)
from search.report.findings import Baseline, Findings
from search.report.names import ADMM, PEACEMAN_RACHFORD, PLAIN_ADMM, is_admm
from search.report.page.answer import equations
from search.siblings import tracking

_SHOWN_KAPPAS = 4
_KAPPAS_IN_BRIEF = 3


def sweep_summary(
    findings: Findings, out: Path | None = None, tracking_uri: str | None = None
) -> Summary:
    """Return what `admm-tune run` prints. `out` is the output folder, if any file was kept."""
    law = recommended_law(findings)
    answer = _law_paragraphs(law) if law else []
    alternative = solve_or_law(findings, with_momentum=False)
    if alternative:
        answer.append(Paragraph("Or:", " ".join(alternative)))
    return Summary(
        advice=recommendation(findings),
        answer=answer,
        caption=_caption(findings),
        table=_main_table(findings),
        warnings=_warnings(findings, law),
        details=_sections(findings),
        commands=_commands(findings, out, tracking_uri),
    )


def _law_paragraphs(law: Law) -> list[Paragraph]:
    """Return a law's formulas in the user's m and L, and what is proven of them."""
    paragraphs = []
    if law.formulas:
        formulas = ", ".join(equation.text for equation in equations(law, law.formulas))
        paragraphs.append(Paragraph("Formulas:", formulas))
    if law.algorithm == ADMM:
        paragraphs.append(Paragraph("", "The penalty is 1/nu1, and nu2 is the momentum."))
    classes = f"where {law.premises.functions}"
    if law.theorem:
        low, high = map(exact_text, law.theorem.kappa_range)
        is_ratio = law.premises.classes.form is ClassForm.IN_M_AND_L
        kappa = "kappa = L/m" if is_ratio else "kappa"
        text = f"a linear rate for every {kappa} from {low} to {high}, {classes}"
    elif law.formulas:
        text = f"a rate at sample values of kappa only, {classes}"
    else:
        text = f"the rate of each row, {classes}"
    return [*paragraphs, Paragraph("Proven:", text)]


def _warnings(findings: Findings, law: Law | None) -> list[str]:
    """Return what the user of the recommended law must know, and which families have no law."""
    warnings = []
    unproven = kappas_without_rate(findings)
    if unproven:
        warnings.append(f"no rate below 1 was proven at {_kappas_text(unproven)}")
    if law:
        slower = [kappa for kappa in kappas_without_gain(findings, law) if kappa not in unproven]
        if slower:
            warnings.append(f"plain ADMM has a better proven rate at {_kappas_text(slower)}")
        warnings += pitfalls(law)
        if law.unproven and law.formulas:
            warnings.append(f"no rate is proven between the samples: {law.unproven}")
        if law.no_optimality:
            warnings.append(f"the law is not proven to be the best: {law.no_optimality}")
        if not law.target_met:
            of_formulas = f"; the formulas need {cost(law.extra_iterations())}"
            warnings.append(missed_target(law) + (of_formulas if law.formulas else ""))
        if law.practice and not law.practice.is_safe:
            warnings.append("on some data this law is slower than plain ADMM")
        elif law.practice:
            warnings.append(EASY_PROBLEMS)
    if findings.laws:
        warnings += [f"{name} has no law: {why}" for name, why in findings.laws.skipped.items()]
    return warnings


def _kappas_text(kappas: list[float]) -> str:
    if len(kappas) == 1:
        return f"κ = {kappas[0]:.4g}"
    return f"{len(kappas)} values of κ, from {kappas[0]:.4g} to {kappas[-1]:.4g}"


def _commands(findings: Findings, out: Path | None, tracking_uri: str | None) -> list[Paragraph]:
    """Return the command or the file that shows each kind of result."""
    commands = []
    law = recommended_law(findings)
    folder = shlex.quote(str(out))
    if out and law:
        commands.append(
            Paragraph("Export:", f"admm-tune export {folder} --format python > tune.py")
        )
    elif out:
        commands.append(Paragraph("Points:", str(out / "best.csv")))
    if tracking_uri:
        commands.append(Paragraph("Trials:", tracking.redact(tracking_uri)))
    elif out:
        commands.append(Paragraph("Trials:", f"admm-tune ui {folder}"))
    if out and (findings.lasso or findings.lasso_skipped):
        commands.append(Paragraph("Details:", str(out / "report.html")))
    return commands


def _caption(findings: Findings) -> str:
    caption = "Proven rates (lower is faster)"
    if any(law.practice for law in findings.laws or ()):
        caption += ", and iterations on the LASSO problems as a share of plain ADMM's"
    return caption


def _main_table(findings: Findings) -> list[list[str]]:
    """Return a row for each law, or else for the best points, and for the usual tunings."""
    kappas = _shown_kappas(findings.config.search.kappas)[-_KAPPAS_IN_BRIEF:]
    practices = {law.family: law.practice for law in findings.laws or () if law.practice}
    digits = 4 if len({f"{kappa:.4g}" for kappa in kappas}) == len(kappas) else 10
    rows = [["", *(f"κ = {kappa:.{digits}g}" for kappa in kappas), "mean", "worst"]]
    for label, rates in _rates_by_label(findings, in_brief=True).items():
        shares = ["", ""]
        practice = practices.get(label)
        if practice:
            shares = [practice.share_text(practice.mean), practice.share_text(practice.worst)]
        rows.append([label, *(_rate_cell(rates.get(kappa)) for kappa in kappas), *shares])
    rows += [[*row, "", ""] for row in _floor_rows(findings, kappas)]
    return rows if practices else [row[:-2] for row in rows]


def _sections(findings: Findings) -> list[str]:
    """Return the details, as paragraphs: the fitted formulas, the rates and the LASSO benchmark."""
    sections = []
    if findings.laws:
        head = "Tuning laws, for m = 1 and kappa = L/m"
        if all(law.premises.scaling != "none" for law in findings.laws):
            head += " (the exports scale them to your m and L)"
        sections.append("\n".join([head, *findings.laws.summary(), *solve_or_law(findings)]))
    sections.append(_rate_table(findings))
    if findings.lasso:
        sections.append(findings.lasso.table())
    elif findings.lasso_skipped:
        sections.append(f"The LASSO check was skipped: {findings.lasso_skipped}.")
    return sections


def _rate_table(findings: Findings) -> str:
    """Return a text table of the sweep's proven rates and plain ADMM's, at a few κ = L/m."""
    kappas = _shown_kappas(findings.config.search.kappas)
    rows = [["Proven rate at κ =", *(f"{kappa:.4g}" for kappa in kappas)]]
    for label, rates in _rates_by_label(findings).items():
        rows.append([label, *(_rate_cell(rates.get(kappa)) for kappa in kappas)])
    return aligned(rows + _floor_rows(findings, kappas))


def _floor_rows(findings: Findings, kappas: list[float]) -> list[list[str]]:
    """Return a row with the rate that no tuning of ADMM beats, if the sweep has that class."""
    floor = findings.search.baselines_by_kappa(ADMM, PEACEMAN_RACHFORD)
    if not floor:
        return []
    return [[_floor_label(findings), *(rounded_down(floor[kappa].lower_bound) for kappa in kappas)]]


def _floor_label(findings: Findings) -> str:
    """Return the label of the rate that ADMM cannot beat, which other rows of the table may."""
    algorithms = {get_algorithm(family.algorithm).name for family in findings.config.families}
    if algorithms == {ADMM}:
        return "floor (no tuning with ν2 ≥ 0 beats it)"
    return f"floor (only for {ADMM} in the standard class, ν2 ≥ 0)"


def _shown_kappas(grid: list[float]) -> list[float]:
    """Return the condition numbers at the end of each quarter of the grid."""
    last = len(grid) - 1
    indices = {round(last * step / _SHOWN_KAPPAS) for step in range(1, _SHOWN_KAPPAS + 1)}
    return [grid[index] for index in sorted(indices)]


def _rate_cell(rho: float | None) -> str:
    return rounded_up(rho) if rho else "none"


def _rates_by_label(
    findings: Findings, in_brief: bool = False
) -> dict[str, dict[float, float | None]]:
    """Return the proven rate at each κ for every row of a table, by the row's label.

    `in_brief` leaves out the best points of a family that has formulas.
    """
    rates: dict[str, dict[float, float | None]] = {}
    for point in findings.search.best:
        problem = point.problem
        law = findings.law_of(problem.family.name)
        if not (in_brief and law and law.formulas):
            rates.setdefault(f"{problem.label}: best found", {})[problem.kappa] = point.rho
        if not law:
            continue
        label_of_law = problem.label if in_brief else f"{problem.label}: its law"
        for check in law.checks:
            if check.kappa == problem.kappa and check.swept == problem.swept:
                rates.setdefault(label_of_law, {})[check.kappa] = check.rho
    for baseline in findings.search.baselines:
        label = _baseline_label(baseline)
        if label is not None:
            rates.setdefault(label, {})[baseline.kappa] = baseline.rho
    return rates


def _baseline_label(baseline: Baseline) -> str | None:
    """Return the summary's label for plain or relaxed ADMM, and None for any other known tuning."""
    if baseline.is_relaxed_admm:
        label = baseline.preset
    elif is_admm(baseline.algorithm) and baseline.preset == PLAIN_ADMM:
        label = "plain ADMM"
    else:
        return None
    if baseline.algorithm == ADMM:
        return label
    return f"{label} ({get_algorithm(baseline.algorithm).problem_class})"
