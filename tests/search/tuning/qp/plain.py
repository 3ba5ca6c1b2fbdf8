"""The test of an iterate and a run of OSQP, written without the product."""

import numpy as np
import osqp
import scipy.sparse as sp


def residual(qp, x, y):
    def norm(vector):
        return np.linalg.norm(vector, np.inf)

    Ax, Px, Aty = qp.A @ x, qp.P @ x, qp.A.T @ y
    primal = norm(Ax - np.clip(Ax + y, qp.l, qp.u)) / (1 + norm(Ax))
    return max(primal, norm(Px + qp.q + Aty) / (1 + max(norm(Px), norm(qp.q), norm(Aty))))


def solve(qp, settings, row_scale, **changes):
    """One solve by a new OSQP: x, y in the problem's units, and the information."""
    scale, solver = np.array(row_scale), osqp.OSQP()
    P, A = sp.triu(qp.P, format="csc"), sp.csc_matrix(sp.diags(scale) @ qp.A)
    solver.setup(P, qp.q, A, scale * qp.l, scale * qp.u, verbose=False, **settings | changes)
    result = solver.solve(raise_error=False)
    return result.x, result.y * scale, result.info


def residual_after(iterations, qp, settings, row_scale):
    x, y, _ = solve(qp, settings, row_scale, max_iter=iterations, check_termination=0)
    return residual(qp, x, y)
