"""Names, numbers and formulas as the reader sees them."""

import math
import re
import unicodedata

import sympy
from markupsafe import Markup, escape
from sympy.printing.mathml import MathMLPresentationPrinter

from certifier.algorithms import BUILT_IN
from certifier.support import text
from certifier.support.text import printable
from search.plotting.style import superscript

_GREEK = {
    unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda"): letter
    for letter in "αβγδεζηθκλμνξρστφχψω"
}
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_PRESETS = {
    "fista": "FISTA",
    "admm": "plain ADMM",
    "or-admm": "over-relaxed ADMM",
    "peaceman-rachford": "Peaceman–Rachford",
    "balanced": "balanced relaxation",
    "nesterov": "Nesterov's tuning",
    "triple-momentum": "triple-momentum tuning",
}


def symbol(name: str) -> str:
    """nu1 as ν₁; any other name as it is."""
    letter, index = _split(name)
    return letter + index.translate(_SUBSCRIPTS)


def _split(name: str) -> tuple[str, str]:
    match = re.fullmatch(r"([a-z]+)([0-9]*)", name)
    return (_GREEK[match[1]], match[2]) if match and match[1] in _GREEK else (printable(name), "")


def with_italic_letters(prose: str) -> Markup:
    return Markup(re.sub(r"(?<![\w&#;])([fghmLK])(?=[-\s,.)])", r"<i>\1</i>", str(escape(prose))))


def is_admm(algorithm: str) -> bool:
    """Whether the name is A-ADMM's, on any class."""
    return algorithm in BUILT_IN and BUILT_IN[algorithm].base_name == "a-admm"


def preset_label(algorithm: str, name: str) -> str:
    return _PRESETS.get(name, name) if is_admm(algorithm) else f"preset {printable(name)}"


def iterations_per_decade(rho: float | None) -> float:
    """The iterations in which the bound falls tenfold; NaN unless the rate is below 1."""
    if rho is None or not rho < 1:
        return math.nan
    return -1 / math.log10(rho) if rho > 0 else 0.0


def iterations_text(rho: float | None) -> str:
    count = iterations_per_decade(rho)
    return "–" if math.isnan(count) else f"{math.ceil(count * 10) / 10:,.1f}"


def regret_text(regret: float | None) -> str:
    if regret is None:
        return "–"
    if regret == math.inf:
        return "no certificate"
    return text.regret_text(regret)


class _Printer(MathMLPresentationPrinter):
    """SymPy's printer, with short floats and with users' names left whole."""

    def _token(self, tag: str, content: str) -> object:
        element = self.dom.createElement(tag)
        element.appendChild(self.dom.createTextNode(str(escape(content))))  # SymPy writes it raw
        return element

    def _print_Float(self, number: sympy.Float) -> object:
        # Fourteen digits: more would be the noise of SymPy's arithmetic, as in 3 × 0.4.
        digits, _, power = f"{float(number):.14g}".partition("e")
        scale = f"·10{superscript(int(power))}" if power else ""
        return self._token("mn", digits.replace("-", "−") + scale)

    def _print_Symbol(self, variable: sympy.Symbol, style: str = "plain") -> object:
        letter, index = _split(variable.name)
        if not index:
            return self._token("mi", letter)
        element = self.dom.createElement("msub")
        element.appendChild(self._token("mi", letter))
        element.appendChild(self._token("mn", index))
        return element


def typeset(expr: sympy.Expr, name: str = "", relation: str = "=") -> Markup:
    """MathML for the expression, or for `name = expression`. A bound on a rate is 1 − gap."""
    printer = _Printer({"mul_symbol": None})
    left = f"{printer._print(sympy.Symbol(name)).toxml()}<mo>{relation}</mo>" if name else ""
    terms = [expr] if relation == "=" or (1 - expr).is_Add else [sympy.Integer(1), 1 - expr]
    right = "<mo>-</mo>".join(printer._print(term).toxml() for term in terms)
    right = right.replace("<mo>-</mo>", "<mo>−</mo>")
    return Markup(f'<math displaystyle="true">{left}{right}</math>')
