"""Advise on adaptive ADMM against fixed parameters, and on momentum, with a sweep's numbers."""

from certifier.support.text import printable, rounded_up
from lasso_bench import MethodResult
from lasso_bench.benchmark.adaptive import SOLVE
from lasso_bench.benchmark.api import NO_MOMENTUM
from search.report.findings import Findings
from search.report.names import ADMM, is_admm, law_method_name


def solve_or_law(findings: Findings) -> list[str]:
    """Return sentences on when to use the adaptive `solve`, and when the sweep's fitted formulas.

    Each item fits on a line. The list is empty unless the recommended formulas are for ADMM.
    """
    if not findings.laws or not findings.laws.families:
        return []
    law = findings.laws.recommended()
    if not is_admm(law.algorithm):
        return []
    law_result = _converged_result(findings, law_method_name(law.family, swept={}))
    solve_result = _converged_result(findings, SOLVE)

    sentences = [
        "If you own the loop, take admm_tune.solve. Take a law if parameters must be fixed."
    ]
    if law_result and solve_result:
        sentences.append(
            f"In the LASSO check solve took {solve_result.mean_iterations:.0f} iterations, "
            f"and the law {printable(law.family)} {law_result.mean_iterations:.0f}."
        )
    if law.algorithm == ADMM:  # on the standard class only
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
