"""Summarise a parameter sweep as plain text, for the terminal and for its page in MLflow."""

import shlex
from pathlib import Path

from certifier import get_algorithm
from certifier.support.text import aligned, rounded_down, rounded_up
from search.report.advice import solve_or_law
from search.report.findings import Baseline, Findings
from search.report.names import ADMM, PEACEMAN_RACHFORD, PLAIN_ADMM, is_admm
from search.siblings import tracking

_SHOWN_KAPPAS = 4
_LABEL_WIDTH = 13  # in the list of where the results are


def terminal_summary(findings: Findings, out: Path | None, tracking_uri: str | None) -> str:
    """Return the text that `admm-tune run` prints: the results, and where to find more.

    `out` is the output folder, or None if no file was kept.
    """
    locations = _locations(findings, out) if out else {}
    if tracking_uri:
        locations["Trials"] = tracking.redact(tracking_uri)
    sections = _sections(findings)
    if locations:
        lines = [f"{label}:".ljust(_LABEL_WIDTH) + where for label, where in locations.items()]
        sections.append("\n".join(lines))
    return "\n\n".join(sections)


def markdown_summary(findings: Findings) -> str:
    """Return a sweep's summary as a Markdown code block.

    The block is indented and not fenced, so that no name that a user chose can break out of it.
    """
    text = "\n\n".join(_sections(findings))
    return "\n".join(f"    {line}" for line in text.splitlines())


def _locations(findings: Findings, out: Path) -> dict[str, str]:
    """Return the file or the command that shows each kind of result in the folder `out`."""
    folder = shlex.quote(str(out))
    locations = {"Best points": str(out / "best.csv")}
    if findings.laws and findings.laws.families:
        locations["Formulas"] = f"admm-tune export {folder} --format python"
    locations["Trials"] = f"admm-tune ui {folder}"
    if findings.lasso or findings.lasso_skipped:
        locations["Report"] = str(out / "report.html")
    return locations


def _sections(findings: Findings) -> list[str]:
    """Return the summary's paragraphs: the fitted formulas, the rates and the LASSO benchmark."""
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
    rows = [["Certified rate ρ at κ =", *(f"{kappa:.4g}" for kappa in kappas)]]
    for label, rates in _rates_by_label(findings).items():
        rows.append([label, *(_rate_cell(rates.get(kappa)) for kappa in kappas)])
    floor = findings.search.baselines_by_kappa(ADMM, PEACEMAN_RACHFORD)
    if floor:
        cells = [rounded_down(floor[kappa].lower_bound) for kappa in kappas]
        rows.append([_floor_label(findings), *cells])
    return aligned(rows)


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


def _rates_by_label(findings: Findings) -> dict[str, dict[float, float | None]]:
    """Return the proven rate at each κ for every row of the summary's table, by the row's label."""
    rates: dict[str, dict[float, float | None]] = {}
    for point in findings.search.best:
        problem = point.problem
        rates.setdefault(f"{problem.label}: best found", {})[problem.kappa] = point.rho
        law = findings.law_of(problem.family.name)
        if not law:
            continue
        for check in law.checks:
            if check.kappa == problem.kappa and check.swept == problem.swept:
                rates.setdefault(f"{problem.label}: its law", {})[check.kappa] = check.rho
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
