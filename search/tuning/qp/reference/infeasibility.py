"""Verify certificates that a quadratic program is infeasible or unbounded."""

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from search.tuning.qp.problem import Array, Matrix, Qp
from search.tuning.qp.reference.linear_algebra import (
    kkt_matrix,
    solve_with_refinement,
    upper_with_diagonal,
)
from search.tuning.qp.reference.optimality import ACCURACY, ROUNDING
from search.tuning.qp.reference.scaled_problem import ScaledQp

# A solver's certificate is noisy. Entries below each of these shares of the largest are dropped,
# in turn, until what is left is a valid certificate.
_NOISE_CUTOFFS = (1e-9, 1e-6, 1e-3)
_PROJECTION_REGULARISATION = 1e-11
_NULL_SPACE_TOLERANCE = 1e-11  # on each entry of Mv, relative to its terms
_ZERO_ROW_TOLERANCE = 1e-10  # relative to the size of the other rows
_DEFAULT_BOUND_SIZE = 1e-3  # if no other row has a finite nonzero bound


def proves_infeasible(problem: ScaledQp, y: Array) -> bool:
    """Return whether multipliers y, once cleaned of noise, prove that no x has l ≤ Ax ≤ u.

    By Farkas' lemma they do if Aᵀy = 0 and the largest yᵀz over l ≤ z ≤ u is negative.
    """
    for cutoff in _NOISE_CUTOFFS:
        ray = _project_onto_null_space(problem.A.T, y, cutoff)
        terms = ray * problem.bounds_by_sign(ray, if_zero=0)
        if terms.sum() < -ACCURACY * abs(terms).sum() - ROUNDING * abs(ray).max():
            return True
    return False


def is_unbounded_direction(problem: ScaledQp, x: Array) -> bool:
    """Return whether x, once cleaned of noise, is a ray along which the cost falls without end.

    For the cost ½xᵀPx + qᵀx and the constraints l ≤ Ax ≤ u, that needs Px = 0, qᵀx < 0, and no row
    of Ax that moves towards a finite bound. The problem is then unbounded if it is feasible.
    """
    for cutoff in _NOISE_CUTOFFS:
        # The rows that do not clearly move away from their bounds are held constant.
        is_held = _moves_towards_bound(problem, x, margin=-cutoff * abs(x).max())
        must_vanish = sp.vstack([problem.equilibration.P, problem.A[is_held]])
        ray = _project_onto_null_space(must_vanish, x, cutoff)
        cost_falls = problem.q @ ray < -ACCURACY * (abs(problem.q) @ abs(ray))
        if cost_falls:
            rounding = ACCURACY * (abs(problem.A) @ abs(ray))
            if not _moves_towards_bound(problem, ray, margin=rounding).any():
                return True
    return False


def has_infeasible_zero_row(qp: Qp, x: Array) -> bool:
    """Return whether l ≤ Ax ≤ u has a zero row whose bounds exclude 0 beyond rounding error.

    A zero row has no units of its own. So the violation is compared with the bounds of the other
    rows, and with their size at the solution x.
    """
    nonzeros_in_row = np.bincount(qp.A.indices, weights=qp.A.data != 0, minlength=len(qp.l))
    is_zero_row = nonzeros_in_row == 0
    violation = np.maximum(qp.l, -qp.u)[is_zero_row].max(initial=0)
    if violation <= 0:
        return False
    other_bounds = abs(np.r_[qp.l[~is_zero_row], qp.u[~is_zero_row]])
    other_bounds = other_bounds[np.isfinite(other_bounds) & (other_bounds > 0)]
    smallest_bound = min(other_bounds, default=_DEFAULT_BOUND_SIZE)
    largest_row = (abs(qp.A) @ abs(x)).max()
    return bool(violation > _ZERO_ROW_TOLERANCE * max(smallest_bound, largest_row))


def _moves_towards_bound(
    problem: ScaledQp, direction: Array, margin: Array | float
) -> NDArray[np.bool_]:
    """Return for each row of l ≤ Ax ≤ u whether `direction` moves Ax towards a finite bound.

    Only a change of more than `margin` counts.
    """
    change = problem.A @ direction
    towards_upper = (change > margin) & (problem.u < np.inf)
    towards_lower = (change < -margin) & (problem.l > -np.inf)
    return towards_upper | towards_lower


def _project_onto_null_space(M: Matrix, vector: Array, cutoff: float) -> Array:
    """Return the v nearest to `vector` that has Mv = 0, or zeros if none is found accurately.

    The entries of `vector` below `cutoff` times the largest are fixed at zero.
    """
    n = len(vector)
    rows = M.shape[0]
    largest = abs(vector).max()
    is_kept = abs(vector) > cutoff * largest
    # The projection solves [I Mᵀ; M 0] (v, multipliers) = (vector, 0).
    right_side = np.r_[vector * is_kept, np.zeros(rows)]
    solution = solve_with_refinement(
        upper_with_diagonal(kkt_matrix(sp.identity(n), M)),
        diagonal=np.r_[np.ones(n), np.zeros(rows)],
        variables=n,
        mask=np.r_[is_kept, np.ones(rows)],
        right_side=right_side,
        start=right_side,
        regularisation=_PROJECTION_REGULARISATION,
    )
    projection = solution[:n]
    projection[abs(projection) < ROUNDING * largest] = 0
    if (abs(M @ projection) <= _NULL_SPACE_TOLERANCE * (abs(M) @ abs(projection))).all():
        return projection
    return np.zeros(n)
