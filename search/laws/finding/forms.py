"""Forms, which are formulas with free constants: what the engine is asked, and its answers."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import sympy
from scipy.optimize import least_squares

from certifier.errors import InputError
from search.laws.expression import KAPPA, count_nodes, evaluator, in_user_units, parse
from search.laws.finding.engines.base import Front, Regression
from search.laws.scope import Columns, Scope, columns

_CLEARLY_CLOSER = 0.9  # a longer form must cut the error to this share
_NOISE = 1e-4  # of the best points, as a share of their values


@dataclass(frozen=True)
class Form:
    template: sympy.Expr  # in the variables and the constants _c0, _c1, ...
    start: tuple[float, ...]  # the engine's constants
    nodes: int  # as exported

    @classmethod
    def of(cls, expr: sympy.Expr, m_power: float = 0) -> "Form":
        start: list[float] = []
        return cls(_lifted(expr, start), tuple(start), count_nodes(in_user_units(expr, m_power)))

    def filled(self, constants: Iterable[float | sympy.Number]) -> sympy.Expr:
        numbers = enumerate(map(sympy.sympify, constants))
        return self.template.xreplace({sympy.Symbol(f"_c{i}"): number for i, number in numbers})


class Target:
    """One parameter's best values, as a power of κ times what the engine fits."""

    def __init__(self, scope: Scope, name: str) -> None:
        rule, self._columns = scope.family.ranges[name], columns(scope.regressed)
        values = np.array([point.parameters[name] for point in scope.regressed])
        kappas, self._settings = self._columns["kappa"], scope.settings
        self._m_power = scope.m_powers[name]
        power = _trend(kappas, values) if rule.log else None
        self._power = sympy.nsimplify(rule.kappa_power if power is None else power, rational=True)
        self._values = values / kappas ** float(self._power)
        # Both are rational in √κ, as a proof on a range needs. One leads to sums, one to fractions.
        root = sympy.sqrt(KAPPA / float(kappas.min()))
        swept = [sympy.Symbol(variable) for variable in self._columns if variable != "kappa"]
        self._feature_sets = [[1 / root, 1 / root**2, *swept], [root, *swept]] * (len(values) > 1)

    def regressions(self, seed: int) -> list[Regression]:
        """One for each set of features; none if there is a single point."""
        size, effort = self._settings.max_nodes, self._settings.effort
        return [
            Regression(_matrix(features, self._columns), self._values, size, effort, seed)
            for features in self._feature_sets
        ]

    def forms(self, fronts: Sequence[Front]) -> list[Form]:
        """The front of size against error: the engine's formulas, also with terms left out."""
        found = [sympy.Float(float(self._values.mean()) or 1e-9)]
        for features, front in zip(self._feature_sets, fronts, strict=True):
            found += _read(front, features)
        closest: dict[int, tuple[float, sympy.Expr]] = {}  # of each size

        def offer(expr: sympy.Expr) -> None:
            error = float(np.linalg.norm(evaluator(expr)(self._columns) - self._values))
            size = count_nodes(expr := _tidied(expr))
            if error < closest.get(size, (np.inf,))[0]:
                closest[size] = error, expr

        with np.errstate(all="ignore"):
            for expr in found:
                offer(expr)
            for size in range(3 * self._settings.max_nodes // 2, 1, -1):
                for shorter in _without_one_term(closest[size][1]) if size in closest else ():
                    offer(self._refitted(shorter))
        forms, bar = [], np.inf
        for _, (error, expr) in sorted(closest.items()):
            form = Form.of(_tidied(expr * KAPPA**self._power), self._m_power)
            fits = form.nodes <= self._settings.max_nodes and len(form.start) <= len(self._values)
            if fits and error < bar:
                forms.append(form)
                bar = _CLEARLY_CLOSER * error - _NOISE * np.linalg.norm(self._values)
        return forms

    def _refitted(self, expr: sympy.Expr) -> sympy.Expr:
        form = Form.of(_tidied(expr))
        values = evaluator(form.template)
        try:
            fit = least_squares(
                lambda c: values(with_constants(self._columns, c)) - self._values,
                form.start,
                method="lm",
                max_nfev=100,
            )
        except ValueError:  # not finite at the start, or more constants than points
            return expr
        return form.filled(fit.x)


def with_constants(at: Columns, constants: np.ndarray) -> Columns:
    """The values of a form's variables and constants together."""
    return {**at, **{f"_c{i}": value for i, value in enumerate(constants)}}


def _without_one_term(expr: sympy.Expr) -> Iterator[sympy.Expr]:
    for index, argument in enumerate(expr.args):
        before, after = expr.args[:index], expr.args[index + 1 :]
        if expr.is_Add:
            yield sympy.Add(*before, *after)
        for shorter in _without_one_term(argument):
            yield expr.func(*before, shorter, *after)


def _trend(kappas: np.ndarray, values: np.ndarray) -> float | None:
    """The power of κ, in halves, that the values follow at large κ; None if unclear."""
    if kappas.max() < max(10 * kappas.min(), 30):
        return None
    upper = kappas >= min(np.median(kappas), np.unique(kappas)[-2])
    return round(2 * np.polyfit(np.log(kappas[upper]), np.log(values[upper]), 1)[0]) / 2


def _matrix(features: Sequence[sympy.Expr], at: Columns) -> np.ndarray:
    return np.column_stack([evaluator(feature)(at) for feature in features])


def _read(front: Front, features: list[sympy.Expr]) -> Iterator[sympy.Expr]:
    named = {sympy.Symbol(f"x{i}"): feature for i, feature in enumerate(features)}
    for text in front:
        try:
            expr = parse(text, [symbol.name for symbol in named]).xreplace(named)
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


def _lifted(expr: sympy.Expr, constants: list[float]) -> sympy.Expr:
    """The expression with a symbol for each float, whose value is appended to `constants`."""
    if expr.is_Float:
        constants.append(float(expr))
        return sympy.Symbol(f"_c{len(constants) - 1}")
    return expr.func(*(_lifted(part, constants) for part in expr.args)) if expr.args else expr
