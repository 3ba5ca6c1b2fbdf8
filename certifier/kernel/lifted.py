"""The lifted Lyapunov test of a rate ρ (after Van Scoy and Lessard).

At step t, a convex function has the value φ_t and the subgradient q_t at the point p_t, and x holds
a state and the inputs of the past steps; `kernel.inequalities` defines them. The Lyapunov function
V = xᵀP x + Σ_t c_t φ_t must shrink by ρ² each step and be positive, given φ_t ≥ 0 and

    φ_i − φ_j + q_j (p_j − p_i) ≥ 0     for steps i and j, where i may be the optimum.
"""

from functools import cache

import numpy as np

from certifier.kernel.inequalities import Products, RateTest


@cache
def lifted(order: int) -> RateTest:
    """Return the lifted test, whose Lyapunov function has the function values of `order` steps.

    Its unknowns are multipliers for the convexity inequalities between pairs of steps (i, j), and
    then the weights c_0 … c_{order−1} of those function values.
    """
    optimum = order + 1
    # A pair without the oldest step lies in x⁺, and V can absorb it: leaving it out loses nothing.
    later = range(1, order + 1)
    decrease = [(optimum, 0), *((0, t) for t in later), *((t, 0) for t in later)]
    positivity = [(i, j) for j in range(order) for i in (optimum, *range(order)) if i != j]

    unit = np.eye(order + 2, order + 1, dtype=np.int64)  # the optimum's row is zero
    i, j = np.array(decrease + positivity).T
    left, right = unit[j] - unit[i], unit[j]
    split, multipliers = len(decrease), len(left)

    # One row for the weight of each φ_t in ρ² V − V⁺, then one for its weight in V.
    constant, linear = np.zeros((2, 2 * order + 1, multipliers + order), dtype=np.int64)
    identity = np.eye(order, dtype=np.int64)
    constant[: order + 1, :split] = left[:split].T
    linear[:order, multipliers:] = identity
    constant[1 : order + 1, multipliers:] = -identity
    constant[order + 1 :, split:multipliers] = left[split:, :order].T
    constant[order + 1 :, multipliers:] = identity
    return RateTest(
        "lifted",
        order,
        Products(left[:split], right[:split]),
        Products(left[split:], right[split:]),
        free=order,
        rows={0: constant, 1: linear},
        storage={0: np.eye(order, multipliers + order, multipliers, dtype=np.int64)},
    )
