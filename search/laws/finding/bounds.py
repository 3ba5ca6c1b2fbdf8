"""Does a formula stay finite and within its bounds, up to a decade beyond the range?"""

import functools
from collections.abc import Mapping

import numpy as np
import sympy

from certifier import get_algorithm
from search.laws.expression import evaluator
from search.laws.fit_domain import Scope
from search.laws.names import identifier

Interval = tuple[np.ndarray, np.ndarray]

_CELLS = 40_000  # boxes in which poles are ruled out


def stays_in_bounds(expr: sympy.Expr, parameter: str, scope: Scope) -> bool:
    """It has no pole, and keeps to the parameter's domain and search range."""
    count = min(2000, round(_CELLS ** (1 / (1 + len(scope.swept)))))
    axes = {"kappa": np.geomspace(scope.kappas[0], scope.reach, count)}
    axes |= {identifier(n): np.linspace(v[0], v[-1], count) for n, v in scope.swept.items()}
    grid = dict(zip(axes, np.meshgrid(*axes.values(), indexing="ij"), strict=True))
    lower, upper = (slice(None, -1),) * len(axes), (slice(1, None),) * len(axes)
    with np.errstate(all="ignore"):
        ends = enclose(expr, {name: (at[lower], at[upper]) for name, at in grid.items()})
        values = evaluator(expr)(grid) + np.zeros_like(grid["kappa"])
    if not all(np.isfinite(end).all() for end in ends):
        return False
    rule = scope.family.ranges[parameter]
    scaled, slack = values / grid["kappa"] ** rule.kappa_power, 1e-12 * (rule.high - rule.low)
    domain = next(
        p for p in get_algorithm(scope.family.algorithm).parameters if p.name == parameter
    )
    in_range = rule.low - slack <= scaled.min() and scaled.max() <= rule.high + slack
    return bool(in_range and domain.admits(values.min()) and domain.admits(values.max()))


def enclose(expr: sympy.Expr, boxes: Mapping[str, Interval]) -> Interval:
    """Bounds on the expression over each box; NaN where a pole cannot be ruled out."""
    if expr.is_Symbol:
        return boxes[expr.name]
    if expr.is_Number:
        return np.array(float(expr)), np.array(float(expr))
    parts = [enclose(argument, boxes) for argument in expr.args]
    if expr.is_Add:
        return functools.reduce(lambda a, b: (a[0] + b[0], a[1] + b[1]), parts)
    if expr.is_Mul:
        return functools.reduce(lambda a, b: _hull(*(x * y for x in a for y in b)), parts)
    low, high = parts[0]
    if isinstance(expr, sympy.log):
        return np.log(np.where(low > 0, low, np.nan)), np.log(high)
    exponent = float(expr.exp)
    at_zero = np.where((low <= 0) & (high >= 0), np.nan if exponent < 0 else 0.0, low**exponent)
    return _hull(low**exponent, high**exponent, at_zero)


def _hull(*values: np.ndarray) -> Interval:
    return functools.reduce(np.minimum, values), functools.reduce(np.maximum, values)
