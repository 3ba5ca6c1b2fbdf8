"""Say what to take after a sweep: which law, or adaptive ADMM, and whether to use momentum."""

from certifier.support.text import rounded_up
from lasso_bench import MethodResult
from lasso_bench.benchmark.adaptive import SOLVE
from lasso_bench.benchmark.api import NO_MOMENTUM
from search.laws.law import Law
from search.report.findings import Findings
from search.report.names import ADMM, PLAIN_ADMM, is_admm, law_method_name

_RATE_TOLERANCE = 0.01  # as a share of 1 − ρ: a law may be plain ADMM itself


def recommended_law(findings: Findings) -> Law | None:
    if not findings.laws or not findings.laws.families:
        return None
    return findings.laws.recommended()


def recommendation(findings: Findings) -> str:
    """Return the sentences with which a sweep's summary and its page begin."""
    law = recommended_law(findings)
    if law is None:
        return _without_a_law(findings)
    assert findings.laws is not None
    what = "law" if law.formulas else "lookup table"
    is_only_law = len(findings.laws.families) == 1
    name = f"this {what}" if is_only_law else f"the {what} {law.family}"
    largest = findings.config.search.kappas[-1]
    if largest in kappas_without_gain(findings, law):
        return (
            f"Do not take {name} up to κ = {largest:g}: there it has no better proven rate than "
            f"plain ADMM. {_other_ranges(findings)}"
        )
    practice = law.practice
    if practice is None:
        return f"Take {name}." if is_only_law else f"Take {name}. It has the best proven rate."
    opening = f"Take {name} only for its worst case." if practice.mean > 1 else f"Take {name}."
    if practice.unsolved:
        unsolved = f"{practice.unsolved} of {practice.cases} LASSO problems"
        return f"{opening} It refused or did not solve {unsolved}."
    return (
        f"{opening} On {practice.cases} LASSO problems it took "
        f"{practice.share_text(practice.mean)} times the iterations of plain ADMM on average, and "
        f"{practice.share_text(practice.worst)} times at worst."
    )


def kappas_without_gain(findings: Findings, law: Law) -> list[float]:
    """Return the κ of the sweep at which plain ADMM has a better proven rate than the law."""
    plain = findings.search.baselines_by_kappa(law.algorithm, PLAIN_ADMM)
    if not is_admm(law.algorithm) or law.swept:
        return []
    rates = {row.kappa: row.rho for row in law.table}
    if law.formulas:
        rates = {check.kappa: check.rho or 1 for check in law.checks}
    return [
        kappa
        for kappa, baseline in sorted(plain.items())
        if baseline.rho
        and rates.get(kappa, 1) > baseline.rho + _RATE_TOLERANCE * (1 - baseline.rho)
    ]


def kappas_without_rate(findings: Findings) -> list[float]:
    """Return the κ of the sweep at which no family has a proven rate below 1."""
    best = findings.search.best
    proven = {point.problem.kappa for point in best if point.rho is not None and point.rho < 1}
    return sorted({point.problem.kappa for point in best} - proven)


def _without_a_law(findings: Findings) -> str:
    unproven = kappas_without_rate(findings)
    if len(unproven) == len({point.problem.kappa for point in findings.search.best}):
        return (
            f"Take nothing from this sweep: no rate below 1 was proven. {_other_ranges(findings)}"
        )
    advice = "Take the parameters for your κ from best.csv"
    if unproven:
        advice += ", if their rate is below 1"
    advice += ". They are for m = 1 and L = κ."
    if findings.laws is None:
        return f"{advice} Without --stop-after, formulas are fitted to them."
    return advice


def _other_ranges(findings: Findings) -> str:
    if all(point.parameters.get("alpha", 0) >= 2 for point in findings.search.best):
        return "Try a relaxation α below 2, with a new --out folder."
    return "Try other ranges or another class, with a new --out folder."


def solve_or_law(findings: Findings, with_momentum: bool = True) -> list[str]:
    """Return sentences on when to use the adaptive `solve`, and when the sweep's fitted formulas.

    The list is empty unless the recommended formulas are for ADMM.
    """
    law = recommended_law(findings)
    if law is None or not is_admm(law.algorithm):
        return []
    law_result = _converged_result(findings, law_method_name(law.family, swept={}))
    solve_result = _converged_result(findings, SOLVE)

    sentences = [
        "If you own the loop, take admm_tune.solve: a law is for parameters that must be fixed."
    ]
    if law_result and solve_result:
        sentences.append(
            f"In the LASSO check solve took {solve_result.mean_iterations:.0f} iterations, "
            f"and the law {law_result.mean_iterations:.0f}."
        )
    if with_momentum and law.algorithm == ADMM:  # on the standard class only
        kappa = findings.lasso.example_kappa if findings.lasso else 1
        sentences += _on_momentum(law_result, _converged_result(findings, NO_MOMENTUM), kappa)
    return sentences


def _on_momentum(law: MethodResult | None, relaxed: MethodResult | None, kappa: float) -> list[str]:
    """Return sentences that compare fitted ADMM parameters with over-relaxation and no momentum.

    The arguments are the results of these two methods on the LASSO benchmark, whose rates are
    for the condition number `kappa`.
    """
    sentences = ["Momentum is needed only where α is fixed. Otherwise set α = 1.8, with none."]
    if law and law.certified_rate and relaxed and relaxed.certified_rate:
        sentences.append(
            f"That took {relaxed.mean_iterations:.0f} iterations there. At κ = {kappa:.4g} "
            f"it has the rate {rounded_up(relaxed.certified_rate)} against the law's "
            f"{rounded_up(law.certified_rate)}."
        )
    return sentences


def _converged_result(findings: Findings, name: str) -> MethodResult | None:
    """Return a method's result on the LASSO benchmark, or None unless it solved every instance.

    A mean over only some of the instances could not be compared with another method's.
    """
    lasso = findings.lasso
    if lasso is None or lasso.trivial == lasso.instances:
        return None
    for method in lasso.methods:
        if method.name == name and method.converged == lasso.instances:
            return method
    return None
