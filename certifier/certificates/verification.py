"""`verify`, which checks any certificate in exact arithmetic and returns what it proves."""

import math
from dataclasses import dataclass
from os import PathLike
from typing import overload

import numpy as np

from certifier.certificates import theorem
from certifier.certificates.certificate import Certificate
from certifier.certificates.law.certificate import LawCertificate
from certifier.certificates.law.verification import LawClaim, verify_law
from certifier.certificates.optimality import (
    OptimalityCertificate,
    OptimalityClaim,
    verify_optimality,
)
from certifier.certificates.reading import AnyCertificate, load_certificate
from certifier.kernel.bounds import Bound, bound_flaw, budget_flaw
from certifier.kernel.envelope import envelope_constant
from certifier.kernel.exact import flaw
from certifier.kernel.lure import LureSystem, Plant
from certifier.kernel.soundness import checked_system
from certifier.support.errors import InputError, WorkError
from certifier.support.text import rounded_up, short_repr
from certifier.witness import Witness, rate_on


@dataclass(frozen=True)
class Claim:
    """What `verify` found a certificate to prove. Printing it gives the theorem in full.

    For a linear rate with no linear operator, ‖ξ_k − ξ*‖ ≤ constant · rho^k · ‖ξ_0 − ξ*‖, where ξ_k
    is the state after k iterations and ξ* its value at a solution.

    Attributes
    ----------
    certificate : Certificate
        The certificate that passed the check.
    system : LureSystem
        The iteration, whose state is ξ.
    constant : float
        The factor in front of the bound.
    """

    certificate: Certificate
    system: LureSystem
    constant: float

    @property
    def rho(self) -> float:
        return self.certificate.rho

    @property
    def guarantee(self) -> str | None:
        return self.certificate.guarantee

    @property
    def iterations(self) -> int | None:
        return self.certificate.iterations

    @property
    def classes(self) -> str:
        """The problems that the claim covers, in words."""
        return theorem.classes_text(self.system)

    @property
    def summary(self) -> str:
        """The guarantee in one sentence, with all that it assumes."""
        return theorem.summary(self.certificate, self.system)

    @property
    def count_summary(self) -> str | None:
        """What the count `iterations` promises, in words. It is None if there is no count."""
        return theorem.count_summary(self.certificate)

    def __str__(self) -> str:
        return theorem.theorem(self.certificate, self.system, self.constant)

    def __repr__(self) -> str:
        return short_repr(
            self,
            guarantee=repr(self.guarantee),
            constant=rounded_up(self.constant, 2),
            certificate=repr(self.certificate),
        )


@overload
def verify(certificate: Certificate) -> Claim: ...
@overload
def verify(certificate: LawCertificate) -> LawClaim: ...
@overload
def verify(certificate: OptimalityCertificate) -> OptimalityClaim: ...
@overload
def verify(certificate: str | PathLike[str]) -> Claim | LawClaim | OptimalityClaim: ...
def verify(certificate: AnyCertificate | str | PathLike[str]) -> Claim | LawClaim | OptimalityClaim:
    """Check a proof in exact arithmetic, with no solver, and say what it proves.

    Parameters
    ----------
    certificate : Certificate, LawCertificate, OptimalityCertificate, str or path
        The proof, such as `certify(...).certificate`, or the file that it was saved to.

    Returns
    -------
    Claim, LawClaim or OptimalityClaim
        What is proven. Printing it gives the theorem in full.

    Raises
    ------
    InputError
        If the certificate is malformed.
    WorkError
        If it does not prove what it claims.
    """
    if not isinstance(certificate, AnyCertificate):
        certificate = load_certificate(certificate)
    if isinstance(certificate, LawCertificate):
        return verify_law(certificate)
    if isinstance(certificate, OptimalityCertificate):
        return verify_optimality(certificate)
    if certificate.stated_system:
        checked_system(certificate.stated_system)
    system = require_proof(certificate)
    reason = witness_flaw(certificate, system)
    if reason:
        raise WorkError(f"rejected: the certificate's {reason}")
    claim = claim_of(certificate)
    if claim.constant == math.inf:
        raise InputError("the certificate's numbers are beyond the range of floats")
    return claim


def require_proof(certificate: Certificate) -> LureSystem:
    """Check a certificate's rate and its count of iterations exactly, and return its system.

    Raise WorkError if either is not proven.
    """
    system = certificate.system()
    proof = certificate.proof
    if isinstance(proof, Bound):
        reason = bound_flaw(system, proof)
    else:
        reason = flaw(Plant.of(system), certificate.test, proof)
    if reason:
        raise WorkError(f"rejected: the certificate does not prove rho = {proof.rho!r}: {reason}")

    budget = certificate.budget
    if budget:
        reason = budget_flaw(certificate.system(budget.bound), budget)
        if reason:
            raise WorkError(
                "rejected: the certificate does not prove "
                f"iterations = {budget.iterations}: {reason}"
            )
    return system


def witness_flaw(certificate: Certificate, system: LureSystem) -> str | None:
    """Return why a certificate's lower bound on the rate is unsupported, or None.

    Its witness, a quadratic problem, must have that rate, which must not exceed the proven one.
    """
    witness = certificate.witness
    if not witness:
        return None
    if not _attains(witness, system):
        return "witness does not attain its lower_bound"
    if witness.rate > certificate.rho:
        return "lower_bound is above its rho"
    return None


def claim_of(certificate: Certificate) -> Claim:
    """Return the Claim of a certificate that has passed `require_proof`.

    The claim's constant is infinite if it does not fit in a float.
    """
    system = certificate.system()
    proof = certificate.proof
    if isinstance(proof, Bound):
        return Claim(certificate, system, proof.constant)
    try:
        constant = float(envelope_constant(Plant.of(system), certificate.test, proof))
    except OverflowError:
        constant = math.inf
    return Claim(certificate, system, constant)


def _attains(witness: Witness, system: LureSystem) -> bool:
    """Return whether a quadratic problem is within the system's (m, L), and has its stated rate."""
    dimensions = {len(quadratic.curvatures) for quadratic in witness.functions.values()}
    if witness.functions.keys() != system.functions.keys() or dimensions not in ({1}, {2}):
        return False
    for name, (m, L) in system.functions.items():
        if not all(float(m) <= c <= float(L) for c in witness.functions[name].curvatures):
            return False
    try:
        # A repeated eigenvalue is computed only to a root of the machine's precision.
        return math.isclose(
            rate_on(system, witness.functions), witness.rate, abs_tol=1e-5, rel_tol=1e-5
        )
    except np.linalg.LinAlgError:
        return False
