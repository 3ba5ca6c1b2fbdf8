"""Clarabel's solution of a quadratic program, which owes nothing to the tuner's own reference."""

import clarabel
import numpy as np
import scipy.sparse as sp

from search.tuning.qp.problem import Array, Qp

WRONG = 1e-2  # a relative error above this


def true_solution(qp: Qp) -> Array:
    is_equal = qp.l == qp.u
    has_upper, has_lower = np.isfinite(qp.u) & ~is_equal, np.isfinite(qp.l) & ~is_equal
    rows = qp.A.tocsr()
    A = sp.vstack([rows[is_equal], rows[has_upper], -rows[has_lower]], format="csc")
    b = np.r_[qp.u[is_equal], qp.u[has_upper], -qp.l[has_lower]]
    equalities = int(is_equal.sum())
    cones = [clarabel.ZeroConeT(equalities), clarabel.NonnegativeConeT(len(b) - equalities)]
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    for tolerance in (1e-11, 1e-9, 1e-8):
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tolerance
        P = sp.triu(qp.P, format="csc")
        solution = clarabel.DefaultSolver(P, qp.q, A, b, cones, settings).solve()
        if solution.status == clarabel.SolverStatus.Solved:
            return np.array(solution.x)
    raise RuntimeError(f"Clarabel ends with {solution.status} on {qp.name}")


def is_definite(qp: Qp) -> bool:
    """Whether P is, in any units of the variables."""
    diagonal = qp.P.diagonal()
    if (diagonal <= 0).any():
        return False
    return bool(np.linalg.eigvalsh(qp.P.toarray() / np.outer(diagonal, diagonal) ** 0.5)[0] > 1e-8)


def relative_error(qp: Qp, x: Array, truth: Array, is_unique: bool) -> float:
    """The largest of the errors in the cost, in the constraints and, if it is unique, in x."""
    if not np.isfinite(x).all():
        return np.inf
    Ax = qp.A @ x
    errors = [
        abs(qp.value(x) - qp.value(truth)) / abs(qp.value(truth) - qp.r),
        np.maximum(qp.l - Ax, Ax - qp.u).max() / abs(qp.A @ truth).max(),
    ]
    if is_unique:
        errors.append(abs(x - truth).max() / abs(truth).max())
    return float(max(errors))
