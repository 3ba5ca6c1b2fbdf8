"""One certificate for a law's whole range of κ, and the theorem that it proves."""

import math
from collections.abc import Mapping

from certifier import Algorithm, LawCertificate, get_algorithm, law_obstacle, prove_law
from certifier.kernel.law.check import ROUNDING, Cell
from search.laws.formula import Formula
from search.laws.law import Theorem
from search.laws.scope import Scope

_EXTEND_TO = 1e6
_SIMILAR = 1.3  # a ratio of constants; it costs 3% of a count of iterations to 1e-4
_PROBES = 3.0, 7.0  # two values of κ, which tell a constant slope from one that is κ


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
        assumptions=_assumptions(get_algorithm(algorithm), proof),
        rate=Formula(proof.rate),
        constants=_constants(proof),
        delay=proof.delay,
        error=proof.error_name,
        rounding=float(ROUNDING),
        certificate=path,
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


def _assumptions(algorithm: Algorithm, proof: LawCertificate) -> str:
    """The class of each function in words, in the user's m and L."""
    values = proof.parameters_at(proof.kappa_range[0])
    system, other = (algorithm.exact_system(kappa, values) for kappa in _PROBES)
    parts = []
    for name, slopes in sorted(system.functions.items(), key=lambda item: item[0].swapcase()):
        pairs = list(zip(slopes, other.slopes[name], strict=True))
        if any(a != b and (a, b) != _PROBES for a, b in pairs):
            return "each function is in the class that the algorithm's system states"
        if name in system.linear:
            low, high = (f"{float(a):g}" if a == b else "kappa" for a, b in pairs)
            square = "" if low == "0" else "is square and "
            parts.append(f"{name} {square}has its singular values in [{low}, {high}]")
            continue
        m, L = ("L" if a != b else "m" if a == 1 else f"({float(a)!r} m)" for a, b in pairs)
        convex = f"{m}-strongly convex" if slopes[0] else "convex"
        smooth = f" and {L}-smooth" if slopes[1] < math.inf else ""
        parts.append(f"{name} is {convex}{smooth}")
    return ", and ".join([", ".join(parts[:-1]), parts[-1]]).removeprefix(", and ")
