"""Prove that OSQP converges with tuned settings, and a linear rate of a related iteration.

OSQP's iteration is relaxed ADMM with the step 1 on the pair (√σ x, √R z), for two convex functions:
the cost restricted to Ax = z, and the indicator of l ≤ z ≤ u. So the certificate for merely convex
functions covers it as it runs. With σ = 0 the x drops out, and the first function becomes the image
of the cost under √R A, which is smooth and strongly convex if P is definite and A has full row
rank. Only that iteration gets a linear rate.
"""

import math
from dataclasses import dataclass

from certifier import Certificate, WorkError, certify
from certifier.matrices import MatrixError, image_class_and_obstacle
from certifier.support.text import rounded_up
from search.tuning.qp.dataset import QpFamily
from search.tuning.qp.problem import Matrix
from search.tuning.qp.settings import Kind, OsqpSettings, SolverConfig
from search.tuning.storage import CONVERGENCE, RATE

_CONVEX = (0, math.inf)
_OUTWARD = 1e-12  # covers the rounding of a division by ρ
_AS_RUN = "OSQP's iteration"
_PENALISED = "the iteration with σ = 0"
_EXACT = "the iteration with σ = 0 and the equalities held exactly"


@dataclass(frozen=True)
class Guarantee:
    """The proofs about tuned settings of OSQP.

    `convergence` is about OSQP's own iteration, and None if its penalty adapts.
    `rate` is a linear rate of the related method that
    `iteration` names. Where there is none, `why_no_rate` gives the cause.
    """

    convergence: Certificate | None
    rate: Certificate | None = None
    iteration: str = _AS_RUN
    why_no_rate: str | None = None

    @property
    def certificates(self) -> dict[str, Certificate]:
        """The certificates, by the paths at which they are saved."""
        both = {CONVERGENCE: self.convergence, RATE: self.rate}
        return {name: proof for name, proof in both.items() if proof}

    @property
    def sentences(self) -> list[str]:
        if not self.convergence:
            return ["Nothing, since the penalty adapts. The speed and the errors are measured."]
        converges = (
            "Any fixed penalties and σ converge with this α, in exact arithmetic, for every q and "
            "bounds that have a solution. That says nothing of the speed, which is measured."
        )
        if not self.rate:
            return [converges]
        related = (
            f"A related method, {self.iteration}, has the linear rate {rounded_up(self.rate.rho)} "
            "in the Euclidean norm of (√R z, y/√R), with R the penalties. OSQP does not run it."
        )
        return [converges, related]


def prove(family: QpFamily, config: SolverConfig, tolerance: float) -> Guarantee:
    """Certify that OSQP converges with these settings, and find a related linear rate if any."""
    osqp = config.osqp
    if osqp.adapts:
        return Guarantee(None)
    parameters = {"nu1": 1.0, "nu2": 0.0, "alpha": osqp.settings["alpha"]}
    convex = certify(parameters=parameters, f=_CONVEX, g=_CONVEX)
    if not (convex.certificate and convex.residual_constant):
        raise WorkError(f"convergence could not be certified for α = {parameters['alpha']}")
    convergence = convex.certificate

    qp = family.instances[0]
    rows, variables = qp.A.shape
    if not family.has_fixed_matrices:
        return Guarantee(convergence, why_no_rate="it would hold for one P and A, and these vary")
    if config.kind is not Kind.ROW_SCALE:
        return Guarantee(convergence, why_no_rate="OSQP itself chooses the penalty of each row")
    if rows > variables:
        cause = f"{rows:,} rows exceed the {variables:,} variables"
        return Guarantee(convergence, why_no_rate=cause)

    rho = osqp.settings["rho"]
    for iteration, (penalised, exact) in _related_iterations(family, osqp).items():
        try:
            image, obstacle = image_class_and_obstacle(qp.P, penalised, exact)
        except MatrixError as error:  # entries or curvature beyond what it can enclose
            return Guarantee(convergence, why_no_rate=error.cause)
        if image.linear:
            slopes = image.m / rho * (1 - _OUTWARD), image.L / rho * (1 + _OUTWARD)
            linear = certify(parameters=parameters, f=slopes, eps=tolerance)
            if linear.guarantee == "linear":
                return Guarantee(convergence, linear.certificate, iteration)
    cause = obstacle.cause(function="the cost") if obstacle else "the certifier found none"
    return Guarantee(convergence, why_no_rate=cause)


def _related_iterations(
    family: QpFamily, osqp: OsqpSettings
) -> dict[str, tuple[Matrix, Matrix | None]]:
    """Return the iterations that may have a linear rate, each with its penalised and exact rows."""
    A = family.instances[0].scaled_rows(osqp.row_scale).tocsr()
    is_equality = family.is_equality
    iterations = {_PENALISED: (A, None)}
    if is_equality.any() and not is_equality.all():
        iterations[_EXACT] = (A[~is_equality], A[is_equality])
    return iterations
