"""Define the residuals by which a QP solve stops, and the true error that an answer may have.

With z the point of the bounds to which y belongs, an iterate passes if, in the maximum norm,

    ‖Ax − z‖ ≤ ε (floor + ‖Ax‖)        ‖Px + q + Aᵀy‖ ≤ ε (floor + max(‖Px‖, ‖q‖, ‖Aᵀy‖))

Its residual is the least ε for which it passes. A floor of 1 would pass any feasible x of a problem
whose gradients are below ε, so the floor is at most the usual size of either side.

The exported solvers make the same test, in `runtime/templates`.
"""

import math
from typing import Any

import numpy as np

from search.tuning.qp.problem import Array

_MIN_MEASURABLE_ERROR = 1e-4  # the reference solutions cannot resolve a smaller one


def residual(floor: float, *, Px: Array, q: Array, Aty: Array, Ax: Array, z: Array) -> Any:
    """Return the larger of the relative primal and dual residuals; infinity if it is NaN.

    The arrays hold one iterate, or one in each row.
    """
    primal = max_norm(Ax - z) / (floor + max_norm(Ax))
    largest_term = np.maximum(np.maximum(max_norm(Px), max_norm(q)), max_norm(Aty))
    dual = max_norm(Px + q + Aty) / (floor + largest_term)
    larger = np.maximum(primal, dual)
    return np.where(np.isnan(larger), np.inf, larger)


def max_accepted_error(tolerance: float) -> float:
    """Return the relative error beyond which an answer counts as wrong at this tolerance.

    It is far above the tolerance, since a residual of ε leaves an error of far more than ε in x.
    """
    return float(np.clip(0.3 * (tolerance / 1e-3) ** 0.75, 4 * _MIN_MEASURABLE_ERROR, 0.3))


def target_error(tolerance: float) -> float:
    """Return the relative error to aim for on training instances, leaving a margin for new ones."""
    usual = max(1.3 * math.sqrt(tolerance), _MIN_MEASURABLE_ERROR)
    return min(max_accepted_error(tolerance) / 4, usual)


def max_norm(vectors: Array) -> Any:
    return abs(vectors).max(axis=-1)


def rounded_down(value: float) -> float:
    """Round down to two significant digits, so that a tolerance is printed as it is used."""
    exponent = math.floor(math.log10(value)) - 1
    digits = math.floor(value / 10.0**exponent * (1 + 1e-12))
    return float(f"{digits}e{exponent}")
