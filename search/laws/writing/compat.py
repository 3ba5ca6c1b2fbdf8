"""Support the files laws.json, with a sweep's tuning laws, that earlier releases wrote.

Format 1 has no `theorem` and no `unproven`. Early files of format 2 lack a theorem's `start`, the
assumptions of a user's algorithm (`own_premises`), and the proofs of optimality.
"""

from dataclasses import replace
from fractions import Fraction
from pathlib import Path

from certifier import Algorithm, LawCertificate, LureSystem, Parameter, load_certificate
from certifier.algorithms import BUILT_IN
from certifier.certificates import wording
from certifier.certificates.law.certificate import sqrt_kappa
from search.laws.assumptions import UNKNOWN_SYSTEM, checked_m_powers, find_premises
from search.laws.compat import Start, read_start
from search.laws.law import Law

OLD_FORMATS = (1,)

# What a legacy export says about the constraint Ax + Bz = c.
LEGACY_CONSTRAINT = (
    ", with g convex, A invertible and B of full column rank. If f is m_f-strongly convex and "
    "L_f-smooth, pass m = m_f/sigma_max(A)^2 and L = L_f/sigma_min(A)^2; kappa = L/m."
)


def predates_theorems(law: Law) -> bool:
    """Return whether a tuning law is from a release that proved rates only at single κ = L/m."""
    return not (law.theorem or law.unproven)


def predates_optimality(law: Law) -> bool:
    """Return whether a tuning law is from a release that sought no proof of optimality."""
    return not (law.optimality or law.no_optimality)


def has_legacy_exports(law: Law) -> bool:
    """Return whether this is an ADMM law from format 1 of laws.json, whose code never changes."""
    return law.algorithm == "a-admm" and predates_theorems(law)


def upgrade(law: Law, folder: Path) -> Law:
    """Return a loaded tuning law with the fields that an older file left out or got wrong mended.

    These are the starting points that its proven rate covers and, for a user's algorithm, the
    iteration and the scaling with the strong convexity m. They are recovered from the rate's
    certificate in `folder`.
    """
    if law.algorithm in BUILT_IN:
        return _with_theorem_start(law)
    if law.own_premises:
        return law
    return _with_own_premises(law, folder)


def _with_theorem_start(law: Law) -> Law:
    """Fill in the starting points that a law's proven rate covers, if its file left them out.

    They are derived from the law's algorithm, which must be a built-in one.
    """
    theorem = law.theorem
    if not theorem or read_start(theorem.start) != Start(is_stated=False):
        return law
    formulas = {name: formula.text for name, formula in law.formulas.items()}
    claim = LawCertificate(
        law.algorithm, formulas, rate="", kappa_range=theorem.kappa_range, cells=()
    )
    return replace(law, theorem=replace(theorem, start=claim.start))


def _with_own_premises(law: Law, folder: Path) -> Law:
    """Fill in what a law for a user's algorithm assumes, from the matrices in its certificate."""
    theorem = law.theorem
    if not theorem or not (folder / theorem.certificate).is_file():
        return replace(law, iteration=UNKNOWN_SYSTEM)
    proof = load_certificate(folder / theorem.certificate)
    if not isinstance(proof, LawCertificate) or not proof.stated_system:
        return replace(law, iteration=UNKNOWN_SYSTEM)
    algorithm = _algorithm_from_certificate(law, proof)
    return replace(
        law,
        m_powers=checked_m_powers(algorithm, law.samples),
        iteration="\n".join(wording.iteration_lines(proof.stated_system)),
        theorem=replace(theorem, start=proof.start),
        own_premises=find_premises(algorithm, law.samples, law.formulas, law.ranges),
    )


def _algorithm_from_certificate(law: Law, proof: LawCertificate) -> Algorithm:
    def system(kappa: Fraction, /, **values: Fraction) -> LureSystem:
        exact = {name: Fraction(value) for name, value in values.items()}
        return proof.system(sqrt_kappa(float(kappa)), **exact)

    parameters = [Parameter(name, m_power=round(power)) for name, power in law.m_powers.items()]
    return Algorithm(law.algorithm, parameters, system)
