"""A run's findings in a few lines: for the terminal, and for the sweep's page in MLflow."""

import shlex
from pathlib import Path

from certifier.support.text import aligned, rounded_up
from search.report.advice import solve_or_law
from search.report.findings import RELAXED, Findings
from search.siblings import tracking

_SHOWN_KAPPAS = 4


def terminal_summary(findings: Findings, out: Path | None, tracking_uri: str | None) -> str:
    """`out` is None if no file was kept."""
    places = _places(findings, out) if out else {}
    if tracking_uri:
        places["Trials"] = tracking.redact(tracking_uri)
    sections = _sections(findings)
    if places:
        sections.append("\n".join(f"{what + ':':13}{where}" for what, where in places.items()))
    return "\n\n".join(sections)


def _places(findings: Findings, out: Path) -> dict[str, str]:
    folder = shlex.quote(str(out))
    places = {"Best points": str(out / "best.csv")}
    if findings.laws and findings.laws.families:
        places["Formulas"] = f"admm-tune export {folder} --format python"
    places["Trials"] = f"admm-tune ui {folder}"
    if findings.lasso or findings.lasso_skipped:
        places["Report"] = str(out / "report.html")
    return places


def markdown_summary(findings: Findings) -> str:
    """As an indented code block, which no family's name can break out of."""
    return "\n".join(f"    {line}" for line in "\n\n".join(_sections(findings)).splitlines())


def _sections(findings: Findings) -> list[str]:
    sections = [_rate_table(findings)]
    if findings.laws:
        head = "Tuning laws, for m = 1 and kappa = L/m (the exports scale them to your m and L)"
        sections.insert(0, "\n".join([head, *findings.laws.summary(), *solve_or_law(findings)]))
    if findings.lasso:
        sections.append(findings.lasso.table())
    elif findings.lasso_skipped:
        sections.append(f"The LASSO check was skipped: {findings.lasso_skipped}.")
    return sections


def _rate_table(findings: Findings) -> str:
    grid, search = findings.config.search.kappas, findings.search
    last = len(grid) - 1
    kappas = sorted({grid[round(last * (i + 1) / _SHOWN_KAPPAS)] for i in range(_SHOWN_KAPPAS)})
    rates: dict[str, dict[float, float | None]] = {}
    for point in search.best:
        problem = point.problem
        rates.setdefault(f"{problem.label}: best found", {})[problem.kappa] = point.rho
        if findings.laws and (law := findings.laws.families.get(problem.family.name)):
            for check in law.checks:
                if (check.kappa, check.swept) == (problem.kappa, problem.swept):
                    rates.setdefault(f"{problem.label}: its law", {})[check.kappa] = check.rho
    for plain in search.baselines:
        name, _, problem_class = plain.algorithm.partition("@")
        if (name, plain.preset) == ("a-admm", "admm"):
            label = f"plain ADMM ({problem_class})" if problem_class else "plain ADMM"
            rates.setdefault(label, {})[plain.kappa] = plain.rho
        elif plain.preset.startswith(RELAXED):
            rates.setdefault(plain.preset, {})[plain.kappa] = plain.rho

    rows = [["Certified rate ρ at κ =", *(f"{kappa:.4g}" for kappa in kappas)]]
    for name, by_kappa in rates.items():
        rows.append([name, *(rounded_up(r) if (r := by_kappa.get(k)) else "none" for k in kappas)])
    if floor := search.baseline("a-admm", "peaceman-rachford"):  # of the standard class only
        rows.append(
            ["floor (no tuning beats it)", *(f"{floor[k].lower_bound:.4f}" for k in kappas)]
        )
    return aligned(rows)
