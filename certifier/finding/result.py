"""What `certify` answers."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from certifier.algorithms.base import Algorithm
from certifier.certificates.certificate import Certificate, witness_json
from certifier.classes import Slopes, slopes_json
from certifier.finding.margin import Probe
from certifier.finding.witness import Witness
from certifier.kernel.bounds import Bound

Status = Literal["converges", "diverges", "unknown"]


@dataclass(frozen=True)
class Result:
    """The true worst-case rate lies between `lower_bound` and `rho`.

    `converges`: see `guarantee`. `diverges`: the iteration diverges on `witness`.
    `unknown`: neither; a higher order may decide. `slopes` has the classes that were given by
    name; if f is among them, `kappa` is only the ratio to which presets are fitted.
    """

    rho: float | None
    lower_bound: float
    status: Status
    method: str
    order: int
    algorithm: str
    kappa: float
    parameters: Mapping[str, float]
    solves: int
    witness: Witness = field(repr=False)
    certificate: Certificate | None = field(repr=False)
    _solve: tuple[str | Algorithm, Probe | None] | None = field(
        default=None, repr=False, compare=False
    )
    slopes: Slopes = field(default_factory=dict)

    @property
    def guarantee(self) -> str | None:
        """`linear`: rho < 1 is proven. `sublinear`: the residual goes to 0, and rho is 1."""
        return self.certificate.guarantee if self.certificate else None

    @property
    def iterations(self) -> int | None:
        """With `eps` and a linear rate, the proven count that cuts the error by that factor."""
        return self.certificate.iterations if self.certificate else None

    @property
    def residual_constant(self) -> float | None:
        """If `sublinear`, a C for which the least of k residuals is at most C · error_0/√k."""
        proof = self.certificate.proof if self.certificate else None
        return proof.constant if isinstance(proof, Bound) and proof.rho == 1 else None

    def to_dict(self) -> dict[str, Any]:
        return {
            "rho": self.rho,
            "lower_bound": self.lower_bound,
            "status": self.status,
            "method": self.method,
            "order": self.order,
            "algorithm": self.algorithm,
            "kappa": None if "f" in self.slopes else self.kappa,
            "parameters": self.parameters,
            "solves": self.solves,
            "guarantee": self.guarantee,
            "iterations": self.iterations,
            "residual_constant": self.residual_constant,
            "slopes": slopes_json(self.slopes),
            "witness": witness_json(self.witness),
        }
