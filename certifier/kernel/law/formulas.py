"""Evaluate a formula's text exactly. Python's parser reads the text, and nothing is executed."""

import ast
import operator
import re
from collections.abc import Mapping
from fractions import Fraction

from certifier.kernel.law.ratio import MAX_BITS, Ratio
from certifier.kernel.lure import Number
from certifier.support.errors import InputError

MAX_LENGTH = 1000
MAX_EXPONENT = 16
MAX_FORMULA_DEGREE = 48

_DECIMAL = re.compile(r"(\d{1,40}\.?|\d{0,40}\.\d{1,40})([eE][-+]?\d{1,2})?")
_OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
}


class Formulas:
    """An exact evaluator of formulas, given as text in `kappa` and in the names of `variables`.

    `root` is the value of √κ: a Fraction, or a Ratio (a rational function) for a symbolic result. A
    decimal stands for itself, not for the nearest float.
    """

    def __init__(self, root: Number, variables: Mapping[str, Number] | None = None) -> None:
        self._root = root
        self._variables = {**(variables or {}), "kappa": root**2}

    def __call__(self, text: str) -> Number:
        try:
            if len(text) > MAX_LENGTH or not text.isprintable():
                raise ValueError(f"it must be one line of at most {MAX_LENGTH} characters")
            return self._value(ast.parse(text.strip(), mode="eval").body, text.strip().encode())
        except (SyntaxError, RecursionError, MemoryError):
            reason = "bad syntax"
        except ZeroDivisionError:
            reason = "it divides by 0"
        except ValueError as error:
            reason = str(error)
        raise InputError(
            f"{text[:60]!r} is not a usable formula, rational in sqrt(kappa): {reason}"
        )

    def _value(self, node: ast.expr, source: bytes) -> Number:
        text = source[node.col_offset : node.end_col_offset].decode()
        match node:
            case ast.Name(id=name) if name in self._variables:
                value = self._variables[name]
            case ast.Call(func=ast.Name(id="sqrt"), args=[ast.Name(id="kappa")], keywords=[]):
                value = self._root
            case ast.Constant() if _DECIMAL.fullmatch(text):
                value = Fraction(text)
            case ast.UnaryOp(op=ast.USub(), operand=operand):
                value = -self._value(operand, source)
            case ast.BinOp(left=left, op=ast.Pow(), right=right):
                value = self._power(self._value(left, source), self._value(right, source))
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
                value = _OPERATORS[type(op)](self._value(left, source), self._value(right, source))
            case _:
                raise ValueError(f"{text[:30]!r} is not allowed")
        if isinstance(value, Fraction) and max(abs(value.numerator), value.denominator) >> MAX_BITS:
            raise ValueError(f"a number has more than {MAX_BITS} bits")
        if isinstance(value, Ratio) and value.degree > MAX_FORMULA_DEGREE:
            raise ValueError(f"its degree is beyond the limit of {MAX_FORMULA_DEGREE}")
        return value

    def _power(self, base: Number, exponent: Number) -> Number:
        if not isinstance(exponent, Fraction) or abs(exponent) > MAX_EXPONENT:
            raise ValueError(f"an exponent must be a number of size at most {MAX_EXPONENT}")
        if base is self._variables["kappa"]:
            base, exponent = self._root, 2 * exponent
        if exponent.denominator > 1:
            raise ValueError("an exponent must be whole, or half of a whole number on kappa")
        return base ** int(exponent)
