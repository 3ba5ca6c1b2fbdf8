"""Check that the certificates in an output folder prove what laws.json says about a tuning law."""

import math
from pathlib import Path

from certifier import Certificate, LawCertificate, WorkError, verify
from certifier.certificates.optimality import FLOOR, OptimalityCertificate, is_within
from certifier.certificates.reading import AnyCertificate
from certifier.kernel.law.check import ROUNDING, Cell
from search.laws.evidence import Optimality, TableRow, Theorem
from search.laws.law import Law

_Claim = TableRow | Theorem | Optimality


def audit(law: Law, folder: Path, table: bool) -> list[str]:
    """Verify each claim that an export of a tuning law, or of its lookup table, would state.

    Return the paths of the certificates that are missing from the folder. Raise WorkError if a
    certificate is invalid, or proves less than its claim.
    """
    missing = []
    for claim in _exported_claims(law, table):
        proof = None
        if claim.certificate:
            path = folder / claim.certificate
            if not path.is_file():
                missing.append(claim.certificate)
                continue
            proof = _verified_certificate(path)
        if not _proves(proof, claim, law):
            raise _unproven(claim.certificate or "the floor", law)
    if law.optimality and not table and not _proves_gaps(law.optimality, law):
        raise _unproven("the lower bound", law)
    return missing


def _unproven(source: str, law: Law) -> WorkError:
    return WorkError(
        f"{source} does not prove what laws.json says of {law.family!r}; "
        "delete laws.json and repeat the run's command"
    )


def _exported_claims(law: Law, table: bool) -> list[_Claim]:
    if table:
        return list(law.table)
    return [claim for claim in (law.theorem, law.optimality) if claim]


def _verified_certificate(path: Path) -> AnyCertificate:
    try:
        return verify(path).certificate
    except WorkError as error:
        raise WorkError(f"{path}: {error}") from error


def _proves(proof: AnyCertificate | None, claim: _Claim, law: Law) -> bool:
    if isinstance(claim, Optimality):
        return _proves_lower_bounds(proof, claim, law)
    if isinstance(claim, TableRow):
        return isinstance(proof, Certificate) and _proves_row(proof, claim, law)
    return isinstance(proof, LawCertificate) and _proves_theorem(proof, claim, law)


def _proves_row(proof: Certificate, row: TableRow, law: Law) -> bool:
    return (
        proof.algorithm == law.algorithm
        and proof.kappa >= row.kappa
        and proof.rho <= row.rho
        and proof.parameters == row.parameters
        and not proof.slopes  # which would replace the algorithm's own function classes
    )


def _proves_theorem(proof: LawCertificate, theorem: Theorem, law: Law) -> bool:
    return (
        proof.algorithm == law.algorithm
        and proof.formulas == {name: formula.text for name, formula in law.formulas.items()}
        and proof.rate == theorem.rate.text
        and proof.kappa_range == theorem.kappa_range
        and proof.delay == theorem.delay
        and proof.error_name == theorem.error
        and proof.start == theorem.start
        and theorem.rounding <= float(ROUNDING)
        and _proves_constants(proof, theorem)
    )


def _proves_constants(proof: LawCertificate, theorem: Theorem) -> bool:
    """Check that the theorem's factors C, in error ≤ C · rate^k, are no less than the proof's.

    Each C is stated for an interval of condition numbers, and is compared on all of it.
    """
    low, _ = theorem.kappa_range
    for high, constant in theorem.constants:
        cells = [cell for cell in proof.cells if _overlaps(cell, low, high)]
        if not all(cell.constant <= constant for cell in cells):
            return False
        low = high
    return True


def _overlaps(cell: Cell, low: float, high: float) -> bool:
    """Return whether a cell (one of a proof's intervals of κ) overlaps the range low to high."""
    if low == high:
        return low <= cell.high
    return cell.low < high and low < cell.high


def _proves_gaps(claim: Optimality, law: Law) -> bool:
    """Check that the law's rate is as near the lower bounds as claimed. That needs no file."""
    if law.algorithm != "a-admm" or not law.theorem or not claim.covers(law.theorem):
        return False
    rate = law.theorem.rate.text
    return all(
        is_within(gap.regret, rate, gap.bound.text, *gap.kappa_range)
        for gap in claim.gaps
        if gap.regret < 1
    )


def _proves_lower_bounds(proof: AnyCertificate | None, claim: Optimality, law: Law) -> bool:
    if not claim.certificate:
        return all(gap.bound.text == FLOOR for gap in claim.gaps)
    if law.algorithm != "a-admm" or not isinstance(proof, OptimalityCertificate):
        return False
    stated = [(*gap.kappa_range, gap.bound.text) for gap in claim.gaps]
    alpha = law.formulas["alpha"].expr
    return (
        stated == proof.bounds
        and alpha.is_Number
        and math.isclose(alpha, proof.alpha, rel_tol=1e-14)
    )
