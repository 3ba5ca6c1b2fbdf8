"""Checking a certificate, and saying what it proves."""

import math
from dataclasses import dataclass
from os import PathLike
from typing import overload

import numpy as np

from certifier.certificates.certificate import Certificate
from certifier.certificates.law.certificate import LawCertificate
from certifier.certificates.law.verification import LawClaim, verify_law
from certifier.certificates.reading import load_certificate
from certifier.classes import describe_class
from certifier.finding.witness import Witness, rate_on
from certifier.kernel.bounds import Bound, bound_flaw, budget_flaw
from certifier.kernel.envelope import envelope_constant
from certifier.kernel.exact import flaw
from certifier.kernel.lure import LureSystem, Plant
from certifier.support.errors import InputError, WorkError
from certifier.support.text import rounded_up, short_repr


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

    def __str__(self) -> str:
        certificate = self.certificate
        classes = " and ".join(
            f"every {describe_class(name, float(m), float(L))}"
            for name, (m, L) in sorted(self.system.functions.items())
        )
        if certificate.stated_system:
            subject = "the Lur'e system stated in the file"
        else:
            values = ", ".join(f"{k} = {v!r}" for k, v in certificate.parameters.items())
            subject = f"{certificate.algorithm} with {values}"
        lines = [
            f"Proven in exact arithmetic ({certificate.method}, order {certificate.order}) "
            f"for {subject}:",
            f"for {classes}, in any dimension and from any start,",
        ]
        if isinstance(certificate.proof, Bound):
            lines += _bound_lines(self.system, certificate.proof)
        else:
            names = ", ".join(self.system.state_names)
            lines += [
                f"    ‖ξ_k − ξ*‖ ≤ {self.constant:.12g} · {self.rho!r}^k · ‖ξ_0 − ξ*‖",
                f"where ξ = ({names}) and ξ* is its value at a solution.",
            ]
        if self.guarantee is None:
            lines.append("This rate is not below 1, so it does not show convergence.")
        if budget := certificate.budget:
            lines += [
                f"{budget.iterations} iterations cut the error by the factor {budget.eps!r}, since",
                *_bound_lines(certificate.system(budget.bound), budget.bound),
            ]
        if certificate.stated_system:
            lines.append(
                f"The proof is about those matrices alone. That they are {certificate.algorithm!r} "
                "at the file's kappa and parameters was not checked."
            )
        if witness := certificate.witness:
            lines.append(
                f"No rate below {witness.rate:.8g} holds (checked in floating point): {witness}."
            )
        return "\n".join(lines)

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
def verify(certificate: str | PathLike[str]) -> Claim | LawClaim: ...
def verify(certificate: Certificate | LawCertificate | str | PathLike[str]) -> Claim | LawClaim:
    """Check a proof in exact arithmetic, with no solver, and say what it proves.

    Parameters
    ----------
    certificate : Certificate, LawCertificate, str or path
        The proof, such as `certify(...).certificate`, or the file that it was saved to.

    Returns
    -------
    Claim or LawClaim
        What is proven. Printing it gives the theorem in full.

    Raises
    ------
    InputError
        If the certificate is malformed.
    WorkError
        If it does not prove what it claims.
    """
    if not isinstance(certificate, Certificate | LawCertificate):
        certificate = load_certificate(certificate)
    if isinstance(certificate, LawCertificate):
        return verify_law(certificate)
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
    if certificate.witness and not _attains(certificate.witness, system):
        raise WorkError("rejected: the certificate's witness does not attain its lower_bound")
    if isinstance(proof, Bound):
        return Claim(certificate, system, proof.constant)
    try:
        constant = envelope_constant(Plant.of(system), certificate.test, proof)
        return Claim(certificate, system, float(constant))
    except OverflowError as error:
        raise InputError("the certificate's numbers are beyond the range of floats") from error


def _bound_lines(system: LureSystem, bound: Bound) -> list[str]:
    names, n, C = system.state_names, bound.order, repr(bound.constant)
    counted = ", ".join(names[i] for i in sorted(set(system.origins)))
    copies = [f"{names[j]} = {names[i]}" for j, i in enumerate(system.origins) if i != j]
    start = f", and the start has {', '.join(copies)}" if copies else ""
    where = f"where s = ({counted}), s* is its value at a solution{start}."
    if bound.rho != 1:
        return [f"    ‖s_k − s*‖ ≤ {C} · {bound.rho!r}^(k − {n}) · ‖s_0 − s*‖  for k ≥ {n}", where]
    return [
        f"    Σ ‖s_(j+1) − s_j‖² ≤ {C}² · ‖s_0 − s*‖²  over all j ≥ {n}",
        where,
        "So this residual goes to 0, and the least of its first k squares is at most 1/k of that.",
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
