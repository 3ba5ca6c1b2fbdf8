"""SymPy expressions: read without running code, evaluated, bounded and counted.

The grammar is numbers, variables, + - * /, powers with a number as exponent, sqrt and log.
"""

import ast
import operator
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np
import sympy
from sympy.printing.str import StrPrinter

from certifier.support.errors import InputError

KAPPA, M, L = sympy.symbols("kappa m L")

Evaluator = Callable[[Mapping[str, Any]], Any]

_MAX_LENGTH = 2000
_MAX_EXPONENT = 16
_MAX_NUMBER = 10**60
_FUNCTIONS = {"sqrt": sympy.sqrt, "log": sympy.log}
_OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}


def parse(text: str, variables: Collection[str]) -> sympy.Expr:
    """The expression that the text spells. Python's parser reads it; nothing is evaluated."""
    try:
        if len(text) > _MAX_LENGTH:
            raise ValueError(f"longer than {_MAX_LENGTH} characters")
        return _build(ast.parse(text.strip(), mode="eval").body, variables)
    except (SyntaxError, ValueError, ZeroDivisionError, RecursionError, MemoryError) as error:
        reason = "bad syntax" if isinstance(error, SyntaxError) else str(error) or "too complex"
        raise InputError(f"{text[:60]!r} is not a formula: {reason}") from error


def _build(node: ast.expr, variables: Collection[str]) -> sympy.Expr:
    match node:
        case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
            result = sympy.Integer(value) if isinstance(value, int) else sympy.Float(value)
        case ast.Name(id=name) if name in variables:
            result = sympy.Symbol(name)
        case ast.UnaryOp(op=ast.USub(), operand=operand):
            result = -_build(operand, variables)
        case ast.Call(func=ast.Name(id=name), args=[argument], keywords=[]) if name in _FUNCTIONS:
            result = _FUNCTIONS[name](_build(argument, variables))
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
            first, second = _build(left, variables), _build(right, variables)
            if isinstance(op, ast.Pow) and not (second.is_Number and abs(second) <= _MAX_EXPONENT):
                raise ValueError(f"an exponent must be a number of size at most {_MAX_EXPONENT}")
            result = _OPERATORS[type(op)](first, second)
        case _:
            raise ValueError(f"{ast.unparse(node)[:30]!r} is not allowed")
    # Checked at every step, so that a tower of powers is refused before it is computed.
    if not all(_is_modest(atom) for atom in result.atoms()):
        raise ValueError("it holds a number that is complex, infinite or huge")
    return result


def _is_modest(atom: sympy.Expr) -> bool:
    if atom.is_Rational:
        return max(abs(atom.p), atom.q) < _MAX_NUMBER
    return atom.is_Symbol or (atom.is_Float and abs(float(atom)) < _MAX_NUMBER)


class ShortFloats:
    """Makes a SymPy printer write the shortest digits that give the same double."""

    def _print_Float(self, number: sympy.Float) -> str:
        return repr(float(number))


class _TextPrinter(ShortFloats, StrPrinter):
    pass


def to_text(expr: sympy.Expr) -> str:
    return str(_TextPrinter().doprint(expr))


def as_one_minus(rate: sympy.Expr, printed: Callable[[sympy.Expr], str]) -> str:
    """A rate as 1 - gap, where SymPy's own order would be -gap + 1."""
    gap = 1 - rate
    return printed(rate) if gap.is_Add or gap.is_Number else f"1 - {printed(gap)}"


def count_nodes(expr: sympy.Expr) -> int:
    """Every operation, variable and number: the length of SymPy's preorder traversal."""
    return 1 + sum(map(count_nodes, expr.args))


def in_user_units(expr: sympy.Expr, m_power: float, for_doubles: bool = False) -> sympy.Expr:
    """expr · m^m_power in its shortest form, with κ = L/m: 1/√κ becomes 1/√(mL).

    For doubles the roots of m and L are taken apart, since their product may overflow.
    """
    if not m_power:
        return expr
    power = sympy.nsimplify(m_power, rational=True)
    both, apart = (M * L) ** (power / 2), M ** (power / 2) * L ** (power / 2)
    forms = (
        (expr * KAPPA ** (-power / 2)) * both,
        (expr * KAPPA**-power) * L**power,
        expr * M**power,
    )
    shortest = min(forms, key=count_nodes)
    return shortest.xreplace({both: apart}) if for_doubles else shortest


def evaluator(expr: sympy.Expr) -> Evaluator:
    """A function from arrays, by variable name, to the expression's values."""
    if expr.is_Symbol:
        return operator.itemgetter(expr.name)
    if expr.is_Number:
        number = np.float64(expr)
        return lambda _: number
    first, *rest = map(evaluator, expr.args)
    if isinstance(expr, sympy.log):
        return lambda values: np.log(first(values))
    combine = operator.add if expr.is_Add else operator.mul if expr.is_Mul else operator.pow

    def evaluate(values: Mapping[str, Any]) -> Any:
        result = first(values)
        for part in rest:
            result = combine(result, part(values))
        return result

    return evaluate
