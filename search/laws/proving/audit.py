"""A saved law beside its saved certificates: do they prove it, and what did an older file omit?"""

import math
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
from certifier.certificates.optimality import FLOOR, OptimalityCertificate, is_within
from certifier.certificates.reading import AnyCertificate
from search.laws.assumptions import UNKNOWN_SYSTEM, classes_and_units, premises_of
from search.laws.evidence import Optimality, TableRow, Theorem
from search.laws.law import Law

_Claim = TableRow | Theorem | Optimality


def audit(law: Law, folder: Path, table: bool) -> list[str]:
    """Verify what an export would state. Returns the certificates that are not in the folder."""
    claims: list[_Claim] = [*law.table] if table else [*filter(None, [law.theorem, law.optimality])]
    missing = []
    for claim in claims:
        if claim.certificate and not (folder / claim.certificate).is_file():
            missing.append(claim.certificate)
            continue
        try:
            proof = verify(folder / claim.certificate).certificate if claim.certificate else None
        except WorkError as error:
            raise WorkError(f"{folder / claim.certificate}: {error}") from error
        if not _proves(proof, claim, law):
            source = claim.certificate or "the floor"
            raise WorkError(
                f"{source} does not prove what laws.json says of {law.family!r}; "
                "delete laws.json and repeat the run's command"
            )
    return missing


def _bounds_all_others(proof: AnyCertificate | None, claim: Optimality, law: Law) -> bool:
    stated = [(*gap.kappa_range, gap.bound.text) for gap in claim.gaps]
    if isinstance(proof, OptimalityCertificate):
        alpha = law.formulas["alpha"].expr
        is_proven = (
            stated == proof.bounds
            and alpha.is_Number
            and math.isclose(alpha, proof.alpha, rel_tol=1e-14)
        )
    else:
        is_proven = all(text == FLOOR for _, _, text in stated)
    rate = law.theorem.rate.text if law.theorem else "1"
    gaps = (
        is_within(gap.regret, rate, gap.bound.text, *gap.kappa_range)
        for gap in claim.gaps
        if gap.regret < 1
    )
    return law.algorithm == "a-admm" and is_proven and all(gaps)


def _proves(proof: AnyCertificate | None, claim: _Claim, law: Law) -> bool:
    if isinstance(claim, Optimality):
        return _bounds_all_others(proof, claim, law)
    if not isinstance(proof, Certificate | LawCertificate) or proof.algorithm != law.algorithm:
        return False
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
