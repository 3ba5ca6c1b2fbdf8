"""Check that a user's Lur'e system is a well-defined algorithm that solves its problem."""

import math
from fractions import Fraction

from certifier.kernel.lure import LureSystem, Matrix, pivots, to_fractions
from certifier.support.errors import InputError
from certifier.support.limits import MAX_OPERATORS, MAX_STATES, MAX_SYSTEM_BITS


def checked_system(system: LureSystem) -> LureSystem:
    """Return a user's system in fractions, after checking that it is a sound algorithm.

    Raise InputError if it is malformed or too large, if a step may lack a unique result, or if its
    fixed points are not the problem's solutions.
    """
    try:
        _check_shapes(system)
        system = to_fractions(system)
    except InputError:
        raise
    except (TypeError, ValueError, OverflowError, AttributeError, ZeroDivisionError) as error:
        raise InputError(
            f"A, B, C and D must be lists of rows of finite numbers, and slopes must map names to "
            f"pairs (m, L): {error}"
        ) from error
    _check_size(system)
    check_well_posed(system)
    _check_fixed_points(system)
    return system


def _check_shapes(system: LureSystem) -> None:
    n, count = len(system.A), len(system.slopes)
    if not (1 <= n <= MAX_STATES and 1 <= count <= MAX_OPERATORS):
        raise InputError(
            f"the system has {n} states and {count} functions; "
            f"the limits are 1 to {MAX_STATES} and 1 to {MAX_OPERATORS}"
        )
    shapes = {"A": (n, n), "B": (n, count), "C": (count, n), "D": (count, count)}
    for name, (rows, columns) in shapes.items():
        matrix = getattr(system, name)
        if len(matrix) != rows or any(len(row) != columns for row in matrix):
            raise InputError(
                f"{name} must be {rows} × {columns}, for {n} states and {count} functions"
            )
    if system.linear:
        raise InputError("only the built-in algorithms may have a linear operator")
    names = [*system.state_names, *system.slopes]
    if len(names) != n + count or not all(isinstance(s, str) and s.isprintable() for s in names):
        raise InputError(f"each of the {n} states and {count} functions needs a one-line name")


def _check_size(system: LureSystem) -> None:
    rows = (*system.A, *system.B, *system.C, *system.D, *system.slopes.values())
    denominator = 1
    for entry in (entry for row in rows for entry in row if entry != math.inf):
        denominator = math.lcm(denominator, entry.denominator)
        if max(denominator, abs(entry.numerator)) >> MAX_SYSTEM_BITS or abs(entry) > 10**100:
            raise InputError(
                f"the system's numbers are beyond the limit ({MAX_SYSTEM_BITS} bits, size 1e100)"
            )


def check_well_posed(system: LureSystem) -> None:
    """Raise InputError unless each step has exactly one result, for all functions allowed."""
    for i, (name, (m, L)) in enumerate(system.slopes.items()):
        if not 0 <= m <= L:
            raise InputError(f"the slopes of {name} must satisfy 0 ≤ m ≤ L")
        if any(system.D[i][i + 1 :]):
            raise InputError(
                f"ill-posed: the input of {name} depends on a later function; list the functions "
                "in the order of evaluation, so that D is lower triangular"
            )
        if system.D[i][i] > 0:
            raise InputError(
                f"ill-posed: D's diagonal entry for {name} is positive; it must be 0 (a gradient "
                "step) or negative (a proximal step)"
            )
        if system.D[i][i] == 0 and math.inf == L:
            raise InputError(
                f"ill-posed: {name} is not smooth, so it needs a proximal step (a negative "
                "diagonal entry of D)"
            )


def _check_fixed_points(system: LureSystem) -> None:
    """Raise InputError unless the iteration's fixed points are the minimisers of Σ f_i.

    At a fixed point all f_i must be evaluated at the same point, with subgradients that sum to 0.
    And each such point and subgradients must come from a fixed point.
    """
    n, count = len(system.A), len(system.slopes)
    stationary = [
        [*(entry - 1 if i == j else entry for j, entry in enumerate(system.A[i])), *system.B[i]]
        for i in range(n)
    ]
    outputs = [[*c, *d] for c, d in zip(system.C, system.D, strict=True)]
    inputs = [[Fraction(j == n + i) for j in range(n + count)] for i in range(count)]
    agreement = [[a - b for a, b in zip(row, outputs[0], strict=True)] for row in outputs[1:]]
    balance = [[sum(column) for column in zip(*inputs, strict=True)]]
    rank = _rank(stationary)
    hint = "if they do up to rounding, compute the entries with Fraction rather than float"
    if _rank(stationary + balance) > rank:
        raise InputError(
            f"its fixed points do not solve the problem: their subgradients need not sum to 0 "
            f"({hint})"
        )
    if _rank(stationary + agreement) > rank:
        raise InputError(
            f"its fixed points do not solve the problem: the functions are evaluated at different "
            f"points ({hint})"
        )
    if _rank(stationary + outputs[:1] + inputs) - rank < count:
        raise InputError(
            f"its fixed points do not solve the problem: some solutions have no fixed point "
            f"({hint})"
        )


def _rank(matrix: Matrix) -> int:
    return len(pivots(matrix))
