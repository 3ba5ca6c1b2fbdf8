"""The numbers of the bound that a certificate of a linear rate gives on the error."""

from dataclasses import dataclass

from certifier.certificates.certificate import Certificate
from certifier.certificates.verification import verify
from certifier.kernel.bounds import Bound


@dataclass(frozen=True)
class ErrorBound:
    """The bound error_k ≤ constant · rho^(k − delay) · error_0, for every k ≥ delay.

    If a count was proven too, then `iterations` cut the error by the factor `eps`.
    """

    rho: float
    constant: float
    delay: int
    eps: float | None = None
    iterations: int | None = None


def error_bound_of(certificate: Certificate) -> ErrorBound:
    """Return a certificate's bound on the error.

    A count of iterations has a proof of its own, which is preferred for its smaller constant.
    """
    budget = certificate.budget
    if budget:
        return ErrorBound(
            rho=budget.bound.rho,
            constant=budget.bound.constant,
            delay=budget.bound.order,
            eps=budget.eps,
            iterations=budget.iterations,
        )
    proof = certificate.proof
    if isinstance(proof, Bound):
        return ErrorBound(proof.rho, proof.constant, delay=proof.order)
    return ErrorBound(proof.rho, verify(certificate).constant, delay=0)
