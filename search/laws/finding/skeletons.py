"""Turn the formulas that symbolic regression finds into skeletons: formulas with free constants."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import sympy

from search.laws.expression import count_nodes, in_user_units
from search.laws.fit_domain import Columns


@dataclass(frozen=True)
class Skeleton:
    """A formula whose constants are free, with starting values for them."""

    template: sympy.Expr  # in the variables and the constants _c0, _c1, ...
    initial_constants: tuple[float, ...]  # as the regression found them
    nodes: int  # the size of the formula as it is exported

    @classmethod
    def of(cls, expr: sympy.Expr, m_power: float) -> "Skeleton":
        """Make a formula with a free constant for each float of `expr` that is not redundant.

        Its size allows for the factor m^m_power, which an export adds for a strong convexity m ≠ 1.
        """
        expr = _without_redundant_constants(expr)
        constants: list[float] = []
        template = _floats_to_symbols(expr, constants)
        return cls(template, tuple(constants), nodes=count_nodes(in_user_units(expr, m_power)))

    def substitute(self, constants: Iterable[float | sympy.Number]) -> sympy.Expr:
        """Return the formula with these values for its constants."""
        numbers = {
            sympy.Symbol(_constant_name(index)): sympy.sympify(value)
            for index, value in enumerate(constants)
        }
        return self.template.xreplace(numbers)


def with_constants(variables: Columns, constants: np.ndarray) -> Columns:
    """Return the values of a formula's variables and of its free constants together, by name."""
    return {**variables, **{_constant_name(i): value for i, value in enumerate(constants)}}


def _constant_name(index: int) -> str:
    return f"_c{index}"


def _floats_to_symbols(expr: sympy.Expr, constants: list[float]) -> sympy.Expr:
    """Replace each float in the expression by a symbol, and append its value to `constants`."""
    if expr.is_Float:
        constants.append(float(expr))
        return sympy.Symbol(_constant_name(len(constants) - 1))
    if not expr.args:
        return expr
    return expr.func(*(_floats_to_symbols(part, constants) for part in expr.args))


def _without_redundant_constants(expr: sympy.Expr) -> sympy.Expr:
    """Merge the constants of a product that only rescale it: c/(a κ + b) becomes c'/(κ + b')."""
    if not expr.args:
        return expr
    expr = expr.func(*map(_without_redundant_constants, expr.args))
    coefficient = sympy.Integer(1)
    factors = []
    for factor in sympy.Mul.make_args(expr):
        base, exponent = factor.as_base_exp()
        if base.is_Add and exponent.is_Integer and base is not expr:
            scale, base = _factor_out_leading_coefficient(base)
            coefficient *= scale**exponent
        factors.append(base**exponent)
    coefficient, product = sympy.Mul(coefficient, *factors).as_coeff_Mul()
    factors = list(sympy.Mul.make_args(product))
    # The coefficient goes into a numerator, where no term needs to be scaled to 1.
    numerator = next((index for index, factor in enumerate(factors) if factor.is_Add), 0)
    factors[numerator] *= coefficient
    return sympy.Mul(*factors)


def _factor_out_leading_coefficient(total: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
    """Split a sum into the coefficient of its longest term, and the sum divided by that."""

    def length(term: tuple[sympy.Expr, sympy.Expr]) -> int:
        _, monomial = term
        return 0 if monomial.is_Number else count_nodes(monomial)

    terms = [term.as_coeff_Mul() for term in total.as_ordered_terms()]
    scale, leading = max(terms, key=length)
    scaled = []
    for coefficient, monomial in terms:
        scaled.append(monomial if monomial is leading else coefficient / scale * monomial)
    return scale, sympy.Add(*scaled)
