"""Measure how well a point satisfies the optimality (KKT) conditions of a quadratic program."""

import numpy as np

from search.tuning.qp.problem import Array
from search.tuning.qp.reference.scaled_problem import ScaledQp

ACCURACY = 1e-9  # the error allowed in a sum, relative to the sum's own terms
ROUNDING = 1e-14  # the error allowed in a sum, relative to the largest terms in its subproblem

# The dual residual must also be small beside ‖|Px| + |q| + |Aᵀy|‖, whatever the single terms are.
_GRADIENT_RELATIVE_TOLERANCE = 1e-7
_GRADIENT_ABSOLUTE_TOLERANCE = 1e-12
_TINY = 1e-300  # avoids 0/0


def kkt_error(problem: ScaledQp, point: Array) -> float:
    """Return the largest ratio of a KKT residual to its tolerance. At most 1 means optimal.

    The problem is to minimise ½xᵀPx + qᵀx subject to l ≤ Ax ≤ u, and `point` is x followed by the
    multipliers y. The dual residual is Px + q + Aᵀy. The primal residual of a row is the distance
    of Ax from u if y > 0, from l if y < 0, and from the interval [l, u] if y = 0.
    """
    x, y = problem.split(point)
    component_max = problem.equilibration.component_max
    Ax = problem.A @ x
    Px = problem.P @ x
    Aty = problem.A.T @ y
    z = problem.bounds_by_sign(y, if_zero=Ax.clip(problem.l, problem.u))
    residuals = abs(np.r_[Px + problem.q + Aty, Ax - z])

    abs_A = abs(problem.A)
    dual_terms = abs(problem.P) @ abs(x) + abs(problem.q) + abs_A.T @ abs(y)
    primal_terms = abs_A @ abs(x)
    rounding = ROUNDING * component_max(np.r_[abs(x), abs(y).clip(max=1)])
    tolerances = ACCURACY * np.r_[dual_terms, primal_terms] + rounding

    # A point that has run off to infinity has huge terms that cancel, so the tolerance is capped.
    gradient = abs(Px) + abs(problem.q) + abs(Aty)
    gradient_size, _ = problem.split(component_max(np.r_[gradient, np.zeros_like(y)]))
    dual_cap = _GRADIENT_RELATIVE_TOLERANCE * gradient_size + _GRADIENT_ABSOLUTE_TOLERANCE
    tolerances = np.minimum(tolerances, np.r_[dual_cap, np.full(len(y), np.inf)])

    largest_ratio = (residuals / (tolerances + _TINY)).max()
    return float(np.nan_to_num(largest_ratio, nan=np.inf))
