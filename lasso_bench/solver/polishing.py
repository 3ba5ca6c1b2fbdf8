"""Polish an approximate LASSO solution to an exact one, by the primal-dual active-set method."""

import numpy as np

from lasso_bench.inputs import Array
from lasso_bench.solver.linear_algebra import cholesky, solve_cholesky


def polish(hessian: Array, correlation: Array, tau: float, z: Array, *, max_rounds: int) -> bool:
    """Try to overwrite z with the minimiser of ½xᵀHx − cᵀx + τ‖x‖₁, and return whether it worked.

    H is `hessian` and c is `correlation`. Each round solves the optimality conditions for fixed
    signs, at first those of z, and corrects the signs that prove wrong. This primal-dual
    active-set method is fast where it works, but it may cycle. A failure leaves z unchanged.
    """
    signs = np.sign(z)
    for _ in range(max_rounds):
        support = np.flatnonzero(signs)
        x = np.zeros_like(z)
        negative_gradient = correlation
        if support.size:
            rows = hessian.take(support, 0)
            factor = cholesky(rows.take(support, 1))
            if factor is None:
                return False
            x[support] = solve_cholesky(factor, correlation[support] - tau * signs[support])
            negative_gradient = correlation - x[support] @ rows
        wrong = np.where(signs == 0, abs(negative_gradient) > tau, tau * x * signs < 0)
        if not wrong.any():
            z[:] = x
            return True
        # A wrong zero enters the support, and an entry of the wrong sign leaves it.
        signs = np.where(wrong, np.sign(negative_gradient) * (signs == 0), signs)
    return False
