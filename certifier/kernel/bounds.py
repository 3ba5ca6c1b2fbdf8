"""Check proofs that state a constant C: iteration counts, 1/k bounds, and rates with an operator.

V is the Lyapunov function of `kernel.lifted`, which looks back n steps; n is the proof's order. Let
error_k be the distance of the states from a fixed point after k steps, and r_k their change in the
next step. States that are older copies of others, such as x_prev, count in neither, and must start
equal to their originals. A proof of the rate ρ shows for every k ≥ n that

    for ρ ≠ 1:    V_{k+1} ≤ ρ² V_k          V_k ≥ error_k²      V_n ≤ C² error_0²
    for ρ = 1:    V_{k+1} ≤ V_k − r_k²      V_k ≥ 0             V_n ≤ C² error_0²

So error_k ≤ C ρ^(k−n) error_0, or else Σ_{k≥n} r_k² ≤ C² error_0². docs/proofs.md derives it, and
`kernel.inequalities` defines the symbols ξ, e, z, p, q and φ.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from certifier.kernel.exact import integer_vector, is_positive_semidefinite, over_one_denominator
from certifier.kernel.inequalities import Array, Integers, Window, unroll
from certifier.kernel.lure import LureSystem, Matrix, Number, Plant

TARGET, CEILING = 0, 1  # the first two unknowns stand for 1 and C²
_POWER_BITS = 1024


@dataclass(frozen=True)
class Bound:
    """The claim error_k ≤ constant · rho^(k − order) · error_0 for k ≥ order, and its proof.

    For rho = 1 the claim is instead that the squared residuals from step `order` on sum to at most
    (constant · error_0)². `unknowns` has the Lyapunov function's coefficients and the multipliers,
    which `inequalities` numbers from 2 on. A float counts as the exact rational that it stands for.
    `still` has fixed points (state ξ, inputs e) of the iteration, along which the proof's quadratic
    forms may vanish; they are hints, and a wrong one proves nothing.
    """

    rho: float
    constant: float
    order: int
    unknowns: list[Number]
    still: Matrix = ()


@dataclass(frozen=True)
class Budget:
    """The claim that error_k ≤ eps · error_0 from k = iterations on, and its proof."""

    eps: float
    iterations: int
    bound: Bound


class Term(NamedTuple):
    """One term of an inequality: unknown · ρ^(2·power) · ((left·z)(right·z) + values·φ).

    `unknown` is the index of one of the proof's unknowns, and ρ is the rate. z holds the first
    state and all inputs of some consecutive steps. φ holds the values of the (transformed) convex
    functions, indexed by function and step.
    """

    unknown: int
    power: int
    left: Array
    right: Array
    values: Integers


@dataclass(frozen=True)
class Inequality:
    """One inequality of a proof: a sum of `Term`s that must be shown not to be negative.

    The sum is a quadratic form in the signals z plus weighted function values φ ≥ 0. The form must
    be positive semidefinite on the vectors z = basis·x, and the weights must be at least 0. The
    unknowns with the indices `signed` must be at least 0. Those with the indices `square`, the
    multipliers for a linear operator, must form a matrix M with M + Mᵀ ⪰ 0.
    """

    name: str
    terms: list[Term]
    basis: Integers
    signed: list[int]
    square: Integers
    inputs: Array  # what the operator is applied to, a row for each row of M

    @cached_property
    def table(self) -> list[Array]:
        """The terms as five arrays, one for each field of `Term`."""
        return [*map(np.array, zip(*self.terms, strict=True))]


def inequalities(system: LureSystem, window: Window, sublinear: bool) -> list[Inequality]:
    """Return the three inequalities that a proof's Lyapunov function V must satisfy.

    V shrinks in each step, V is at least the squared error, and V starts at no more than C² times
    the first squared error. With `sublinear`, V must fall by the squared residual, and need only be
    at least 0. The unknowns are numbered as they appear: 0 and 1 stand for 1 and C², then come V's
    coefficients, and then each inequality's multipliers.
    """
    order, (size, width), fresh = len(window.states) - 2, window.now.shape, itertools.count(2)
    uses = [i for i, name in enumerate(system.slopes) if name in system.linear]
    functions = [i for i in range(len(system.slopes)) if i not in uses]
    phi = np.eye(len(functions) * (order + 1), dtype=np.int64).reshape(
        len(functions), order + 1, -1
    )
    zero, no_phi = 0 * window.now[0], 0 * phi[0, 0]
    quadratic = [(next(fresh), a, b) for a in range(size) for b in range(a + 1)]
    linear = [(next(fresh), values, t) for values in phi for t in range(order)]
    origins = system.origins
    counted = sorted(set(origins))

    def V(sign: int, step: int = 0, power: int = 0) -> list[Term]:
        x = window.following if step else window.now
        return [Term(k, power, sign * x[a], x[b], no_phi) for k, a, b in quadratic] + [
            Term(k, power, zero, zero, sign * values[t + step]) for k, values, t in linear
        ]

    def square_of(xi: Array, sign: int, unknown: int) -> list[Term]:
        return [Term(unknown, 0, sign * row, row, no_phi) for row in xi[counted]]

    def interpolation(steps: int) -> Iterator[Term]:
        """Yield −multiplier · (φ_i − φ_j + q_j (p_j − p_i)) for each function and steps i, j.

        At step j the convex function has the value φ_j and the subgradient q_j at the point p_j, so
        the bracket is at least 0. For i = j, i stands for the optimum, where φ = p = 0.
        """
        for p, q, values in zip(window.p[functions], window.q[functions], phi, strict=True):
            for i, j in itertools.product(range(steps), repeat=2):
                p_i, phi_i = (zero, no_phi) if i == j else (p[i], values[i])
                yield Term(next(fresh), 0, p_i - p[j], q[j], values[j] - phi_i)

    def given_facts(name: str, terms: list[Term], steps: int, basis: Integers) -> Inequality:
        facts = list(interpolation(steps))
        # The products p_a q_b of all uses of one symmetric matrix form a semidefinite matrix.
        p, q = (signal[uses, :steps].reshape(-1, width) for signal in (window.p, window.q))
        products = [Term(next(fresh), 0, -p_a, q_b, no_phi) for p_a in p for q_b in q]
        square = np.array([term.unknown for term in products], np.int64).reshape(len(p), len(p))
        signed = [term.unknown for term in facts]
        return Inequality(name, terms + facts + products, basis, signed, square, p + q)

    first, (newest, after) = window.states[0], window.states[-2:]
    shrinks, floor = V(1, power=1) + V(-1, step=1), V(1)
    if sublinear:
        shrinks += square_of(after - newest, -1, TARGET)
    else:
        floor += square_of(newest, -1, TARGET)
    whole = np.eye(width, dtype=np.int64)
    start = whole[[*origins, *range(len(origins), width)]][
        :, [*counted, *range(len(origins), size)]
    ]
    return [
        given_facts("shrink", shrinks, order + 1, whole),
        given_facts("be large enough", floor, order, whole[:, :size]),
        given_facts("start below C²", square_of(first, 1, CEILING) + V(-1), order, start),
    ]


def sums(
    inequality: Inequality, unknowns: Array, top: Number, bottom: Number
) -> tuple[Array, Array]:
    """Add up an inequality's terms at the given unknowns and at the squared rate ρ² = top/bottom.

    Return positive multiples of its quadratic form's matrix and of its weights on function values.
    """
    numbers, powers, left, right, values = inequality.table
    weights = unknowns[numbers] * np.array([bottom, top], dtype=object)[powers]
    form = inequality.basis.T @ ((left.T * weights) @ right) @ inequality.basis
    return form + form.T, weights @ values


def integer_window(system: LureSystem, order: int) -> Window:
    plant = Plant.of(system)
    (matrix,), denominator = over_one_denominator(plant.matrix)
    return unroll(matrix, plant.smooth, order, denominator)


def held_still(system: LureSystem, order: int, points: Matrix) -> Array:
    """Return, for each fixed point (state ξ, inputs e), the row (ξ, e, …, e) in integers.

    That row has the signals of order + 1 steps that stay at the point. All share a positive factor.
    """
    states, count = len(system.A), len(system.slopes)
    (integers,), _ = over_one_denominator(points)
    columns = [*range(states), *[*range(states, states + count)] * (order + 1)]
    return integers.reshape(-1, states + count)[:, columns]


def bound_flaw(system: LureSystem, bound: Bound) -> str | None:
    """Check a `Bound` exactly. Return why it fails to prove its claim, or None if it holds."""
    if bound.rho <= 0 or bound.constant <= 0:
        return "rho and the constant must be positive"
    window = integer_window(system, bound.order)
    wanted = inequalities(system, window, sublinear=bound.rho == 1)
    numbers = [1, Fraction(bound.constant) ** 2, *bound.unknowns]
    if len(numbers) != count_unknowns(wanted) or any(
        len(point) != len(system.A) + len(system.slopes) for point in bound.still
    ):
        return "its numbers do not fit this algorithm and order"
    unknowns, _ = integer_vector(numbers)
    top, bottom = (Fraction(bound.rho) ** 2).as_integer_ratio()
    still = held_still(system, bound.order, bound.still)
    for inequality in wanted:
        form, weights = sums(inequality, unknowns, top, bottom)
        M = unknowns[inequality.square]
        if (unknowns[inequality.signed] < 0).any():
            return "a multiplier is negative"
        if len(M) and not is_positive_semidefinite(M + M.T, still @ inequality.inputs.T):
            return "the operator's multipliers are not shown to be semidefinite"
        if (weights < 0).any():
            return "the multipliers break their linear conditions"
        if not is_positive_semidefinite(form, still @ inequality.basis):
            return f"the Lyapunov function is not shown to {inequality.name}"
    return None


def count_unknowns(wanted: list[Inequality]) -> int:
    return 1 + max(term.unknown for inequality in wanted for term in inequality.terms)


def budget_flaw(system: LureSystem, budget: Budget) -> str | None:
    """Check a count of iterations exactly. Return why it is not proven, or None if it is.

    The test is constant · rho^(iterations − order) ≤ eps, with the power rounded up at each
    product, and then the check of the `Bound` that states those numbers.
    """
    bound = budget.bound
    if not (0 < bound.rho < 1 and budget.iterations >= bound.order):
        return "it needs a rate below 1, and no fewer iterations than its order"
    one = power = 1 << _POWER_BITS
    top, bottom = bound.rho.as_integer_ratio()
    for bit in f"{budget.iterations - bound.order:b}":
        power = -(-power * power // one)
        if bit == "1":
            power = -(-power * top // bottom)
    if Fraction(bound.constant) * power > Fraction(budget.eps) * one:
        return "its rate and constant need more iterations"
    return bound_flaw(system, bound)
