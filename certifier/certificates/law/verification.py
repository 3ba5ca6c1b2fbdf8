"""Check a tuning law's certificate in exact arithmetic, and return the claim that it proves."""

from dataclasses import dataclass
from typing import Any

from certifier.certificates.law.certificate import LawCertificate
from certifier.certificates.law.theorem import law_theorem
from certifier.kernel.law.check import LawSystem, interval_of
from certifier.kernel.law.formulas import Formulas
from certifier.kernel.soundness import checked_system
from certifier.support.errors import WorkError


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
        """Return the claim for JSON. With `kappa`, add the law's values at that κ, for m = 1."""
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
        """Return the theorem in full. With `kappa`, add the law's values at that κ."""
        return law_theorem(self.certificate, kappa)


def verify_law(certificate: LawCertificate) -> LawClaim:
    """Check a law's certificate exactly, and return what it proves.

    Raise InputError if the certificate is malformed or too large, and WorkError if it is false.
    """
    _check_stated_system(certificate)
    law = LawSystem(certificate.system, certificate.formulas)
    reason = law.flaw(certificate.rate, certificate.kappa_range, certificate.cells)
    if reason:
        raise WorkError(f"rejected: the certificate does not prove its law: {reason}")
    if certificate.stated_checksum not in (None, certificate.checksum):
        raise WorkError("rejected: the certificate was changed after it was written")
    return LawClaim(certificate)


def _check_stated_system(certificate: LawCertificate) -> None:
    """Check that a user's system fits the limits, and solves its problem at both ends of κ."""
    if not certificate.stated_system:
        return
    for t in interval_of(*certificate.kappa_range):
        value = Formulas(1 / t)
        values = {name: value(text) for name, text in certificate.formulas.items()}
        checked_system(certificate.system(1 / t, **values))
