"""The result of `certify`: a proven rate, a lower bound on it, and the certificate."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

from certifier.algorithms.base import Algorithm
from certifier.certificates.certificate import Certificate, witness_json
from certifier.certificates.verification import Claim, claim_of
from certifier.classes import Slopes, slopes_json
from certifier.finding.error_bound import error_bound_of
from certifier.finding.margin import Probe
from certifier.kernel.bounds import Bound
from certifier.support.text import rounded_down, rounded_up, short_repr
from certifier.witness import Witness

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Status = Literal["converges", "diverges", "unknown"]


@dataclass(frozen=True)
class Result:
    """What `certify` found. The true worst-case rate lies between `lower_bound` and `rho`.

    See also the properties `guarantee`, `iterations`, `residual_constant` and `claim`.

    Attributes
    ----------
    rho : float or None
        The proven rate: the error falls at least like rho^k. It is None if none was proven.
    lower_bound : float
        The rate on the quadratic problem `witness`. No proof can give less.
    status : str
        "converges" if that is proven, and `guarantee` then says how. "diverges" if the iteration
        diverges on `witness`. "unknown" if neither was shown; a higher order may decide.
    method : str
        The test that was used: "lifted" (a Lyapunov function) or "ozf" (Zames–Falb).
    order : int
        How many past iterations that test looked at.
    algorithm : str
        The name of the algorithm.
    kappa : float
        The condition number L/m. If `slopes` has f, it only serves to scale named tunings.
    parameters : dict
        The algorithm's parameters, by name.
    solves : int
        How many semidefinite programs were solved.
    witness : Witness
        The worst quadratic problem that was found.
    certificate : Certificate or None
        The proof of `rho`, which can be saved and verified.
    slopes : dict
        The pair (m, L) of each function for which one was given, as by `f=`.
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
    # For `rate_gradient`: the algorithm or its built-in name, and the solve that gave the proof.
    _solve: tuple[str | Algorithm, Probe | None] | None = field(
        default=None, repr=False, compare=False
    )
    slopes: Slopes = field(default_factory=dict)

    @property
    def guarantee(self) -> str | None:
        """What is proven: "linear" for rho < 1, "sublinear" if the residual goes to 0, or None."""
        return self.certificate.guarantee if self.certificate else None

    @property
    def iterations(self) -> int | None:
        """The proven count of iterations that cuts the error by `certify`'s `eps`, or None."""
        return self.certificate.iterations if self.certificate else None

    @property
    def residual_constant(self) -> float | None:
        """A C for which the least of the first k residuals is at most C · error_0/√(k − n).

        n is `residual_offset`: the first n residuals are not bounded. C is None unless `guarantee`
        is "sublinear".
        """
        proof = self.certificate.proof if self.certificate else None
        if isinstance(proof, Bound) and proof.rho == 1:
            return proof.constant
        return None

    @property
    def residual_offset(self) -> int | None:
        return self.certificate.order if self.certificate and self.residual_constant else None

    @cached_property
    def claim(self) -> Claim | None:
        """What is proven, as `verify` gives it. Printing it gives the theorem in full."""
        return claim_of(self.certificate) if self.certificate else None

    def to_dict(self) -> dict[str, Any]:
        """Return the result as a dictionary for JSON, as `admm-tune rate --json` prints it."""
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
            "residual_offset": self.residual_offset,
            "claim": str(self.claim) if self.claim else None,
            "slopes": slopes_json(self.slopes),
            "witness": witness_json(self.witness),
        }

    def plot(self) -> "Figure":
        """Draw the proven bound at each iteration, and return it as a Matplotlib Figure."""
        from certifier.finding import plots  # only here, as Matplotlib is slow to import

        if self.residual_constant is not None:
            return plots.plot_residuals(self.algorithm, self.residual_constant, offset=self.order)
        bound = None
        if self.certificate and self.guarantee == "linear":
            bound = error_bound_of(self.certificate)
        return plots.plot_errors(f"{self.algorithm}: {self.status}", self.lower_bound, bound)

    def __repr__(self) -> str:
        budget = self.certificate.budget if self.certificate else None
        constant = self.residual_constant
        return short_repr(
            self,
            status=repr(self.status),
            eps=budget.eps if budget else None,
            iterations=self.iterations,
            rho="None" if self.rho is None else rounded_up(self.rho, 6),
            lower_bound=rounded_down(self.lower_bound, 6),
            residual_constant=None if constant is None else rounded_up(constant),
            residual_offset=self.residual_offset,
            algorithm=repr(self.algorithm),
            kappa=None if "f" in self.slopes else self.kappa,
            slopes=self.slopes or None,
            parameters=self.parameters,
        )
