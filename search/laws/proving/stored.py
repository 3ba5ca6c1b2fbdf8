"""A saved law beside its saved certificates: do they prove it, and what did an older file omit?"""

from dataclasses import replace
from fractions import Fraction
from pathlib import Path

from certifier import (
    Algorithm,
    Certificate,
    LawCertificate,
    LureSystem,
    Parameter,
    WorkError,
    load_certificate,
    verify,
)
from certifier.algorithms import BUILT_IN
from certifier.certificates import wording
from certifier.certificates.law.certificate import root_of
from search.laws.law import Law, TableRow, Theorem
from search.laws.premises import UNKNOWN_SYSTEM, classes_and_units, premises_of


def audit(law: Law, folder: Path, table: bool) -> list[str]:
    """Verify what an export would state. Returns the certificates that are not in the folder."""
    claims: list[TableRow | Theorem] = [*law.table] if table else [*filter(None, [law.theorem])]
    missing = []
    for claim in claims:
        if not (folder / claim.certificate).is_file():
            missing.append(claim.certificate)
            continue
        try:
            proof = verify(folder / claim.certificate).certificate
        except WorkError as error:
            raise WorkError(f"{folder / claim.certificate}: {error}") from error
        if proof.algorithm != law.algorithm or not _proves(proof, claim, law):
            raise WorkError(
                f"{claim.certificate} does not prove what laws.json says of {law.family!r}; "
                "delete laws.json and repeat the run's command"
            )
    return missing


def _proves(proof: Certificate | LawCertificate, claim: TableRow | Theorem, law: Law) -> bool:
    if isinstance(proof, Certificate) and isinstance(claim, TableRow):
        is_as_strong = claim.kappa <= proof.kappa and proof.rho <= claim.rho
        return is_as_strong and proof.parameters == claim.parameters and not proof.slopes
    if not (isinstance(proof, LawCertificate) and isinstance(claim, Theorem)):
        return False
    formulas = {name: formula.text for name, formula in law.formulas.items()}
    stated = formulas, claim.rate.text, claim.kappa_range, claim.delay, claim.error
    if stated != (proof.formulas, proof.rate, proof.kappa_range, proof.delay, proof.error_name):
        return False
    lows = [claim.kappa_range[0], *(top for top, _ in claim.constants)]
    return all(
        cell.constant <= constant
        for low, (top, constant) in zip(lows, claim.constants, strict=False)
        for cell in proof.cells
        if (cell.low < top or low == top) and (low < cell.high or low == top == cell.high)
    )


def upgraded(law: Law, folder: Path) -> Law:
    """With the start, the units and the iteration that older files left out or got wrong."""
    theorem = law.theorem
    if law.algorithm in BUILT_IN:
        if not theorem or theorem.start != Theorem.start:
            return law
        formulas = {name: formula.text for name, formula in law.formulas.items()}
        claim = LawCertificate(law.algorithm, formulas, "", theorem.kappa_range, ())
        return replace(law, theorem=replace(theorem, start=claim.start))
    if law.own_premises:
        return law
    is_at_hand = theorem and (folder / theorem.certificate).is_file()
    proof = load_certificate(folder / theorem.certificate) if theorem and is_at_hand else None
    if not (theorem and isinstance(proof, LawCertificate) and proof.stated_system):
        return replace(law, iteration=UNKNOWN_SYSTEM)

    def system(kappa: Fraction, /, **values: Fraction) -> LureSystem:
        return proof.system(root_of(float(kappa)), **{n: Fraction(v) for n, v in values.items()})

    parameters = [Parameter(name, m_power=round(power)) for name, power in law.m_powers.items()]
    algorithm = Algorithm(law.algorithm, parameters, system)
    _, units = classes_and_units(algorithm, law.samples)
    return replace(
        law,
        iteration="\n".join(wording.iteration_lines(proof.stated_system)),
        m_powers=units.parameters if units else dict.fromkeys(law.m_powers, 0.0),
        theorem=replace(theorem, start=proof.start),
        own_premises=premises_of(algorithm, law.samples, law.formulas, law.ranges),
    )
