"""Prove the sign of a polynomial on a whole interval of t, by finitely many exact checks.

On an interval, a polynomial is a mean of its Bernstein coefficients, with weights that depend on
t. So it is positive, or positive definite, wherever all of those are.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np

from certifier.kernel.exact import is_positive_definite
from certifier.kernel.inequalities import Array
from certifier.kernel.law.polynomial import Entry, Polynomial

MAX_HALVINGS = 6

Interval = tuple[Fraction, Fraction]


def is_definite_on(matrix: Array, interval: Interval) -> bool:
    """Return True only if a symmetric polynomial matrix is positive definite on the interval."""
    rows, columns = np.tril_indices(len(matrix))

    def is_definite(triangle: Array) -> bool:
        square = np.empty(matrix.shape, dtype=object)
        square[rows, columns] = square[columns, rows] = triangle
        return is_positive_definite(square)

    return _holds(is_definite, _lowest(matrix)[:, rows, columns], interval, MAX_HALVINGS)


def is_positive_on(entry: Entry, interval: Interval, or_zero: bool = False) -> bool:
    """Return True only if a polynomial is positive on the interval, or ≥ 0 with `or_zero`."""
    least = 0 if or_zero else 1
    coefficients = _lowest(np.array([[entry]], dtype=object))[:, 0, 0]
    return _holds(lambda value: value >= least, coefficients, interval, MAX_HALVINGS)


def _lowest(matrix: Array) -> Array:
    """Return a matrix polynomial that is ⪯ every symmetric one within `matrix`'s error bounds.

    Each entry of `matrix` is a `Polynomial`: a center and a radius. The result is the centers, with
    the sum of each row's radii taken off the diagonal (Gershgorin). It is indexed by the power of
    the variable, the row and the column.
    """
    entries = {index: Polynomial([0]) + entry for index, entry in np.ndenumerate(matrix)}
    length = max(entry.degree for entry in entries.values()) + 1
    lowest = np.zeros((length, *matrix.shape), dtype=object)
    for (i, j), entry in entries.items():
        lowest[: entry.degree + 1, i, j] += entry.center
        lowest[: entry.degree + 1, i, i] -= entry.radius
    return lowest


def _holds(test: Callable[[Any], bool], powers: Array, interval: Interval, halvings: int) -> bool:
    """Return whether all Bernstein coefficients of a polynomial on the interval pass `test`.

    `powers[k]` is its coefficient of t^k. The interval may be halved, to a depth of `halvings`.
    """
    first, *inner, last = (
        _to_bernstein(max(len(powers), 2) - 1, interval)[:, : len(powers)] @ powers
    )
    if not (test(first) and test(last)):  # these are the values at the ends: halving cannot help
        return False
    if all(map(test, inner)):
        return True
    low, high = interval
    halves = (low, (low + high) / 2), ((low + high) / 2, high)
    return halvings > 0 and all(_holds(test, powers, half, halvings - 1) for half in halves)


@lru_cache(maxsize=64)
def _to_bernstein(degree: int, interval: Interval) -> Array:
    """Return the matrix from the coefficients of t^k to positive multiples of the Bernstein ones.

    The interval is [a/q, b/q], in integers. With t = (a u + b v)/q and u + v = 1, entry (i, k) is
    the coefficient of u^(degree − i) v^i in q^degree t^k.
    """
    q = math.lcm(*(end.denominator for end in interval))
    a, b = (int(end * q) for end in interval)

    def power(x: int, y: int, n: int) -> Array:
        return np.array([math.comb(n, i) * x ** (n - i) * y**i for i in range(n + 1)], dtype=object)

    columns = [np.convolve(power(a, b, k), power(q, q, degree - k)) for k in range(degree + 1)]
    return np.array(columns).T
