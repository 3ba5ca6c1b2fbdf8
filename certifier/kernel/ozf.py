"""The Zames–Falb test of a rate ρ (Theorem 2 of Tavakoli et al., with sound conditions on h).

At step k, a convex function has the subgradient q_k at the point p_k; see `kernel.inequalities`.
The test subtracts h p_k q_k − Σ_τ (c_τ p_{k−τ} q_k + a_τ p_k q_{k−τ}), the function's supply rate,
from the decrease of the Lyapunov function. The lag τ runs from 1 to the test's order, and the
multipliers h, c and a must not be negative and must satisfy

    h ≥ Σ ρ^(−2τ) c_τ + Σ a_τ        h ≥ Σ c_τ + Σ ρ^(−2τ) a_τ
"""

from functools import cache

import numpy as np

from certifier.kernel.inequalities import Products, RateTest


@cache
def zames_falb(order: int) -> RateTest:
    """Return the Zames–Falb test of a rate that looks back n = `order` steps.

    Its unknowns are the multipliers h, c_1 … c_n and a_1 … a_n of the module's docstring.
    """
    size = 2 * order + 1
    left, right = np.zeros((2, size, order + 1), dtype=np.int64)
    rows = {-lag: np.zeros((2, size), dtype=np.int64) for lag in range(order + 1)}
    storage = {-lag: np.zeros((order, size), dtype=np.int64) for lag in range(order + 1)}
    left[0, order] = right[0, order] = rows[0][:, 0] = 1
    for lag in range(1, order + 1):
        c, a = lag, order + lag
        left[c, order - lag], right[c, order] = -1, 1
        left[a, order], right[a, order - lag] = -1, 1
        rows[-lag][0, c] = rows[0][0, a] = -1
        rows[0][1, c] = rows[-lag][1, a] = -1
        for age in range(1, lag + 1):
            storage[age - lag - 1][order - age, [c, a]] = 1
    nothing = Products(left[:0], right[:0])
    return RateTest("ozf", order, Products(left, right), nothing, 0, rows, storage)
