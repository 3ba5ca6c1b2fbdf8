"""Say what to take after a sweep: which law, or adaptive ADMM, and whether to use momentum."""

from certifier.support.text import printable, rounded_up
from lasso_bench import MethodResult
from lasso_bench.benchmark.adaptive import SOLVE
from lasso_bench.benchmark.api import NO_MOMENTUM
from search.laws.law import Law
from search.report.findings import Findings
from search.report.names import ADMM, is_admm, law_method_name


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
    sentences = [f"Take the {what} {law.family}."]
    if len(findings.laws.families) == 1:
        sentences = [f"Take this {what}."]
    elif not law.practice:
        sentences.append("It has the best proven rate.")
    if law.practice:
        mean = law.practice.share_text(law.practice.mean)
        worst = law.practice.share_text(law.practice.worst)
        sentences.append(
            f"On {law.practice.cases} LASSO problems it took {mean} times the iterations of plain "
            f"ADMM on average, and {worst} times at worst."
        )
    return " ".join(sentences)


def _without_a_law(findings: Findings) -> str:
    if not any(point.rho is not None and point.rho < 1 for point in findings.search.best):
        return "Change the ranges or the class: no parameters were proven to have a rate below 1."
    advice = "Take the parameters for your κ from best.csv. They are for m = 1 and L = κ."
    if findings.laws is None:
        return f"{advice} Without --stop-after, formulas are fitted to them."
    return advice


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
            f"and the law {printable(law.family)} {law_result.mean_iterations:.0f}."
        )
    if with_momentum and law.algorithm == ADMM:  # on the standard class only
        sentences += _on_momentum(law_result, _converged_result(findings, NO_MOMENTUM))
    return sentences


def _on_momentum(law: MethodResult | None, relaxed: MethodResult | None) -> list[str]:
    """Return sentences that compare fitted ADMM parameters with over-relaxation and no momentum.

    The arguments are the results of these two methods on the LASSO benchmark.
    """
    sentences = ["Momentum is needed only where α is fixed. Otherwise set α = 1.8, with none."]
    if law and law.certified_rate and relaxed and relaxed.certified_rate:
        sentences.append(
            f"That took {relaxed.mean_iterations:.0f} iterations there, and has the rate "
            f"{rounded_up(relaxed.certified_rate)} against the law's "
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
