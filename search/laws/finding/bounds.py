"""Check that a formula for a parameter has no pole, and stays within the parameter's bounds."""

import functools
from collections.abc import Mapping

import numpy as np
import sympy

from certifier import get_algorithm
from search.laws.expression import evaluator
from search.laws.fit_domain import Columns, FitDomain
from search.laws.names import identifier

Interval = tuple[np.ndarray, np.ndarray]  # lower and upper ends, of many intervals at once

_GRID_POINTS = 40_000
_MAX_POINTS_PER_AXIS = 2000
_RANGE_SLACK = 1e-12  # for rounding, as a share of the search range's width


def stays_in_bounds(expr: sympy.Expr, parameter: str, domain: FitDomain) -> bool:
    """Return whether a formula for a parameter has no pole, and gives only allowed values.

    It is tested from the least fitted condition number to ten times the largest. Interval
    arithmetic rules out poles in every box of a grid. At the grid's points, the values must lie in
    the parameter's search range, and be valid for the algorithm.
    """
    grid = _grid(domain)
    with np.errstate(all="ignore"):
        enclosure = enclose(expr, _boxes(grid))
        values = evaluator(expr)(grid) + np.zeros_like(grid["kappa"])
    if not all(np.isfinite(end).all() for end in enclosure):
        return False

    search_range = domain.family.ranges[parameter]
    scaled = values / grid["kappa"] ** search_range.kappa_power
    slack = _RANGE_SLACK * (search_range.high - search_range.low)
    if not (search_range.low - slack <= scaled.min() and scaled.max() <= search_range.high + slack):
        return False

    algorithm = get_algorithm(domain.family.algorithm)
    declared = next(each for each in algorithm.parameters if each.name == parameter)
    return bool(declared.admits(values.min()) and declared.admits(values.max()))


def _grid(domain: FitDomain) -> Columns:
    dimensions = 1 + len(domain.swept)
    count = min(_MAX_POINTS_PER_AXIS, round(_GRID_POINTS ** (1 / dimensions)))
    axes = {"kappa": np.geomspace(domain.kappas[0], domain.beyond_kappa, count)}
    for name, (low, high) in domain.swept_ranges.items():
        axes[identifier(name)] = np.linspace(low, high, count)
    return dict(zip(axes, np.meshgrid(*axes.values(), indexing="ij"), strict=True))


def _boxes(grid: Columns) -> dict[str, Interval]:
    """Return each variable's interval in every box between neighbouring points of the grid."""
    lower_corners = (slice(None, -1),) * len(grid)
    upper_corners = (slice(1, None),) * len(grid)
    return {name: (values[lower_corners], values[upper_corners]) for name, values in grid.items()}


def enclose(expr: sympy.Expr, boxes: Mapping[str, Interval]) -> Interval:
    """Bound the expression over each box by interval arithmetic. A possible pole gives NaN."""
    if expr.is_Symbol:
        return boxes[expr.name]
    if expr.is_Number:
        return np.array(float(expr)), np.array(float(expr))
    operands = [enclose(argument, boxes) for argument in expr.args]
    if expr.is_Add:
        return functools.reduce(_add, operands)
    if expr.is_Mul:
        return functools.reduce(_multiply, operands)
    if isinstance(expr, sympy.log):
        ((low, high),) = operands
        return np.log(np.where(low > 0, low, np.nan)), np.log(high)
    base, _ = operands
    return _power(base, float(expr.exp))


def _add(left: Interval, right: Interval) -> Interval:
    left_low, left_high = left
    right_low, right_high = right
    return left_low + right_low, left_high + right_high


def _multiply(left: Interval, right: Interval) -> Interval:
    return _hull(*(x * y for x in left for y in right))


def _power(base: Interval, exponent: float) -> Interval:
    low, high = base
    power_of_zero = np.nan if exponent < 0 else 0.0
    contains_zero = (low <= 0) & (high >= 0)
    inside = np.where(contains_zero, power_of_zero, low**exponent)
    return _hull(low**exponent, high**exponent, inside)


def _hull(*values: np.ndarray) -> Interval:
    return functools.reduce(np.minimum, values), functools.reduce(np.maximum, values)
