"""A small LASSO problem, and two checks of a solution that do not use ADMM."""

import numpy as np
from sklearn.linear_model import Lasso

from lasso_bench import synthetic_data

SMALL = synthetic_data(3, rows=40, columns=25, targets=3)
F, B = SMALL.F, SMALL.B
EXACT = {"fit_intercept": False, "tol": 1e-14, "max_iter": 1_000_000}


def lasso(F, b, tau):
    return Lasso(alpha=tau / len(F), **EXACT).fit(F, b).coef_.T


def optimality(F, b, x, tau, l2=0.0):
    """The largest miss of the optimality conditions, as a share of τ."""
    pull = (F.T @ (b - F @ x) - l2 * x) / tau
    return np.where(x == 0, abs(pull) - 1, abs(pull - np.sign(x))).max()
