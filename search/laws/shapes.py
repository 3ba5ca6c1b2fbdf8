"""From an engine's front to a short list of shapes: formulas whose constants are still free."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import sympy
from scipy.optimize import least_squares

from certifier.errors import InputError
from search.laws.engines.base import Front, Regression
from search.laws.expression import KAPPA, count_nodes, evaluator, in_user_units, parse

Columns = Mapping[str, np.ndarray]  # the values of each variable, by name

_ANY_CONSTANT = sympy.Symbol("_c")
_CLOSE_ENOUGH = 0.3  # tolerances


@dataclass(frozen=True)
class Shape:
    template: sympy.Expr  # in the variables and the constants _c0, _c1, ...
    start: tuple[float, ...]
    nodes: int  # as exported
    error: float  # of the least-squares fit

    def filled(self, constants: Sequence[float | sympy.Number]) -> sympy.Expr:
        numbers = map(sympy.sympify, constants)
        return self.template.xreplace(dict(zip(_symbols(len(constants)), numbers, strict=True)))


class ShapeValues:
    """A shape's values at fixed points, and their derivatives in its constants."""

    def __init__(self, template: sympy.Expr, columns: Columns) -> None:
        self._evaluate, self._columns = evaluator(template), columns
        self._zero = np.zeros(len(columns["kappa"]))

    def __call__(self, constants: np.ndarray) -> np.ndarray:
        named = {f"_c{i}": value for i, value in enumerate(constants)}
        return np.asarray(self._evaluate({**self._columns, **named}) + self._zero)

    def jacobian(self, constants: np.ndarray) -> np.ndarray:
        """One row per point. A complex step is exact to rounding, at any scale."""
        count, step = len(constants), 1e-100
        stepped = (constants[:, None] + 1j * step * np.eye(count))[:, :, None]
        return np.asarray((self(stepped).imag / step + np.zeros((count, 1))).T)


@dataclass(frozen=True)
class Target:
    """Values that a formula should take, as κ^power times what the engine fits."""

    columns: Columns
    values: np.ndarray
    tolerances: np.ndarray  # how far off each value may be
    power: sympy.Rational
    max_nodes: int
    m_power: float = 0.0
    outline: tuple[Columns, np.ndarray, np.ndarray] | None = None  # far points, and bounds there

    def regressions(self, effort: float, seed: int) -> list[Regression]:
        """One for each set of features; none if a constant is all that the points support."""
        if len(self.values) < 2:
            return []
        scaled = self.values / self.columns["kappa"] ** float(self.power)
        return [
            Regression(
                np.column_stack([ShapeValues(f, self.columns)(np.empty(0)) for f in features]),
                scaled,
                self.max_nodes,
                effort,
                seed,
            )
            for features in self.feature_sets()
        ]

    def feature_sets(self) -> list[list[sympy.Expr]]:
        """Each set leads to other shapes: sums that settle, fractions, and slow growth."""
        swept = [sympy.Symbol(name) for name in self.columns if name != "kappa"]
        ratio = KAPPA / float(self.columns["kappa"].min())
        root = sympy.sqrt(ratio)
        sets = [1 / root, 1 / ratio], [root], [root, ratio, sympy.log(KAPPA)]
        return [features + swept for features in sets]


def shortlist(task: tuple[Target, Sequence[Front], int, int]) -> list[Shape]:
    """The best `count` of at most `most` shapes, from the fronts and from their shorter parts."""
    target, fronts, count, most = task
    scale = KAPPA**target.power
    mean = float(np.mean(target.values / target.columns["kappa"] ** float(target.power)))
    queue = [sympy.Float(mean or 1e-9)]
    for features, front in zip(target.feature_sets(), fronts, strict=False):
        queue += _read(front, features)
    queue.sort(key=count_nodes)
    shapes: dict[sympy.Expr, Shape | None] = {}
    for found in queue:  # it grows as we go
        expr = _tidied(found * scale)
        key = expr.xreplace(dict.fromkeys(expr.atoms(sympy.Float), _ANY_CONSTANT))
        if key not in shapes and len(shapes) < most:
            shapes[key] = _fitted(expr, target)
            queue += _without_one_part(found)
    return _spread([shape for shape in shapes.values() if shape], count)


def _read(front: Front, features: list[sympy.Expr]) -> Iterator[sympy.Expr]:
    columns = {sympy.Symbol(f"x{i}"): feature for i, feature in enumerate(features)}
    for text in front:
        try:
            expr = parse(text, [symbol.name for symbol in columns]).xreplace(columns)
        except InputError:  # engines can overflow, or divide by zero
            continue
        if all(atom.is_Symbol or atom.is_real for atom in expr.atoms()):
            yield expr


def _tidied(expr: sympy.Expr) -> sympy.Expr:
    """Without constants that only repeat another: c/(a κ + b) becomes c'/(κ + b')."""
    if not expr.args:
        return expr
    expr = expr.func(*map(_tidied, expr.args))
    coefficient, factors = sympy.Integer(1), []
    for factor in sympy.Mul.make_args(expr):
        base, exponent = factor.as_base_exp()
        if base.is_Add and exponent.is_Integer and base is not expr:
            terms = [term.as_coeff_Mul() for term in base.as_ordered_terms()]
            lead, leading = max(terms, key=lambda term: count_nodes(term[1]) - term[1].is_Number)
            base = sympy.Add(*(rest if rest is leading else c / lead * rest for c, rest in terms))
            coefficient *= lead**exponent
        factors.append(base**exponent)
    outer, rest = sympy.Mul(coefficient, *factors).as_coeff_Mul()
    factors = list(sympy.Mul.make_args(rest))
    # The coefficient goes into a numerator, where no term needs to be scaled to 1.
    home = next((index for index, factor in enumerate(factors) if factor.is_Add), 0)
    factors[home] *= outer
    return sympy.Mul(*factors)


def _without_one_part(expr: sympy.Expr) -> Iterator[sympy.Expr]:
    for index, argument in enumerate(expr.args):
        before, after = expr.args[:index], expr.args[index + 1 :]
        if expr.is_Add:
            yield sympy.Add(*before, *after)
        elif expr.is_Mul and not argument.is_Number:
            yield sympy.Mul(*before, *after)
        for shorter in _without_one_part(argument):
            yield expr.func(*before, shorter, *after)


def _fitted(expr: sympy.Expr, target: Target) -> Shape | None:
    start: list[float] = []
    template = _lifted(expr, start)
    nodes = count_nodes(in_user_units(expr, target.m_power))
    if nodes > target.max_nodes or len(start) > len(target.values):
        return None
    values, weights = ShapeValues(template, target.columns), 1 / target.tolerances
    constants = np.array(start)
    with np.errstate(all="ignore"):
        try:
            if start:
                constants = least_squares(
                    lambda c: (values(c) - target.values) * weights,
                    constants,
                    lambda c: values.jacobian(c) * weights[:, None],
                    method="lm",
                    x_scale="jac",
                    max_nfev=40,
                ).x
        except ValueError:  # not finite at the start
            return None
        error = float(np.sqrt(np.mean(((values(constants) - target.values) * weights) ** 2)))
        if target.outline:
            # A refit can mend a small excess; a large one is a shape that does not extrapolate.
            far, low, high = target.outline
            there = ShapeValues(template, far)(constants)
            error += (
                float(np.maximum(low - there, there - high).clip(0).max() * np.median(weights)) / 10
            )
    return Shape(template, tuple(map(float, constants)), nodes, error) if error < np.inf else None


def _lifted(expr: sympy.Expr, constants: list[float]) -> sympy.Expr:
    if expr.is_Float:
        constants.append(float(expr))
        return _symbols(len(constants))[-1]
    return expr.func(*(_lifted(part, constants) for part in expr.args)) if expr.args else expr


def _symbols(count: int) -> list[sympy.Symbol]:
    return [sympy.Symbol(f"_c{i}") for i in range(count)]


def _spread(shapes: list[Shape], count: int) -> list[Shape]:
    """The front of size against error; then the front of the rest, and so on."""
    rest = sorted(shapes, key=lambda shape: (shape.nodes, shape.error))
    chosen: list[Shape] = []
    while rest and len(chosen) < count:
        bars = [np.inf, *itertools.accumulate((shape.error for shape in rest), min)]
        front = [shape for shape, bar in zip(rest, bars, strict=False) if shape.error < bar]
        # Where room is short: the smallest, the short ones that are close enough, the closest.
        front[1:] = sorted(front[1:], key=lambda s: (max(s.error, _CLOSE_ENOUGH), s.nodes))
        chosen += front[: count - len(chosen)]
        rest = [shape for shape in rest if shape not in front]
    return chosen
