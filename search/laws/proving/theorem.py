"""One certificate for a law's whole range of κ, and the theorem that it proves."""

from collections.abc import Mapping

from certifier import LawCertificate, get_algorithm, law_obstacle, prove_law
from certifier.kernel.law.check import ROUNDING, Cell
from search.laws.assumptions import classes_in_words
from search.laws.evidence import Theorem
from search.laws.fit_domain import Scope
from search.laws.formula import Formula

_EXTEND_TO = 1e6
_SIMILAR = 1.3  # a ratio of constants; it costs 3% of a count of iterations to 1e-4


def prove(task: tuple[Scope, Mapping[str, Formula], str]) -> tuple[Theorem | None, str]:
    """The theorem and the text of its certificate, which is to lie at the path; or why not."""
    scope, formulas, path = task
    algorithm, ends = scope.family.algorithm, (scope.kappas[0], scope.kappas[-1])
    texts = {name: formula.text for name, formula in formulas.items()}
    proof = prove_law(algorithm, texts, ends, extend_to=_EXTEND_TO, tight_from=scope.target_from)
    if proof is None:
        return None, law_obstacle(algorithm, texts, ends) or "no certificate was found"
    theorem = Theorem(
        kappa_range=proof.kappa_range,
        assumptions=classes_in_words(get_algorithm(algorithm), scope.samples),
        rate=Formula(proof.rate),
        constants=_constants(proof),
        delay=proof.delay,
        error=proof.error_name,
        rounding=float(ROUNDING),
        certificate=path,
        start=proof.start,
    )
    return theorem, proof.to_json()


def _constants(proof: LawCertificate) -> tuple[tuple[float, float], ...]:
    """Neighbouring cells share their largest constant, as long as that costs little."""
    groups: list[list[Cell]] = []
    for cell in proof.cells:
        constants = [each.constant for some in groups[-1:] for each in (*some, cell)]
        if not constants or max(constants) > _SIMILAR * min(constants):
            groups.append([])
        groups[-1].append(cell)
    return tuple((cells[-1].high, max(cell.constant for cell in cells)) for cells in groups)
