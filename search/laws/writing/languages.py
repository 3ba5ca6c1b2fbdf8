"""Describe the programming languages that a tuning law can be exported to."""

from dataclasses import dataclass
from typing import Any

import sympy
from sympy.printing.c import C99CodePrinter
from sympy.printing.julia import JuliaCodePrinter
from sympy.printing.octave import OctaveCodePrinter
from sympy.printing.pycode import PythonCodePrinter

from search.laws.expression import ShortFloats


class _PythonPrinter(ShortFloats, PythonCodePrinter):
    def _print_Pow(self, expr: sympy.Pow, rational: bool = False) -> Any:
        # By itself SymPy writes x**(-1.0) for 1/x.
        if expr.exp == -1:
            return f"1/{self.parenthesize(expr.base, sympy.printing.precedence.PRECEDENCE['Mul'])}"
        return super()._print_Pow(expr, rational)


class _CPrinter(ShortFloats, C99CodePrinter):
    def __init__(self) -> None:
        super().__init__({"math_macros": {}})  # M_SQRT2 and the like are not standard C


class _MatlabPrinter(ShortFloats, OctaveCodePrinter):
    pass


class _JuliaPrinter(ShortFloats, JuliaCodePrinter):
    pass


@dataclass(frozen=True)
class Language:
    """The syntax of a programming language, as far as an export needs it besides its template."""

    name: str  # also that of its template
    comment_prefix: str
    first_index: int
    element_format: str  # how to write row[i]
    printer: type
    usage: str = ""  # a paragraph for the file's header
    theorem_usage: str = (  # another, for a law with a proven rate
        "rate(m, L) gives rho, and iterations(m, L, eps) a proven count of iterations."
    )

    def comment(self, text: str) -> str:
        """Return the text as a comment that runs to the end of the line."""
        if text.endswith(("\\", "??/")):  # after these, C would join the next line
            text += "."
        return f"{self.comment_prefix} {text}".rstrip()

    def expression(self, expr: sympy.Expr) -> str:
        """Return a SymPy expression as source code."""
        if expr.is_Number:
            return repr(float(expr))
        return str(self.printer().doprint(expr))

    def row_element(self, column: int) -> str:
        """Return the code for an element of the variable `row`, given its column from 0."""
        return self.element_format.format(column + self.first_index)


_PYTHON = Language(
    name="python",
    comment_prefix="#",
    first_index=0,
    element_format="row[{}]",
    printer=_PythonPrinter,
)
_C = Language(
    name="c",
    comment_prefix="//",
    first_index=0,
    element_format="row[{}]",
    printer=_CPrinter,
    usage="C99; link with -lm. tune returns 0 on success. It returns -1, and sets nothing, unless "
    "0 < m <= L < inf, or if a table has no row. Formulas return 1 outside the fitted range.",
    theorem_usage="tune_rate gives rho, and tune_iterations a proven count of iterations.",
)
_MATLAB = Language(
    name="matlab",
    comment_prefix="%",
    first_index=1,
    element_format="row({})",
    printer=_MatlabPrinter,
    usage="Save this file as tune.m, for MATLAB or Octave.",
    theorem_usage="Two more results are rho, and a proven count of iterations that cuts the error "
    "by the factor in a third argument, or by 1e-6. Both are NaN outside the proven range.",
)
_JULIA = Language(
    name="julia",
    comment_prefix="#",
    first_index=1,
    element_format="row[{}]",
    printer=_JuliaPrinter,
)
LANGUAGES = {language.name: language for language in (_PYTHON, _C, _MATLAB, _JULIA)}
