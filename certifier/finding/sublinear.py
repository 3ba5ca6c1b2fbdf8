"""Search for a proof that the residual goes to 0, for a class of problems with no linear rate.

Such a class has problems with several fixed points. A Lyapunov function cannot fall from one to
another, so the quadratic form that shows its decrease vanishes along them, and no rounded solution
would pass the exact check. The equations that make it vanish there are therefore solved exactly,
and the solver finds a margin on the rest.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

import numpy as np

from certifier.certificates.certificate import can_be_saved
from certifier.finding.bound_program import DECREASE, POSITIVITY, START, BoundProgram
from certifier.finding.solvers import Solver
from certifier.kernel.bounds import (
    CEILING,
    TARGET,
    Bound,
    Inequality,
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
# A slope is tried as q/(p + q) in thirds: 0 stands for m, and this for L.
_WHOLE = 3


def find_sublinear(system: LureSystem, orders: range, solver: Solver) -> tuple[Bound | None, int]:
    """Search for an exactly checked proof that the residual tends to 0, trying each of `orders`.

    An order is the number of past steps in the Lyapunov function. Return the first proof or None,
    and how many orders were tried.
    """
    points = other_fixed_points(system)
    if not points:
        return None, 0
    for tried, order in enumerate(orders, start=1):
        with suppress(OverflowError):  # the equalities do not fit in floats
            bound = _prove(system, points, order, solver)
            if bound:
                return bound, tried
    return None, len(orders)


def other_fixed_points(system: LureSystem) -> list[tuple[int, ...]]:
    """Return fixed points other than 0 that the iteration has on some problem that it covers.

    Each is a state ξ followed by the inputs e of `Plant`, in integers. They are sought where each
    function is a quadratic with its least or its largest curvature, m or L. A linear operator may
    have any value in its range, so several are tried.
    """
    plant = Plant.of(system)
    states = plant.states
    (matrix,), one = over_one_denominator(plant.matrix)
    identity = np.eye(len(matrix), dtype=object) * one
    q = identity[states:]
    p = matrix[states:] - q * np.array(plant.smooth)[:, None].astype(int)
    points: set[tuple[int, ...]] = set()
    for slopes in _slope_choices(system):
        thirds = np.array(slopes)[:, None]
        rows = np.vstack([(matrix - identity)[:states], thirds * p - (_WHOLE - thirds) * q])
        solved = _eliminate(rows)
        for free in set(range(len(matrix))) - solved.keys():
            point = _back_substituted(solved, [int(j == free) for j in range(len(matrix))])
            integers, _ = integer_vector(point)
            points.add(tuple(integers))
    return sorted(points)


def _slope_choices(system: LureSystem) -> Iterator[tuple[int, ...]]:
    """Yield the combinations of curvatures to try, one for each entry of `system.slopes`.

    A curvature is coded from 0, for m, to _WHOLE, for L. Each function takes one of those two ends.
    All uses of a linear operator share one code, which may lie between them.
    """
    operator_slopes = range(_WHOLE + 1) if system.linear else [0]
    for operator_slope in operator_slopes:
        choices = [
            [operator_slope] if name in system.linear else [0, _WHOLE] for name in system.slopes
        ]
        yield from itertools.product(*choices)


def _prove(
    system: LureSystem, points: list[tuple[int, ...]], order: int, solver: Solver
) -> Bound | None:
    """Return a checked proof, over `order` past steps, that the residual goes to 0, or None.

    `points` are those of `other_fixed_points`. The proof has the least constant that the solver
    finds.
    """
    program = BoundProgram(system, order, sublinear=True)
    count = len(program.units)  # of unknowns
    decrease = inequalities(system, integer_window(system, order), sublinear=True)[DECREASE]
    still = held_still(system, order, points)
    form_null = list(_eliminate(still, 1 / program.scales).values())
    # Near a fixed point V falls with the square of a change in the operator, so M vanishes too.
    M_null = list(_eliminate(still @ decrease.inputs.T).values())

    # The target and the ceiling must stay free, so they are the last choice for a pivot.
    preference = program.units * np.where(np.arange(count) > CEILING, 1, 1e-300)
    solved = _eliminate(_vanishing_equations(decrease, form_null, M_null, count), preference)
    if solved.keys() & {TARGET, CEILING}:
        return None

    kept = [j for j in range(count) if j not in solved]
    free = np.eye(count)
    for pivot, row in solved.items():
        free[pivot] = (-row / row[pivot]).astype(float) * program.units / program.units[pivot]
    constraints = program.constraints(
        [DECREASE, POSITIVITY, START],
        form_null=_floats(form_null, len(program.scales)),
        M_null=_floats(M_null, len(decrease.square)),
    )
    y = constraints.least_ceiling(rho=1, free=free[:, kept], margin=_MARGIN, solver=solver)
    if y is None:
        return None

    rounded = program.bound(1.0, np.eye(count)[:, kept] @ y)
    _target, _ceiling, *unknowns = _back_substituted(solved, [1, 0, *rounded.unknowns])
    bound = replace(rounded, unknowns=unknowns, still=points)
    if can_be_saved(bound) and bound_flaw(system, bound) is None:
        return bound
    return None


def _vanishing_equations(
    decrease: Inequality, form_null: list[Array], M_null: list[Array], count: int
) -> Array:
    """Return linear equations in a proof's `count` unknowns that give two matrices null vectors.

    The quadratic form of `decrease` must vanish on `form_null`. And M + Mᵀ must vanish on `M_null`,
    where M is that inequality's matrix of multipliers for a linear operator.
    """
    numbers, _, left, right, _ = decrease.table
    equations = []
    for z in form_null:
        rows = np.zeros((count, len(z)), dtype=object)
        np.add.at(rows, numbers, left * (right @ z)[:, None] + right * (left @ z)[:, None])
        equations.append(rows.T)
    square = decrease.square
    for vector in M_null:
        rows = np.zeros((len(square), count), dtype=object)
        for a, row in enumerate(rows):
            row[square[a]] += vector
            row[square[:, a]] += vector
        equations.append(rows)
    return np.vstack(equations)


def _eliminate(rows: Array, scales: Floats | None = None) -> dict[int, Array]:
    """Run Gauss–Jordan elimination in integers. Return the independent rows by pivot column.

    Each pivot is its row's largest entry, after multiplying the columns by `scales`.
    """
    bits = np.zeros(rows.shape[1]) if scales is None else np.log2(scales)
    solved: dict[int, Array] = {}
    for row in rows:
        for pivot, other in solved.items():
            row = _eliminate_entry(row, other, pivot)
        sizes = {j: entry.bit_length() + bits[j] for j, entry in enumerate(row) if entry}
        if not sizes:
            continue
        pivot = max(sizes, key=lambda column: sizes[column])
        row = row // math.gcd(*row)
        solved = {j: _eliminate_entry(other, row, pivot) for j, other in solved.items()}
        solved[pivot] = row
    return solved


def _eliminate_entry(row: Array, other: Array, pivot: int) -> Array:
    """Return `row` with its entry at `pivot` eliminated by `other`, in the smallest integers."""
    if not row[pivot]:
        return row
    common = math.gcd(row[pivot], other[pivot])
    row = row * (other[pivot] // common) - other * (row[pivot] // common)
    return row // (math.gcd(*row) or 1)


def _back_substituted(solved: dict[int, Array], values: Sequence[float]) -> list[float | Fraction]:
    """Complete `values` to an exact solution of the equations row·values = 0 from `_eliminate`.

    The entries at the pivot columns, the keys of `solved`, are computed, and must be given as 0.
    """
    integers, denominator = integer_vector(values)
    completed: list[float | Fraction] = list(values)
    for pivot, row in solved.items():
        completed[pivot] = Fraction(-int(row @ integers), row[pivot] * denominator)
    return completed


def _floats(rows: list[Array], width: int) -> Floats:
    """Return rows of integers as a matrix of floats, each row scaled to a largest entry of 1."""
    return np.array([row / abs(row).max() for row in rows], dtype=float).reshape(len(rows), width)
