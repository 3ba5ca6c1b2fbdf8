"""Forms, which are formulas with free constants: what the engine is asked, and its answers."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import sympy

from certifier.support.errors import InputError
from search.laws.expression import KAPPA, count_nodes, evaluator, in_user_units, parse
from search.laws.finding.engines.base import Front, Regression
from search.laws.fit_domain import Columns, Scope, columns

_CLEARLY_CLOSER = 0.9  # a longer form must cut the error to this share
_OF_ONE_SIZE = 2  # the closest to the best points need not have the least regret
_NOISE = 1e-4  # of the best points, as a share of their values


@dataclass(frozen=True)
class FormulaShape:
    template: sympy.Expr  # in the variables and the constants _c0, _c1, ...
    start: tuple[float, ...]  # the engine's constants
    nodes: int  # as exported

    @classmethod
    def of(cls, expr: sympy.Expr, m_power: float) -> "FormulaShape":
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
        # Formulas in 1/√κ are rational in √κ, as a proof on a range needs, and settle at large κ.
        swept = [sympy.Symbol(variable) for variable in self._columns if variable != "kappa"]
        self._features = [sympy.sqrt(float(kappas.min())) / sympy.sqrt(KAPPA), *swept]

    def regression(self, seed: int) -> Regression | None:
        """None if there is a single point."""
        features = np.column_stack([evaluator(each)(self._columns) for each in self._features])
        size, effort = self._settings.max_nodes, self._settings.effort
        return Regression(features, self._values, size, effort, seed) if len(features) > 1 else None

    def forms(self, front: Front) -> list[FormulaShape]:
        """The mean and the engine's formulas, by size: those clearly closer than any shorter."""
        mean = sympy.Float(float(self._values.mean()) or 1e-9)
        by_size: dict[int, list[tuple[float, FormulaShape]]] = {}
        for expr in (mean, *_read(front, self._features)):
            with np.errstate(all="ignore"):
                error = float(np.linalg.norm(evaluator(expr)(self._columns) - self._values))
            form = FormulaShape.of(_tidied(expr * KAPPA**self._power), self._m_power)
            if form.nodes <= self._settings.max_nodes and len(form.start) <= len(self._values):
                by_size.setdefault(form.nodes, []).append((error, form))
        forms: list[FormulaShape] = []
        bar = np.inf
        for _, found in sorted(by_size.items()):
            if closer := sorted((pair for pair in found if pair[0] < bar), key=lambda p: p[0]):
                distinct: dict[sympy.Expr, FormulaShape] = {}
                for _, form in closer:
                    distinct.setdefault(form.template, form)
                forms += [*distinct.values()][:_OF_ONE_SIZE]
                bar = _CLEARLY_CLOSER * closer[0][0] - _NOISE * float(np.linalg.norm(self._values))
        return forms


def with_constants(at: Columns, constants: np.ndarray) -> Columns:
    """The values of a form's variables and constants together."""
    return {**at, **{f"_c{i}": value for i, value in enumerate(constants)}}


def _trend(kappas: np.ndarray, values: np.ndarray) -> float | None:
    """The power of κ, in halves, that the values follow at large κ; None if unclear."""
    if kappas.max() < max(10 * kappas.min(), 30):
        return None
    upper = kappas >= min(np.median(kappas), np.unique(kappas)[-2])
    return round(2 * np.polyfit(np.log(kappas[upper]), np.log(values[upper]), 1)[0]) / 2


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
