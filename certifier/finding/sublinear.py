"""Proofs that the residual goes to 0, for classes that have no linear rate.

Such a class has problems with several fixed points. V cannot fall from one to another, so the
form that shows its decrease vanishes along them, and no rounded solution would pass the check.
That it vanishes there is therefore solved exactly, and the solver finds a margin on the rest.
"""

import itertools
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

import numpy as np

from certifier.certificates.certificate import can_be_saved
from certifier.finding.bound_program import BoundProgram
from certifier.finding.solvers import Solver
from certifier.kernel.bounds import (
    CEILING,
    TARGET,
    Bound,
    bound_flaw,
    held_still,
    inequalities,
    integer_window,
)
from certifier.kernel.exact import integer_vector, over_one_denominator
from certifier.kernel.inequalities import Array
from certifier.kernel.lure import LureSystem, Plant
from certifier.support.floats import Floats

_MARGIN = 1e-4


def find_sublinear(system: LureSystem, orders: range, solver: Solver) -> tuple[Bound | None, int]:
    """The proof at the first order that has one, and the number of orders that were tried."""
    if not (points := other_fixed_points(system)):
        return None, 0
    for tried, order in enumerate(orders, start=1):
        with suppress(OverflowError):  # the equalities do not fit in floats
            if bound := _prove(system, points, order, solver):
                return bound, tried
    return None, len(orders)


def other_fixed_points(system: LureSystem) -> list[tuple[int, ...]]:
    """Fixed points (ξ, e) other than 0 that some problem of the class has.

    At one, each function has p = 0 or q = 0. An operator may have any slope, so several are tried.
    """
    plant = Plant.of(system)
    states, names = plant.states, list(system.slopes)
    (matrix,), one = over_one_denominator(plant.matrix)
    identity = np.eye(len(matrix), dtype=object) * one
    q = identity[states:]
    p = matrix[states:] - q * np.array(plant.smooth)[:, None].astype(int)
    uses = [name in system.linear for name in names]
    choices = [[None] if used else [0, 3] for used in uses]
    points: set[tuple[int, ...]] = set()
    for slope, *thirds in itertools.product(range(4 if system.linear else 1), *choices):
        # The slope q/(p + q), in thirds.
        shares = np.array([slope if third is None else third for third in thirds])[:, None]
        rows = np.vstack([(matrix - identity)[:states], shares * p - (3 - shares) * q])
        solved = _eliminate(rows)
        for free in set(range(len(matrix))) - solved.keys():
            point = _completed(solved, [int(j == free) for j in range(len(matrix))])
            points.add(tuple(integer_vector(point)[0]))
    return sorted(points)


def _prove(
    system: LureSystem, points: list[tuple[int, ...]], order: int, solver: Solver
) -> Bound | None:
    """A proof at this order that has passed the exact check, with the least constant found."""
    program = BoundProgram(system, order, sublinear=True)
    window = integer_window(system, order)
    shrinks = inequalities(system, window, sublinear=True)[0]
    numbers, _, left, right, _ = shrinks.table
    still, square = held_still(system, order, points), shrinks.square

    form_null = list(_eliminate(still, 1 / program.scales).values())
    # Near a fixed point V falls with the square of a change in the operator, so M vanishes too.
    square_null = list(_eliminate(still @ shrinks.inputs.T).values())

    equalities = []
    for z in form_null:
        rows = np.zeros((len(program.units), len(z)), dtype=object)
        np.add.at(rows, numbers, left * (right @ z)[:, None] + right * (left @ z)[:, None])
        equalities.append(rows.T)
    for vector in square_null:
        rows = np.zeros((len(square), len(program.units)), dtype=object)
        for a, row in enumerate(rows):
            row[square[a]] += vector
            row[square[:, a]] += vector
        equalities.append(rows)
    preference = program.units * np.where(np.arange(len(program.units)) > CEILING, 1, 1e-300)
    solved = _eliminate(np.vstack(equalities), preference)
    if solved.keys() & {TARGET, CEILING}:
        return None

    kept = [j for j in range(len(program.units)) if j not in solved]
    free = np.eye(len(program.units))
    for pivot, row in solved.items():
        free[pivot] = (-row / row[pivot]).astype(float) * program.units / program.units[pivot]
    nulls = _floats(form_null, len(program.scales)), _floats(square_null, len(square))
    y = program.constraints([0, 1, 2], *nulls).least_ceiling(1, free[:, kept], _MARGIN, solver)
    if y is None:
        return None
    rounded = program.bound(1.0, np.eye(len(free))[:, kept] @ y)
    unknowns = _completed(solved, [1, 0, *rounded.unknowns])[2:]
    bound = replace(rounded, unknowns=unknowns, still=points)
    return bound if can_be_saved(bound) and bound_flaw(system, bound) is None else None


def _eliminate(rows: Array, scales: Floats | None = None) -> dict[int, Array]:
    """Gauss–Jordan elimination in integers: the independent rows, by their pivot's column.

    Each pivot is its row's largest entry, after multiplying the columns by `scales`.
    """
    bits = np.zeros(rows.shape[1]) if scales is None else np.log2(scales)
    solved: dict[int, Array] = {}
    for row in rows:
        for pivot, other in solved.items():
            row = _without(row, other, pivot)
        if sizes := [(entry.bit_length() + bits[j], -j) for j, entry in enumerate(row) if entry]:
            pivot, row = -max(sizes)[1], row // math.gcd(*row)
            solved = {j: _without(other, row, pivot) for j, other in solved.items()} | {pivot: row}
    return solved


def _without(row: Array, other: Array, pivot: int) -> Array:
    if not row[pivot]:
        return row
    common = math.gcd(row[pivot], other[pivot])
    row = row * (other[pivot] // common) - other * (row[pivot] // common)
    return row // (math.gcd(*row) or 1)


def _completed(solved: dict[int, Array], values: Sequence[float]) -> list[float | Fraction]:
    """The values, with those at the pivots (given as 0) set so that every row is exactly 0."""
    integers, denominator = integer_vector(values)
    return [
        Fraction(-int(solved[j] @ integers), solved[j][j] * denominator) if j in solved else value
        for j, value in enumerate(values)
    ]


def _floats(rows: list[Array], width: int) -> Floats:
    return np.array([row / abs(row).max() for row in rows], dtype=float).reshape(len(rows), width)
