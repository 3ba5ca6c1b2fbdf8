"""A law in Python, C, MATLAB and Julia: a template each, with formulas from SymPy's printers."""

import textwrap
from dataclasses import dataclass
from typing import Any

import jinja2
import sympy
from sympy.printing.c import C99CodePrinter
from sympy.printing.julia import JuliaCodePrinter
from sympy.printing.octave import OctaveCodePrinter
from sympy.printing.pycode import PythonCodePrinter

from certifier.support.text import rounded_up
from search.laws.evidence import COUNT_MARGIN, Theorem
from search.laws.expression import ShortFloats, as_one_minus, in_user_units
from search.laws.guards import Refusal
from search.laws.law import Law
from search.laws.names import identifier, variable
from search.laws.writing import statement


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
    name: str
    comment: str
    first_index: int
    element: str  # how to write row[i]
    printer: type
    usage: str = ""
    proven_usage: str = (
        "rate(m, L) gives rho, and iterations(m, L, eps) a proven count of iterations."
    )

    def source(self, law: Law, table: bool, remarks: list[str]) -> str:
        templates = jinja2.Environment(
            loader=jinja2.PackageLoader(__package__),
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
        )
        templates.filters["note"] = self._note
        proven = self._proven(law.theorem) if law.theorem and not table else None
        pieces = self._pieces(law, table)
        body = templates.get_template(f"{self.name}.j2").render(pieces, table=table, proven=proven)
        return "\n".join([*self._header(law, table, remarks), body.rstrip(), ""])

    def _note(self, text: str) -> str:
        """A comment to the end of the line. C would join the next line after \\ or ??/."""
        ending = "." if text.endswith(("\\", "??/")) else ""
        return f"{self.comment} {text}{ending}".rstrip()

    def _header(self, law: Law, table: bool, remarks: list[str]) -> list[str]:
        def wrapped(paragraphs: list[str]) -> list[str]:
            fill = textwrap.TextWrapper(94, break_long_words=False, break_on_hyphens=False)
            return [line for text in paragraphs if text for line in [*fill.wrap(text), ""]]

        lines = [
            # No user's text in the first two lines: Python would read an encoding from them.
            f"A tuning {'table' if table else 'law'} from admm-tune.",
            "",
            f"Family {statement.quoted(law.family)}{_named_by_alpha(law)}.",
            *wrapped(remarks),
            f"For this iteration ({statement.quoted(law.algorithm)}):",
            "",
            *(f"    {line}" for line in statement.iteration_lines(law)),
            "",
            *wrapped([" ".join(statement.meaning(law)), *statement.guarantee(law, table)]),
            *wrapped([self.usage, self.proven_usage if law.theorem and not table else ""]),
        ]
        return [self._note(line) for line in lines[:-1]]

    def _pieces(self, law: Law, table: bool) -> dict[str, Any]:
        """What a template needs for `tune`, already in the language."""
        tuned = [name for name in law.m_powers if name not in law.swept]
        columns = ["kappa", *law.swept, *tuned]
        values = {
            name: sympy.Symbol(self.element.format(columns.index(name, 1) + self.first_index))
            if table
            else law.formulas[name].expr
            for name in tuned
        } | {name: sympy.Symbol(identifier(name)) for name in law.swept if law.m_powers[name]}
        swept, rows = [identifier(name) for name in law.swept], []
        for row in law.table:
            numbers = [row.kappa, *(row.parameters[name] for name in columns[1:])]
            cells = [*map(repr, numbers), rounded_up(row.rho, 6)]
            rows.append((", ".join(cells), statement.quoted(row.certificate)))
        is_frozen = statement.is_frozen(law)
        refusals = law.refusals(table)[1:] if is_frozen else law.refusals(table)
        return {
            "swept": swept,
            "converts": not is_frozen,  # MATLAB would compute in integers, if it is given any
            "arguments": ["m", "L", *swept],
            "results": [identifier(name) for name in law.m_powers],
            "assignments": [
                (identifier(n), self._code(in_user_units(value, law.m_powers[n], not is_frozen)))
                for n, value in values.items()
            ],
            "refusals": [(_conditions(each), each.message) for each in refusals],
            "ranges": [
                (variable(name), low, high, _warning(law, name))
                for name, (low, high) in law.ranges.items()
            ],
            "columns": ["kappa", *map(identifier, columns[1:]), "rho"],
            "rows": rows,
            "no_row": f"the table has no row for this {' and '.join(['kappa = L/m', *swept])}",
        }

    def _proven(self, theorem: Theorem) -> dict[str, Any]:
        low, high = theorem.kappa_range
        tops, constants = (", ".join(map(repr, c)) for c in zip(*theorem.constants, strict=True))
        return {
            "low": low,
            "high": high,
            "outside": f"the rate is proven for {low:g} <= L/m <= {high:g} only",
            "rate": as_one_minus(theorem.rate.expr, self._code),
            "tops": tops,
            "constants": constants,
            "delay": theorem.delay,
            "margin": COUNT_MARGIN,
        }

    def _code(self, expr: sympy.Expr) -> str:
        return repr(float(expr)) if expr.is_Number else str(self.printer().doprint(expr))


def _named_by_alpha(law: Law) -> str:
    title = statement.title(law)
    return "" if title == law.family else f", with {statement.plain(title)}"


def _conditions(refusal: Refusal) -> list[str]:
    conditions = []
    for name, (low, high) in refusal.bounds.items():
        conditions += [f"{low!r} <= {variable(name)}"] if low is not None else []
        conditions += [f"{variable(name)} <= {high!r}"] if high is not None else []
    return conditions


def _warning(law: Law, name: str) -> str:
    text = f"{variable(name)} {law.warning(name)}"
    return text.partition(";")[0] if statement.is_frozen(law) else text


_C_USAGE = (
    "C99; link with -lm. tune returns 0 on success. It returns -1, and sets nothing, unless "
    "0 < m <= L < inf, or if a table has no row. Formulas return 1 outside the fitted range.",
    "tune_rate gives rho, and tune_iterations a proven count of iterations.",
)
_MATLAB_USAGE = (
    "Save this file as tune.m, for MATLAB or Octave.",
    "Two more results are rho, and a proven count of iterations that cuts the error by the "
    "factor in a third argument, or by 1e-6. Both are NaN outside the proven range.",
)
LANGUAGES = {
    "python": Language("python", "#", 0, "row[{}]", _PythonPrinter),
    "c": Language("c", "//", 0, "row[{}]", _CPrinter, *_C_USAGE),
    "matlab": Language("matlab", "%", 1, "row({})", _MatlabPrinter, *_MATLAB_USAGE),
    "julia": Language("julia", "#", 1, "row[{}]", _JuliaPrinter),
}
