"""Test whether the solution x of a convex quadratic program is its only solution."""

import numpy as np
from numpy.typing import NDArray

from search.tuning.qp.problem import Array, Qp
from search.tuning.qp.reference.equilibration import EquilibratedKkt
from search.tuning.qp.reference.linear_algebra import ldl_pivots, masked
from search.tuning.qp.reference.matrix_analysis import analyse_matrices, ranked_equilibrations

# The first two are in equilibrated units.
_MIN_MULTIPLIER = 1e-8  # relative to the largest gradient term or multiplier in the subproblem
_MIN_CURVATURE = 1e-8
_MIN_SHARE_OF_COST = 1e-8
_INVERSE_PENALTY = 0.01  # the active rows add AᵀA divided by this to P


def is_only_solution(qp: Qp, x: Array, y: Array) -> bool:
    """Return whether the optimal x of a quadratic program, with multipliers y, is clearly unique.

    It is if the cost matrix P is positive definite on the null space of the equalities and of the
    rows with a clearly nonzero multiplier. The condition is sufficient, but not necessary.
    """
    n = len(x)
    rows = len(y)
    equilibration, _ = ranked_equilibrations(qp)
    is_active = _is_strongly_active(qp, x, y, equilibration)
    diagonal = equilibration.diagonal * np.r_[_has_real_curvature(qp, x), np.zeros(rows)]
    # For the active rows A, the matrix [P − εI, Aᵀ; A, −δI] has n positive pivots exactly if
    # P + AᵀA/δ − εI is positive definite. Unlike AᵀA, it stays sparse if a row is dense.
    shift = np.r_[np.full(n, -_MIN_CURVATURE), np.full(rows, -_INVERSE_PENALTY)]
    K = masked(equilibration.upper, mask=np.r_[np.ones(n), is_active], diagonal=diagonal + shift)
    positive_pivots = (ldl_pivots(K) > 0).sum()
    return bool(positive_pivots == n)


def _is_strongly_active(
    qp: Qp, x: Array, y: Array, equilibration: EquilibratedKkt
) -> NDArray[np.bool_]:
    """Return for each constraint whether it is an equality, or has a clearly nonzero multiplier."""
    n = len(x)
    multipliers = abs(y) / equilibration.scale[n:]
    gradient_terms = (abs(qp.q) + abs(qp.P) @ abs(x)) * equilibration.scale[:n]
    largest = equilibration.component_max(np.r_[gradient_terms, multipliers])[n:]
    return (qp.l == qp.u) | (multipliers > _MIN_MULTIPLIER * largest)


def _has_real_curvature(qp: Qp, x: Array) -> NDArray[np.bool_]:
    """Return for each variable whether its diagonal entry of the cost matrix is more than noise.

    A tiny entry that still adds to the cost at x is no noise: its variable is in other units.
    """
    costs = qp.P.diagonal() * x**2
    adds_to_cost = costs > _MIN_SHARE_OF_COST * abs(costs).sum()
    return ~analyse_matrices(qp).tiny_columns.in_both | adds_to_cost
