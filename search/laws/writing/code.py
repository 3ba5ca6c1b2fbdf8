"""`tune(m, L)` in Python, C, MATLAB and Julia. SymPy's printers write the formulas."""

from typing import Any

import sympy
from sympy.printing.c import C99CodePrinter
from sympy.printing.julia import JuliaCodePrinter
from sympy.printing.octave import OctaveCodePrinter
from sympy.printing.pycode import PythonCodePrinter

from search.laws.expression import ShortFloats
from search.laws.writing.language import Function, Language

_BAD_INPUT = "need 0 < m <= L < inf"


def _outside(name: str, low: float, high: float) -> str:
    return f"{name} is outside [{low:g}, {high:g}], where the law was fitted"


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


class Python(Language):
    comment, first_index, element, printer = "#", 0, "row[{}]", _PythonPrinter

    def formulas(self, function: Function) -> list[str]:
        checks = []
        for name, low, high in function.ranges:
            checks.append(f"    if not {low!r} <= {name} <= {high!r}:")
            checks.append(f'        warnings.warn("{_outside(name, low, high)}", stacklevel=2)')
        return ["", "import math", "import warnings", *self._tune(function, checks)]

    def table(self, function: Function) -> list[str]:
        matches = "".join(f" and {name} == row[{column}]" for column, name in function.keys)
        lookup = [
            "    for row in TABLE:",
            f"        if kappa <= row[0]{matches}:",
            "            break",
            "    else:",
            f'        raise ValueError("{function.refusal}")',
        ]
        return [
            *("", "import math", ""),
            self.note(f"{', '.join(function.columns)}, certificate; for m = 1"),
            "TABLE = [",
            *(f"    ({numbers}, {certificate})," for numbers, certificate in function.rows),
            "]",
            *self._tune(function, lookup),
        ]

    def _tune(self, function: Function, middle: list[str]) -> list[str]:
        results = ", ".join(function.results) + "," * (len(function.results) == 1)
        return [
            *("", ""),
            f"def tune({function.arguments}):",
            f'    """Return ({results})."""',
            "    if not 0 < m <= L < math.inf:",
            f'        raise ValueError(f"{_BAD_INPUT}, not m = {{m}} and L = {{L}}")',
            "    kappa = L / m",
            *middle,
            *(f"    {name} = {value}" for name, value in function.assignments),
            f"    return {results}",
        ]


class C(Language):
    comment, first_index, element, printer = "//", 0, "row[{}]", _CPrinter
    usage = (
        "C99; link with -lm. tune returns 0 on success. It returns -1, and sets nothing, unless "
        "0 < m <= L < inf, or if a table has no row. Formulas return 1 outside the fitted range."
    )

    def formulas(self, function: Function) -> list[str]:
        inside = " && ".join(
            f"{low!r} <= {x} && {x} <= {high!r}" for x, low, high in function.ranges
        )
        return self._tune(function, [], f"{inside} ? 0 : 1")

    def table(self, function: Function) -> list[str]:
        matches = "".join(f" && {name} == row[{column}]" for column, name in function.keys)
        width = len(function.columns)
        lookup = [
            "    " + self.note(f"{', '.join(function.columns)}; for m = 1"),
            f"    static const double table[{len(function.rows)}][{width}] = {{",
            *(f"        {{{numbers}}}, {self.note(path)}" for numbers, path in function.rows),
            "    };",
            "    const double *row;",
            "    for (int rows = 0;; rows++) {",
            f"        if (rows == {len(function.rows)}) return -1;",
            "        row = table[rows];",
            f"        if (kappa <= row[0]{matches}) break;",
            "    }",
        ]
        return self._tune(function, lookup, "0")

    def _tune(self, function: Function, middle: list[str], status: str) -> list[str]:
        outputs = [(f"{name}_out" if name in function.swept else name, value)
                   for name, value in function.assignments]  # fmt: skip
        inputs = [f"double {name}" for name in ["m", "L", *function.swept]]
        return [
            *("", "#include <math.h>", ""),
            f"int tune({', '.join(inputs + [f'double *{name}' for name, _ in outputs])})",
            "{",
            "    if (!(0 < m && m <= L && isfinite(L))) return -1;",
            "    const double kappa = L / m;",
            *middle,
            *(f"    *{name} = {value};" for name, value in outputs),
            f"    return {status};",
            "}",
        ]


class Matlab(Language):
    comment, first_index, element, printer = "%", 1, "row({})", _MatlabPrinter
    usage = "Save this file as tune.m, for MATLAB or Octave."

    def formulas(self, function: Function) -> list[str]:
        checks = []
        for name, low, high in function.ranges:
            checks.append(f"    if ~({low!r} <= {name} && {name} <= {high!r})")
            checks.append(f"        warning('tune:range', '{_outside(name, low, high)}');")
            checks.append("    end")
        return self._tune(function, checks)

    def table(self, function: Function) -> list[str]:
        matches = "".join(f" & {name} == rows(:, {column + 1})" for column, name in function.keys)
        lookup = [
            "    " + self.note(f"{', '.join(function.columns)}; for m = 1"),
            "    rows = [",
            *(f"        {numbers}; {self.note(path)}" for numbers, path in function.rows),
            "    ];",
            f"    row = rows(find(kappa <= rows(:, 1){matches}, 1), :);",
            "    if isempty(row)",
            f"        error('tune:range', '{function.refusal}');",
            "    end",
        ]
        return self._tune(function, lookup)

    def _tune(self, function: Function, middle: list[str]) -> list[str]:
        return [
            f"function [{', '.join(function.results)}] = tune({function.arguments})",
            "    if ~(0 < m && m <= L && isfinite(L))",
            f"        error('tune:input', '{_BAD_INPUT}');",
            "    end",
            "    kappa = L / m;",
            *middle,
            *(f"    {name} = {value};" for name, value in function.assignments),
            "end",
        ]


class Julia(Language):
    comment, first_index, element, printer = "#", 1, "row[{}]", _JuliaPrinter

    def formulas(self, function: Function) -> list[str]:
        checks = [
            f'    {low!r} <= {name} <= {high!r} || @warn "{_outside(name, low, high)}"'
            for name, low, high in function.ranges
        ]
        return self._tune(function, checks)

    def table(self, function: Function) -> list[str]:
        matches = "".join(f" && {name} == row[{column + 1}]" for column, name in function.keys)
        lookup = [
            "    " + self.note(f"{', '.join(function.columns)}; for m = 1"),
            "    table = [",
            *(f"        ({numbers}), {self.note(path)}" for numbers, path in function.rows),
            "    ]",
            f"    rows = filter(row -> kappa <= row[1]{matches}, table)",
            f'    isempty(rows) && throw(ArgumentError("{function.refusal}"))',
            "    row = rows[1]",
        ]
        return self._tune(function, lookup)

    def _tune(self, function: Function, middle: list[str]) -> list[str]:
        return [
            "",
            f"function tune({function.arguments})",
            f'    0 < m <= L < Inf || throw(ArgumentError("{_BAD_INPUT}"))',
            "    m, L = float(m), float(L)",
            "    kappa = L / m",
            *middle,
            *(f"    {name} = {value}" for name, value in function.assignments),
            f"    return (; {', '.join(function.results)})",
            "end",
        ]


LANGUAGES: dict[str, Language] = {
    "python": Python(),
    "c": C(),
    "matlab": Matlab(),
    "julia": Julia(),
}
