"""Whether to take `solve` or a law, and whether momentum is needed, with this run's figures."""

from certifier.support.text import printable, rounded_up
from lasso_bench import MethodResult
from lasso_bench.benchmark.adaptive import SOLVE
from lasso_bench.benchmark.api import NO_MOMENTUM
from search.report.findings import Findings


def solve_or_law(findings: Findings) -> list[str]:
    """A few sentences, each for one line. There are none unless the recommended law is ADMM's."""
    if not findings.laws or not findings.laws.families:
        return []
    law = findings.laws.recommended()
    algorithm, _, other_class = law.algorithm.partition("@")
    if algorithm != "a-admm":
        return []
    name = printable(law.family)
    of_law = _always_converged(findings, f"law {law.family}")

    sentences = [
        "If you own the loop, take admm_tune.solve. Take a law if parameters must be fixed."
    ]
    of_solve = _always_converged(findings, SOLVE)
    if of_law and of_solve:
        sentences.append(
            f"In the LASSO check solve took {of_solve.mean_iterations:.0f} iterations, "
            f"and the law {name} {of_law.mean_iterations:.0f}."
        )
    if other_class:
        return sentences

    sentences.append("Momentum is needed only where α is fixed. Otherwise set α = 1.8, with none.")
    relaxed = _always_converged(findings, NO_MOMENTUM)
    if of_law and of_law.certified_rate and relaxed and relaxed.certified_rate:
        sentences.append(
            f"That took {relaxed.mean_iterations:.0f} iterations there, and has the rate "
            f"{rounded_up(relaxed.certified_rate)} against the law's "
            f"{rounded_up(of_law.certified_rate)}."
        )
    return sentences


def _always_converged(findings: Findings, name: str) -> MethodResult | None:
    """A method of the LASSO check, if its mean is over all instances and so can be compared."""
    lasso = findings.lasso
    if lasso is None or lasso.trivial == lasso.instances:
        return None
    for method in lasso.methods:
        if method.name == name and method.converged == lasso.instances:
            return method
    return None
