"""Prove the convergence rate of a tuning law for a whole range of κ, with one certificate."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from certifier import LawCertificate, get_algorithm, law_obstacle, prove_law
from certifier.kernel.law.check import ROUNDING, Cell
from search.laws.assumptions import classes_in_words
from search.laws.evidence import Theorem
from search.laws.fit_domain import FitDomain
from search.laws.formula import Formula

_EXTEND_TO = 1e6  # the κ up to which a proof is attempted beyond the fitted range
_MAX_CONSTANT_RATIO = 1.3  # among merged constants; it costs 3% of a count of iterations to 1e-4


@dataclass(frozen=True)
class ProofTask:
    """Formulas for the parameters, whose rate is to be proven on their fitted range of κ = L/m."""

    domain: FitDomain
    formulas: Mapping[str, Formula]
    certificate_path: str  # where the caller will save the certificate


@dataclass(frozen=True)
class ProvenTheorem:
    theorem: Theorem
    certificate_text: str


@dataclass(frozen=True)
class ProofFailure:
    reason: str


def prove_theorem(task: ProofTask) -> ProvenTheorem | ProofFailure:
    """Prove a rate for the task's formulas on their fitted range of κ, and beyond if possible."""
    domain = task.domain
    algorithm = domain.family.algorithm
    formulas = {name: formula.text for name, formula in task.formulas.items()}
    proof = prove_law(
        algorithm, formulas, domain.kappa_range, extend_to=_EXTEND_TO, tight_from=domain.target_from
    )
    if proof is None:
        obstacle = law_obstacle(algorithm, formulas, domain.kappa_range)
        return ProofFailure(obstacle or "no certificate was found")
    theorem = Theorem(
        kappa_range=proof.kappa_range,
        assumptions=classes_in_words(get_algorithm(algorithm), domain.samples),
        rate=Formula(proof.rate),
        constants=_merged_constants(proof),
        delay=proof.delay,
        error=proof.error_name,
        rounding=float(ROUNDING),
        certificate=task.certificate_path,
        start=proof.start,
    )
    return ProvenTheorem(theorem, proof.to_json())


def _merged_constants(proof: LawCertificate) -> tuple[tuple[float, float], ...]:
    """Return a few pairs (largest κ, C) that bound the factor C in a proof's error ≤ C · rate^k.

    The proof splits its range of condition numbers κ into cells, each with its own C. Neighbouring
    cells share their largest C, as long as that costs little.
    """
    groups: list[list[Cell]] = []
    for cell in proof.cells:
        if groups and _have_similar_constants([*groups[-1], cell]):
            groups[-1].append(cell)
        else:
            groups.append([cell])
    return tuple((cells[-1].high, max(cell.constant for cell in cells)) for cells in groups)


def _have_similar_constants(cells: Sequence[Cell]) -> bool:
    constants = [cell.constant for cell in cells]
    return max(constants) <= _MAX_CONSTANT_RATIO * min(constants)
