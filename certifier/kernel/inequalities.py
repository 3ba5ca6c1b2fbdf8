"""The matrix inequalities that the lifted and the Zames–Falb test share; see docs/proofs.md.

A test of order n looks at a window z = (ξ, e_0, …, e_n) of n + 1 steps. Its state x is z without
e_n. Each operator has a pair (p_t, q_t) at each step t, and unknowns of its own: `decrease` and
`positivity` multipliers (not negative), then `free` coefficients. The test asks for

    ρ² xᵀP x − x⁺ᵀP x⁺ − Σ decrease_j (left_j · p)(right_j · q)  >  0   for all z ≠ 0
    xᵀP x − Σ positivity_j (left_j · p)(right_j · q)              >  0   for all x ≠ 0
    Σ_d ρ^(2d) rows[d] · unknowns                                 ≥  0   for each operator
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from certifier.kernel.lure import Number

Integers = NDArray[np.int64]
Array = NDArray[Any]  # of floats for the solver, of Python's integers for the exact check


@dataclass(frozen=True, eq=False)
class Products:
    """The products (left_j · p)(right_j · q) that a test's multipliers weigh.

    `left` and `right` have a row for each multiplier j, and a column for each step of the window.
    """

    left: Integers
    right: Integers

    def __len__(self) -> int:
        return len(self.left)


@dataclass(frozen=True, eq=False)
class RateTest:
    """A rate test of one order, as tables of small integers that apply to each operator in turn.

    The tables are the same for every algorithm.
    """

    method: str
    order: int
    decrease: Products
    positivity: Products
    free: int
    rows: Mapping[int, Integers]
    # The Lyapunov function is at most xᵀP x + Σ_t max(0, s_t) p_t q_t, with s from this table.
    storage: Mapping[int, Integers]

    @property
    def multipliers(self) -> int:
        return len(self.decrease) + len(self.positivity)

    @property
    def unknowns(self) -> int:
        return self.multipliers + self.free


def at_rate(table: Mapping[int, Array], rho: Number) -> Array:
    """Return the sum of ρ^(2d) · table[d] over the powers d of a table."""
    return np.asarray(sum(rho ** (2 * power) * entries for power, entries in table.items()))


@dataclass(frozen=True)
class Window:
    """The signals of some consecutive steps, each as a row of coefficients of z = (ξ, e_0, …).

    `now` is the test's state x, and `following` is x one step later. `p` and `q` are indexed by
    operator, step and entry of z.
    """

    now: Array
    following: Array
    p: Array
    q: Array
    states: list[Array]  # ξ at each step, and after the last


def unroll(matrix: Array, smooth: tuple[bool, ...], order: int, denominator: int = 0) -> Window:
    """Run a plant for order + 1 steps on the unit vectors of z.

    With a denominator, the plant is matrix/denominator, in integers. All rows then carry one
    common factor, which makes each division exact and changes no inequality.
    """
    count = len(smooth)
    states = len(matrix) - count
    z = np.eye(states + count * (order + 1), dtype=matrix.dtype)
    if denominator:
        z = z * denominator ** (order + 1)
    xi, updates, outputs = z[:states], [], []
    inputs = z[states:].reshape(order + 1, count, -1)
    for e in inputs:
        step = matrix @ np.concatenate([xi, e])
        if denominator:
            step //= denominator
        xi = step[:states]
        updates.append(xi)
        outputs.append(step[states:])
    q = inputs.swapaxes(0, 1)
    p = np.array(outputs).swapaxes(0, 1)
    p[list(smooth)] -= q[list(smooth)]
    return Window(
        z[:-count], np.concatenate([updates[0], z[states + count :]]), p, q, [z[:states], *updates]
    )
