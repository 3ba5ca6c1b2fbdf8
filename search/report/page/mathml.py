"""Typeset SymPy expressions as MathML, which browsers display without any script."""

import sympy
from markupsafe import Markup, escape
from sympy.printing.mathml import MathMLPresentationPrinter

from search.plotting.notation import letter_and_index
from search.plotting.style import superscript

_DIGITS = 14  # more would show the noise of SymPy's arithmetic, as in 3 × 0.4


class _Printer(MathMLPresentationPrinter):
    """SymPy's MathML printer, changed to write short floats and to leave users' names whole."""

    def _token(self, tag: str, content: str) -> object:
        element = self.dom.createElement(tag)
        element.appendChild(self.dom.createTextNode(str(escape(content))))  # SymPy writes it raw
        return element

    def _print_Float(self, number: sympy.Float) -> object:
        mantissa, _, exponent = f"{float(number):.{_DIGITS}g}".partition("e")
        scale = f"·10{superscript(int(exponent))}" if exponent else ""
        return self._token("mn", mantissa.replace("-", "−") + scale)

    def _print_Symbol(self, variable: sympy.Symbol, style: str = "plain") -> object:
        letter, index = letter_and_index(variable.name)
        if not index:
            return self._token("mi", letter)
        element = self.dom.createElement("msub")
        element.appendChild(self._token("mi", letter))
        element.appendChild(self._token("mn", index))
        return element


def typeset(expr: sympy.Expr, name: str = "") -> Markup:
    """Return MathML for `name = expr`, or for the expression alone if there is no name."""
    left = f"{_to_mathml(sympy.Symbol(name))}<mo>=</mo>" if name else ""
    return _math_element(left + _to_mathml(expr))


def typeset_rate_bound(rate: sympy.Expr) -> Markup:
    """Return MathML for ρ ≤ `rate`. The rate is written as 1 − gap if that gap is a single term."""
    gap = 1 - rate
    if gap.is_Add:
        right = _to_mathml(rate)
    else:
        right = f"{_to_mathml(sympy.Integer(1))}<mo>−</mo>{_to_mathml(gap)}"
    return _math_element(f"{_to_mathml(sympy.Symbol('rho'))}<mo>≤</mo>{right}")


def _to_mathml(expr: sympy.Expr) -> str:
    xml = _Printer({"mul_symbol": None})._print(expr).toxml()
    return xml.replace("<mo>-</mo>", "<mo>−</mo>")  # SymPy writes a hyphen for the minus sign


def _math_element(content: str) -> Markup:
    return Markup(f'<math displaystyle="true">{content}</math>')
