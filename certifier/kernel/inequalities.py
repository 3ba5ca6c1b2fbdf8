"""The matrix inequalities that the lifted and the Zames–Falb test share; see docs/proofs.md.

Both tests prove a rate ρ with a Lyapunov function whose quadratic part is xᵀP x. A test of order n
looks at a window z = (ξ, e_0, …, e_n) of n + 1 steps: the iteration's state ξ at the first, and the
inputs e_t of `lure.Plant` at each step t, all measured from a fixed point. x is z without e_n, and
x⁺ is x one step later.

An operator is the subgradient of one of the problem's functions. At step t it has a pair
(p_t, q_t): q is its input e, and p is its point of evaluation v, less e if the function is smooth.
Then q is a subgradient at p of a convex function φ ≥ 0 with φ(0) = 0. Each operator has unknowns of
its own: `decrease` and `positivity` multipliers (not negative), then `free` coefficients. With the
tables `left`, `right` and `rows` of a `RateTest`, the test asks for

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
    """The products (left_j · p)(right_j · q) that the multipliers of a rate test weigh.

    p and q list a convex function's points and its subgradients there, over consecutive steps.
    `left` and `right` have a row for each multiplier j, and a column for each step.
    """

    left: Integers
    right: Integers

    def __len__(self) -> int:
        return len(self.left)


@dataclass(frozen=True, eq=False)
class RateTest:
    """The conditions under which a Lyapunov function that looks back `order` steps proves a rate.

    They are tables of small integers, which apply to each of the problem's functions in turn, and
    are the same for every algorithm. The module's docstring has the inequalities that they enter.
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
    """The signals of the steps 0 to n, each as a row of coefficients of z = (ξ, e_0, …, e_n).

    ξ is the iteration's state at step 0, and e_t has the inputs of step t. `now` is z without e_n,
    on which the Lyapunov matrix acts, and `following` is the same one step later. `p` and `q` are
    the points and subgradients of the transformed convex functions, indexed by function, step and
    entry of z.
    """

    now: Array
    following: Array
    p: Array
    q: Array
    states: list[Array]  # ξ at each step, and after the last


def unroll(matrix: Array, smooth: tuple[bool, ...], order: int, denominator: int = 0) -> Window:
    """Express the signals of order + 1 steps as linear functions of the first state and inputs.

    `matrix` and `smooth` are those of a `Plant`. With a denominator, the plant is
    matrix/denominator, in integers. All rows then carry one common factor, which makes each
    division exact and changes no inequality.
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
