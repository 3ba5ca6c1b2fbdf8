"""Check exactly the certificate of a tuning law (formulas in κ for an algorithm's parameters)."""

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
    """What `verify` found a LawCertificate to prove. Printing it gives the theorem in full.

    Attributes
    ----------
    certificate : LawCertificate
        The certificate that passed the exact check.
    """

    certificate: LawCertificate

    def to_dict(self, kappa: float | None = None) -> dict[str, Any]:
        """Return the claim for JSON. With `kappa`, add the parameters (m = 1) and rate there."""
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
        """Return the theorem in full. With `kappa`, add the parameters and the rate at that κ."""
        return law_theorem(self.certificate, kappa)


def verify_law(certificate: LawCertificate) -> LawClaim:
    """Check exactly that parameter formulas have their stated rate, and return that claim.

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
    """Raise InputError if the certificate has a user's own matrices, and they are unusable.

    They must fit the limits on size, and be an algorithm that solves its problem. That is checked
    only at two values of κ, at or just outside the ends of the range.
    """
    if not certificate.stated_system:
        return
    for t in interval_of(*certificate.kappa_range):
        value = Formulas(1 / t)
        values = {name: value(text) for name, text in certificate.formulas.items()}
        checked_system(certificate.system(1 / t, **values))
