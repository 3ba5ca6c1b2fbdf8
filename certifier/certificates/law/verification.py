"""Checking a law's certificate, and saying what it proves."""

from dataclasses import dataclass
from typing import Any

from certifier.algorithms import BUILT_IN
from certifier.certificates import wording
from certifier.certificates.law.certificate import LawCertificate
from certifier.certificates.law.tracing import traced_system
from certifier.kernel.law.check import ROUNDING, LawSystem, interval_of
from certifier.kernel.law.formulas import Formulas
from certifier.kernel.soundness import checked_system
from certifier.support.errors import WorkError
from certifier.support.text import rounded_up


@dataclass(frozen=True)
class LawClaim:
    """What `verify` found a law's certificate to prove. Printing it gives the theorem in full.

    Attributes
    ----------
    certificate : LawCertificate
        The certificate that passed the exact check.
    """

    certificate: LawCertificate

    def to_dict(self, kappa: float | None = None) -> dict[str, Any]:
        """With a κ, also the rate, the constant and the parameters there, for m = 1."""
        law = self.certificate
        fields = {
            "kappa_range": law.kappa_range,
            "formulas": dict(law.formulas),
            "rate": law.rate,
            "constant": law.constant(),
            "delay": law.delay,
            "claim": str(self),
        }
        if kappa is not None:
            fields |= {"kappa": kappa, "constant": law.cell_at(kappa).constant}
            fields |= {"rho": law.rho_at(kappa), "parameters": law.parameters_at(kappa)}
        return fields

    def __str__(self) -> str:
        return self.describe()

    def describe(self, kappa: float | None = None) -> str:
        law = self.certificate
        low, high = law.kappa_range
        subject = "the Lur'e system stated in the file" if law.stated_system else law.algorithm
        target = "any fixed point" if law.stated_system else "its value at the solution"
        lines = [
            f"Proven in exact arithmetic, for every kappa from {low:.15g} to {high:.15g}, "
            f"for {subject} with",
            *(f"    {name} = {text}" for name, text in law.formulas.items()),
            *self._stated_lines(),
            f"for {self._classes()}, in any dimension and from {law.start},",
            f"    error_k ≤ {law.constant()!r} · rho^(k − {law.delay}) · error_0   "
            f"for k ≥ {law.delay}",
            f"    rho = {law.rate}",
            f"where the error is the distance of {law.error_name} from {target}.",
            f"This holds too if each parameter that is not 0 is off by up to "
            f"{float(ROUNDING):g} · (|value| + 1/kappa).",
        ]
        if law.stated_system:
            lines.append(
                f"The proof is about those matrices alone. That they are {law.algorithm!r} was not "
                "checked; that their fixed points are the solutions, only at the ends of the range."
            )
        if kappa is not None:
            rho, constant = rounded_up(law.rho_at(kappa), 6), law.cell_at(kappa).constant
            values = ", ".join(f"{name} = {x!r}" for name, x in law.parameters_at(kappa).items())
            lines.append(f"At kappa = {kappa:.15g}: {values}, rho ≤ {rho}, C = {constant!r}.")
        return "\n".join(lines)

    def _stated_lines(self) -> list[str]:
        if not (system := self.certificate.stated_system):
            return []
        return ["in the iteration", *(f"    {line}" for line in wording.iteration_lines(system))]

    def _classes(self) -> str:
        law = self.certificate
        system = law.stated_system or traced_system(BUILT_IN[law.algorithm])
        classes = []
        for name, slopes in sorted(system.functions.items()):
            m, L = map(wording.plain_formula, slopes)
            if name in system.linear:
                square = "" if m == "0" else "square "
                classes.append(f"every {square}{name} with singular values in [{m}, {L}]")
            else:
                classes.append(f"every convex {name} with (m, L) = ({m}, {L})")
        return " and ".join(classes)


def verify_law(certificate: LawCertificate) -> LawClaim:
    """InputError if the certificate is malformed or too large, WorkError if it is false."""
    _check_stated_system(certificate)
    law = LawSystem(certificate.system, certificate.formulas)
    reason = law.flaw(certificate.rate, certificate.kappa_range, certificate.cells)
    if reason:
        raise WorkError(f"rejected: the certificate does not prove its law: {reason}")
    if certificate.stated_checksum not in (None, certificate.checksum):
        raise WorkError("rejected: the certificate was changed after it was written")
    return LawClaim(certificate)


def _check_stated_system(certificate: LawCertificate) -> None:
    """A user's system must fit the limits, and solve its problem at both ends of the range."""
    if not certificate.stated_system:
        return
    for t in interval_of(*certificate.kappa_range):
        value = Formulas(1 / t)
        values = {name: value(text) for name, text in certificate.formulas.items()}
        checked_system(certificate.system(1 / t, **values))
