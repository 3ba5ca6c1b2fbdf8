"""What is proven of a setting, and of which iteration.

OSQP's iteration is relaxed ADMM with the step 1 on the pair (√σ x, √R z), for two convex functions:
the cost restricted to Ax = z, and the indicator of l ≤ z ≤ u. So the certificate for merely convex
functions covers it as it runs. With σ = 0 the x drops out, and the first function becomes the image
of the cost under √R A, which is smooth and strongly convex if P is definite and A has full row
rank. Only that iteration gets a linear rate.
"""

import math
from dataclasses import dataclass

from certifier import Certificate, InputError, WorkError, certify, image_class
from certifier.support.text import rounded_up
from search.tuning.qp.dataset import QpFamily
from search.tuning.qp.settings import OsqpSettings
from search.tuning.storage import CONVERGENCE, RATE

_CONVEX = (0, math.inf)
_OUTWARD = 1e-12  # covers the rounding of a division by ρ
_AS_RUN = "OSQP's iteration"
_PENALISED = "the iteration with σ = 0"
_EXACT = "the iteration with σ = 0 and the equalities held exactly"


@dataclass(frozen=True)
class Guarantee:
    """`convergence` is about OSQP's iteration. `rate` is about `iteration`, or `why_no_rate`."""

    convergence: Certificate
    rate: Certificate | None = None
    iteration: str = _AS_RUN
    why_no_rate: str | None = None

    @property
    def certificates(self) -> dict[str, Certificate]:
        """By the paths at which they are saved."""
        both = {CONVERGENCE: self.convergence, RATE: self.rate}
        return {name: proof for name, proof in both.items() if proof}

    @property
    def sentences(self) -> list[str]:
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


def prove(family: QpFamily, setting: OsqpSettings, tolerance: float) -> Guarantee:
    point = {"nu1": 1.0, "nu2": 0.0, "alpha": setting.settings["alpha"]}
    convex = certify(parameters=point, f=_CONVEX, g=_CONVEX)
    if not (convex.certificate and convex.residual_constant):
        raise WorkError(f"convergence could not be certified for α = {point['alpha']}")
    proven = convex.certificate

    qp = family.instances[0]
    rows, variables = qp.A.shape
    if not family.has_fixed_matrices:
        return Guarantee(proven, why_no_rate="it would hold for one P and A, and these vary")
    if rows > variables:
        return Guarantee(proven, why_no_rate=f"{rows:,} rows exceed the {variables:,} variables")
    A = qp.scaled_rows(setting.row_scale).tocsr()
    is_equality = family.is_equality
    iterations = {_PENALISED: (A, None)}
    if is_equality.any() and not is_equality.all():
        iterations[_EXACT] = A[~is_equality], A[is_equality]
    for iteration, matrices in iterations.items():
        try:
            seen = image_class(qp.P, *matrices)
        except InputError as error:  # entries or curvature beyond what it can enclose
            return Guarantee(proven, why_no_rate=str(error).partition(";")[0])
        why = (seen.note or "the certifier found none").partition(", so ")[0]
        if seen.linear:
            rho = setting.settings["rho"]
            slopes = seen.m / rho * (1 - _OUTWARD), seen.L / rho * (1 + _OUTWARD)
            linear = certify(parameters=point, f=slopes, eps=tolerance)
            if linear.guarantee == "linear":
                return Guarantee(proven, linear.certificate, iteration)
    return Guarantee(proven, why_no_rate=why.replace("f is", "the cost is"))
