"""Checking a certificate, and saying what it proves."""

import math
from dataclasses import dataclass
from os import PathLike
from typing import overload

import numpy as np

from certifier.certificates import wording
from certifier.certificates.certificate import Certificate
from certifier.certificates.law.certificate import LawCertificate
from certifier.certificates.law.verification import LawClaim, verify_law
from certifier.certificates.optimality import (
    OptimalityCertificate,
    OptimalityClaim,
    verify_optimality,
)
from certifier.certificates.reading import AnyCertificate, load_certificate
from certifier.classes import describe_class
from certifier.kernel.bounds import Bound, bound_flaw, budget_flaw
from certifier.kernel.envelope import envelope_constant
from certifier.kernel.exact import Proof, flaw
from certifier.kernel.lure import LureSystem, Plant
from certifier.kernel.soundness import checked_system
from certifier.support.errors import InputError, WorkError
from certifier.support.text import rounded_down, rounded_up, short_repr
from certifier.witness import Witness, rate_on


@dataclass(frozen=True)
class Claim:
    """What `verify` found a certificate to prove. Printing it gives the theorem in full.

    For a plain rate, ‖ξ_k − ξ*‖ ≤ constant · rho^k · ‖ξ_0 − ξ*‖.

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
        """The problems that it covers."""
        return " and ".join(
            f"every {describe_class(name, float(m), float(L))}"
            for name, (m, L) in sorted(self.system.functions.items())
        )

    @property
    def summary(self) -> str:
        """The guarantee in one sentence, with all that it assumes."""
        proof, subject = self.certificate.proof, f"For {self.classes}"
        if self.guarantee == "linear":
            return f"{subject}, the error falls at the rate {rounded_up(self.rho)} or faster."
        if not (isinstance(proof, Bound) and self.guarantee):
            return f"{subject}, the rate is at most {rounded_up(self.rho)}, which is not below 1."
        least = wording.least_residual(rounded_up(proof.constant), proof.order)
        return (
            f"{subject}, the steps of {wording.error_states(self.system)} go to 0, and from "
            f"{self._start(proof)} {least}."
        )

    @property
    def count_summary(self) -> str | None:
        """What `iterations` promises."""
        if not (budget := self.certificate.budget):
            return None
        states = wording.error_states(self.certificate.system(budget.bound))
        start = self._start(budget.bound)
        return f"cut the error of {states} by the factor {budget.eps!r}, from {start}"

    def __str__(self) -> str:
        certificate, proof = self.certificate, self.certificate.proof
        head = f"Proven in exact arithmetic ({certificate.method}, order {certificate.order}) for"
        if certificate.stated_system:
            lines = [f"{head} the Lur'e system stated in the file, here rounded:"]
            lines += (f"    {line}" for line in wording.iteration_lines(self.system))
        else:
            values = ", ".join(f"{k} = {v!r}" for k, v in certificate.parameters.items())
            lines = [f"{head} {certificate.algorithm} with {values}:"]
        lines.append(f"for {self.classes}, in any dimension and from {self._start(proof)},")
        if isinstance(proof, Bound):
            lines += _bound_lines(self.system, proof)
        else:
            names = ", ".join(self.system.state_names)
            lines += [
                f"    ‖ξ_k − ξ*‖ ≤ {self.constant:.12g} · {self.rho!r}^k · ‖ξ_0 − ξ*‖",
                f"where ξ = ({names}) and ξ* is its value at a solution.",
            ]
        if self.guarantee is None:
            lines.append("This rate is not below 1, so it does not show convergence.")
        if budget := certificate.budget:
            lines.append(f"{budget.iterations} iterations {self.count_summary}, since")
            lines += _bound_lines(certificate.system(budget.bound), budget.bound)
        if certificate.stated_system:
            lines.append(
                f"The proof is about those matrices alone. That they are {certificate.algorithm!r} "
                "at the file's kappa and parameters was not checked."
            )
        if witness := certificate.witness:
            lower = rounded_down(witness.rate, 8)
            lines.append(f"No rate below {lower} holds (checked in floating point): {witness}.")
        return "\n".join(lines)

    def _start(self, proof: Proof | Bound) -> str:
        system = self.certificate.system(proof)
        return wording.start(self.certificate.algorithm, system, isinstance(proof, Bound))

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
    if reason := witness_flaw(certificate, system):
        raise WorkError(f"rejected: the certificate's {reason}")
    claim = claim_of(certificate)
    if claim.constant == math.inf:
        raise InputError("the certificate's numbers are beyond the range of floats")
    return claim


def require_proof(certificate: Certificate) -> LureSystem:
    """The system for which the rate and the count have passed the exact check."""
    system, proof, budget = certificate.system(), certificate.proof, certificate.budget
    if isinstance(proof, Bound):
        reason = bound_flaw(system, proof)
    else:
        reason = flaw(Plant.of(system), certificate.test, proof)
    if reason:
        raise WorkError(f"rejected: the certificate does not prove rho = {proof.rho!r}: {reason}")
    if budget and (reason := budget_flaw(certificate.system(budget.bound), budget)):
        raise WorkError(
            f"rejected: the certificate does not prove iterations = {budget.iterations}: {reason}"
        )
    return system


def witness_flaw(certificate: Certificate, system: LureSystem) -> str | None:
    if not (witness := certificate.witness):
        return None
    if not _attains(witness, system):
        return "witness does not attain its lower_bound"
    return "lower_bound is above its rho" if witness.rate > certificate.rho else None


def claim_of(certificate: Certificate) -> Claim:
    """For a certificate that has passed `require_proof`. The constant may be infinite."""
    system, proof = certificate.system(), certificate.proof
    if isinstance(proof, Bound):
        return Claim(certificate, system, proof.constant)
    try:
        constant = float(envelope_constant(Plant.of(system), certificate.test, proof))
    except OverflowError:
        constant = math.inf
    return Claim(certificate, system, constant)


def _bound_lines(system: LureSystem, bound: Bound) -> list[str]:
    n, C = bound.order, repr(bound.constant)
    where = f"where s = {wording.error_states(system)}, and s* is its value at a solution."
    if bound.rho != 1:
        return [f"    ‖s_k − s*‖ ≤ {C} · {bound.rho!r}^(k − {n}) · ‖s_0 − s*‖  for k ≥ {n}", where]
    return [
        f"    Σ ‖s_(j+1) − s_j‖² ≤ {C}² · ‖s_0 − s*‖²  over all j ≥ {n}",
        where,
        f"So these steps, the residuals, go to 0, and {wording.least_residual(C, n)}.",
    ]


def _attains(witness: Witness, system: LureSystem) -> bool:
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
