"""Check the proof of a rate in integer arithmetic, with no solver."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from certifier.kernel.inequalities import Array, Products, RateTest, Window, unroll
from certifier.kernel.lure import Matrix, Number, Plant, pivots

_KEPT_BITS = 80


@dataclass(frozen=True)
class Proof:
    """A rate `rho`, with a Lyapunov matrix P and multipliers that should prove it.

    Each float counts as the exact rational that it stands for.
    """

    rho: float
    P: Matrix
    unknowns: Matrix  # a row for each operator


@dataclass(frozen=True)
class Forms:
    """A proof's two quadratic forms, which must be positive definite, as integer matrices.

    `decrease` shows that the Lyapunov function shrinks, and `positivity` that it is positive. `P`
    and `unknowns` are those of the proof, multiplied by `scale` to make them integers.
    """

    window: Window
    P: Array
    unknowns: Array
    scale: int
    decrease: Array
    positivity: Array


def flaw(plant: Plant, test: RateTest, proof: Proof) -> str | None:
    """Check the proof of a rate exactly. Return why it fails, or None if it holds."""
    count = len(plant.smooth)
    size = plant.states + count * test.order
    shapes = [*map(len, proof.P)], [*map(len, proof.unknowns)]
    if shapes != ([size] * size, [test.unknowns] * count):
        return "P or the multipliers do not fit this algorithm and order"
    forms = integer_forms(plant, test, proof)
    if proof.rho <= 0 or (forms.P != forms.P.T).any():
        return "rho must be positive and P symmetric"
    if (forms.unknowns[:, : test.multipliers] < 0).any():
        return "a multiplier is negative"
    top, bottom = (Fraction(proof.rho) ** 2).as_integer_ratio()
    low, high = min(test.rows), max(test.rows)
    rows = sum(
        table.astype(object) * (top ** (power - low) * bottom ** (high - power))
        for power, table in test.rows.items()
    )
    if (rows @ forms.unknowns.T < 0).any():
        return "the multipliers break their linear conditions"
    if not is_positive_definite(forms.decrease):
        return "the Lyapunov function is not shown to shrink at this rate"
    if not is_positive_definite(forms.positivity):
        return "the Lyapunov function is not shown to be positive"
    return None


def integer_forms(plant: Plant, test: RateTest, proof: Proof) -> Forms:
    (matrix,), denominator = over_one_denominator(plant.matrix)
    (P, unknowns), scale = over_one_denominator(proof.P, proof.unknowns)
    window = unroll(matrix, plant.smooth, test.order, denominator)
    top, bottom = (Fraction(proof.rho) ** 2).as_integer_ratio()
    forms = quadratic_forms(window, test, P, unknowns, top, bottom)
    return Forms(window, P, unknowns, scale, *forms)


def quadratic_forms(
    window: Window, test: RateTest, P: Array, unknowns: Array, top: Number, bottom: Number
) -> tuple[Array, Array]:
    """Return positive multiples of the two matrices that a proof must make positive definite.

    The first shows that the Lyapunov function shrinks by the factor ρ² = top/bottom in each step,
    and the second that it is positive. `kernel.inequalities` states both.
    """
    size, split = len(P), len(test.decrease)
    # Each form is doubled, to stay in integers. `now` is a multiple of [I 0].
    current = 2 * window.now[0, 0] * window.now[0, 0] * P
    following = window.following.T @ (2 * P @ window.following)
    decrease = -(following + _supply(window, test.decrease, unknowns[:, :split])) * bottom
    decrease[:size, :size] += current * top
    bounded = _supply(window, test.positivity, unknowns[:, split : test.multipliers])
    return decrease, current - bounded[:size, :size]


def _supply(window: Window, products: Products, multipliers: Array) -> Array:
    total = np.zeros((window.p.shape[2],) * 2, dtype=object)
    if len(products):
        for p, q, weights in zip(window.p, window.q, multipliers, strict=True):
            total += p.T @ (((products.left.T * weights) @ products.right) @ q)
    return total + total.T


def over_one_denominator(*matrices: Matrix) -> tuple[list[Array], int]:
    """Return the matrices as integers over one common denominator, and that denominator."""
    ratios = [[[entry.as_integer_ratio() for entry in row] for row in rows] for rows in matrices]
    common = math.lcm(*{bottom for rows in ratios for row in rows for _, bottom in row})
    return [
        np.array([[top * (common // bottom) for top, bottom in row] for row in rows], dtype=object)
        for rows in ratios
    ], common


def integer_vector(numbers: Sequence[Number]) -> tuple[Array, int]:
    (matrix,), denominator = over_one_denominator([numbers])
    return matrix[0], denominator


def is_positive_definite(matrix: Array) -> bool:
    """Return True only if the symmetric integer matrix is positive definite.

    Long entries are first cut: entry (i, j) is divided by 2^(s_i + s_j) and rounded down, with s_i
    chosen to leave about _KEPT_BITS bits on the diagonal. The scaling keeps definiteness. The
    rounding moves each entry by less than 1, hence an n × n matrix by less than n in norm, and n·I
    is taken off. Bareiss's elimination then gives the leading minors, which must all be positive.
    """
    n, whole = len(matrix), matrix.tolist()
    shifts = [(whole[i][i].bit_length() - _KEPT_BITS) // 2 for i in range(n)]
    rows = [[_shifted(whole[i][j], shifts[i] + shifts[j]) for j in range(i + 1)] for i in range(n)]
    for i in range(n):
        rows[i][i] -= n
    previous = 1
    for k in range(n):
        pivot = rows[k][k]
        if pivot <= 0:
            return False
        for i in range(k + 1, n):
            row = rows[i]
            for j in range(k + 1, i + 1):
                row[j] = (row[j] * pivot - row[k] * rows[j][k]) // previous
        previous = pivot
    return True


def is_positive_semidefinite(matrix: Array, hints: Array) -> bool:
    """Return True only if the symmetric integer matrix M is positive semidefinite.

    The rows of `hints` are supposed null vectors of M; one that is not is ignored. Adding null
    vectors to x changes no xᵀMx, and can make x zero at their pivot columns. So it is enough that M
    is definite without those rows and columns.
    """
    dropped = pivots([hint for hint in hints if not (matrix @ hint != 0).any()])
    kept = [i for i in range(len(matrix)) if i not in dropped]
    return is_positive_definite(matrix[kept][:, kept])


def _shifted(number: int, bits: int) -> int:
    return number >> bits if bits >= 0 else number << -bits
