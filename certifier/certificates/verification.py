"""Checking a certificate, and saying what it proves."""

import math
from dataclasses import dataclass
from os import PathLike

import numpy as np

from certifier.certificates.certificate import Certificate, load_certificate
from certifier.classes import describe_class
from certifier.errors import InputError, WorkError
from certifier.finding.witness import Witness, rate_on
from certifier.kernel.envelope import envelope_constant
from certifier.kernel.exact import flaw
from certifier.kernel.lure import LureSystem, Plant


@dataclass(frozen=True)
class Claim:
    """Proven: ‖ξ_k − ξ*‖ ≤ constant · rho^k · ‖ξ_0 − ξ*‖, for the state ξ of `system`."""

    certificate: Certificate
    system: LureSystem
    constant: float

    @property
    def rho(self) -> float:
        return self.certificate.rho

    def __str__(self) -> str:
        certificate = self.certificate
        classes = " and ".join(
            f"every {describe_class(name, float(m), float(L))}"
            for name, (m, L) in sorted(self.system.slopes.items())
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
            f"    ‖ξ_k − ξ*‖ ≤ {self.constant:.12g} · {self.rho!r}^k · ‖ξ_0 − ξ*‖",
            f"where ξ = ({', '.join(self.system.state_names)}) and ξ* is its value at a solution.",
        ]
        if self.rho >= 1:
            lines.append("This rate is not below 1, so it does not show convergence.")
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


def verify(certificate: Certificate | str | PathLike[str]) -> Claim:
    """Check a certificate or its file. InputError if it is malformed, WorkError if it is false."""
    if not isinstance(certificate, Certificate):
        certificate = load_certificate(certificate)
    system, test, proof = certificate.system(), certificate.test, certificate.proof
    plant, count = Plant.of(system), len(system.slopes)
    size = plant.states + count * test.order
    if [*map(len, proof.P)] != [size] * size or [*map(len, proof.unknowns)] != [
        test.unknowns
    ] * count:
        reason: str | None = "P or the multipliers do not fit this algorithm and order"
    else:
        reason = flaw(plant, test, proof)
    if reason:
        raise WorkError(f"rejected: the certificate does not prove rho = {proof.rho!r}: {reason}")
    if certificate.witness and not _attains(certificate.witness, system):
        raise WorkError("rejected: the certificate's witness does not attain its lower_bound")
    try:
        return Claim(certificate, system, envelope_constant(plant, test, proof))
    except OverflowError as error:
        raise InputError("the certificate's numbers are beyond the range of floats") from error


def _attains(witness: Witness, system: LureSystem) -> bool:
    dimensions = {len(quadratic.curvatures) for quadratic in witness.functions.values()}
    if witness.functions.keys() != system.slopes.keys() or dimensions not in ({1}, {2}):
        return False
    for name, (m, L) in system.slopes.items():
        if not all(float(m) <= c <= float(L) for c in witness.functions[name].curvatures):
            return False
    try:
        # A repeated eigenvalue is computed only to a root of the machine's precision.
        return math.isclose(
            rate_on(system, witness.functions), witness.rate, abs_tol=1e-5, rel_tol=1e-5
        )
    except np.linalg.LinAlgError:
        return False
