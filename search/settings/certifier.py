"""How each rate of a sweep is proven: the keywords of `certifier.certify`."""

from dataclasses import dataclass

from certifier.finding.rate import DEFAULT_ORDER, DEFAULT_TOL


@dataclass(frozen=True)
class CertifierSettings:
    method: str = "auto"
    order: int = DEFAULT_ORDER
    solver: str = "clarabel"
    tol: float = DEFAULT_TOL
