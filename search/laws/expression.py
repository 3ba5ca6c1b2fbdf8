"""Parse, print, evaluate and measure SymPy expressions, without ever running a text as code.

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
    """Parse a formula in the given variables. Raise InputError if it is outside the grammar.

    Python's parser builds the syntax tree, and nothing is evaluated.
    """
    try:
        if len(text) > _MAX_LENGTH:
            raise ValueError(f"longer than {_MAX_LENGTH} characters")
        return _build(ast.parse(text.strip(), mode="eval").body, variables)
    except (SyntaxError, ValueError, ZeroDivisionError, RecursionError, MemoryError) as error:
        reason = str(error) or "too complex"
        if isinstance(error, SyntaxError):
            reason = "bad syntax"
        raise InputError(f"{text[:60]!r} is not a formula: {reason}") from error


def _build(node: ast.expr, variables: Collection[str]) -> sympy.Expr:
    """Convert a Python syntax tree to SymPy. Raise ValueError for a node that is not allowed."""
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
            first = _build(left, variables)
            second = _build(right, variables)
            if isinstance(op, ast.Pow) and not (second.is_Number and abs(second) <= _MAX_EXPONENT):
                raise ValueError(f"an exponent must be a number of size at most {_MAX_EXPONENT}")
            result = _OPERATORS[type(op)](first, second)
        case _:
            raise ValueError(f"{ast.unparse(node)[:30]!r} is not allowed")
    # Checked at every step, so that a tower of powers is refused before it is computed.
    if not all(_is_allowed_atom(atom) for atom in result.atoms()):
        raise ValueError("it holds a number that is complex, infinite or huge")
    return result


def _is_allowed_atom(atom: sympy.Expr) -> bool:
    """Return whether the atom is a variable, or a real number of moderate size."""
    if atom.is_Rational:
        return max(abs(atom.p), atom.q) < _MAX_NUMBER
    return atom.is_Symbol or (atom.is_Float and abs(float(atom)) < _MAX_NUMBER)


class ShortFloats:
    """A mixin for SymPy printers that writes a float with the fewest digits that identify it."""

    def _print_Float(self, number: sympy.Float) -> str:
        return repr(float(number))


class _TextPrinter(ShortFloats, StrPrinter):
    pass


def to_text(expr: sympy.Expr) -> str:
    return str(_TextPrinter().doprint(expr))


def as_one_minus(rate: sympy.Expr, printer: Callable[[sympy.Expr], str]) -> str:
    """Print a convergence rate as "1 - gap", where SymPy's own order would be "-gap + 1"."""
    gap = 1 - rate
    if gap.is_Add or gap.is_Number:
        return printer(rate)
    return f"1 - {printer(gap)}"


def count_nodes(expr: sympy.Expr) -> int:
    """Count the operations, variables and numbers, as SymPy's preorder traversal lists them."""
    return 1 + sum(map(count_nodes, expr.args))


def in_user_units(expr: sympy.Expr, m_power: float, for_doubles: bool = False) -> sympy.Expr:
    """Rescale a parameter's formula from the strong convexity 1 to any m: return expr · m^m_power.

    The shortest form is chosen, using κ = L/m: with m_power = −1, 1/√κ becomes 1/√(mL).
    `for_doubles` takes the roots of m and L separately, since their product may overflow.
    """
    if not m_power:
        return expr
    power = sympy.nsimplify(m_power, rational=True)
    joint_root = (M * L) ** (power / 2)
    forms = (
        (expr * KAPPA ** (-power / 2)) * joint_root,
        (expr * KAPPA**-power) * L**power,
        expr * M**power,
    )
    shortest = min(forms, key=count_nodes)
    if for_doubles:
        return shortest.xreplace({joint_root: M ** (power / 2) * L ** (power / 2)})
    return shortest


def evaluator(expr: sympy.Expr) -> Evaluator:
    """Return a function that evaluates the expression, given an array for each variable's name."""
    if expr.is_Symbol:
        return operator.itemgetter(expr.name)
    if expr.is_Number:
        number = np.float64(expr)
        return lambda _: number
    first, *rest = map(evaluator, expr.args)
    if isinstance(expr, sympy.log):
        return lambda values: np.log(first(values))
    if expr.is_Add:
        combine = operator.add
    elif expr.is_Mul:
        combine = operator.mul
    else:
        combine = operator.pow

    def evaluate(values: Mapping[str, Any]) -> Any:
        result = first(values)
        for part in rest:
            result = combine(result, part(values))
        return result

    return evaluate
