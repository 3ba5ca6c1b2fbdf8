"""`tune(m, L)`, and the proven rate and count of iterations, in Python, C, MATLAB and Julia."""

from typing import Any

import sympy
from sympy.printing.c import C99CodePrinter
from sympy.printing.julia import JuliaCodePrinter
from sympy.printing.octave import OctaveCodePrinter
from sympy.printing.pycode import PythonCodePrinter

from search.laws.expression import ShortFloats
from search.laws.law import COUNT_MARGIN
from search.laws.writing.language import Function, Language, Proven

_BAD_INPUT = "need 0 < m <= L < inf"
_BAD_EPS = "need 0 < eps < 1"
_RATE = "The proven rate rho"
_COUNT = "A proven count of iterations that cuts the error by the factor eps"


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
        rates = self._rates(function.proven) if function.proven else []
        return ["", "import math", "import warnings", *self._tune(function, checks), *rates]

    def _rates(self, proven: Proven) -> list[str]:
        return [
            *("", "", "def rate(m, L):"),
            f'    """{_RATE}."""',
            f"    if not (m > 0 and {proven.low!r} <= L / m <= {proven.high!r}):",
            f'        raise ValueError("{proven.refusal}")',
            "    kappa = L / m",
            f"    return {proven.rate}",
            *("", "", "def iterations(m, L, eps):"),
            f'    """{_COUNT}."""',
            "    if not 0 < eps < 1:",
            f'        raise ValueError("{_BAD_EPS}")',
            "    rho = rate(m, L)",
            f"    tops = [{proven.tops}]",
            f"    constants = [{proven.constants}]",
            "    C = constants[sum(top < L / m for top in tops)]",
            "    count = (math.log(eps) - math.log(C)) / math.log(rho)",
            f"    return {proven.delay} + max(0, math.ceil({COUNT_MARGIN} * count))",
        ]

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
    proven_usage = "tune_rate gives rho, and tune_iterations a proven count of iterations."

    def formulas(self, function: Function) -> list[str]:
        inside = " && ".join(
            f"{low!r} <= {x} && {x} <= {high!r}" for x, low, high in function.ranges
        )
        rates = self._rates(function.proven) if function.proven else []
        return [*self._tune(function, [], f"{inside} ? 0 : 1"), *rates]

    def _rates(self, proven: Proven) -> list[str]:
        return [
            *("", f"// {_RATE}; NAN outside the proven range."),
            *("double tune_rate(double m, double L)", "{"),
            "    const double kappa = L / m;",
            f"    if (!(0 < m && {proven.inside})) return NAN;",
            f"    return {proven.rate};",
            *("}", "", f"// {_COUNT}; else NAN."),
            *("double tune_iterations(double m, double L, double eps)", "{"),
            f"    static const double tops[] = {{{proven.tops}}};",
            f"    static const double constants[] = {{{proven.constants}}};",
            "    const double rho = tune_rate(m, L);",
            "    if (!(rho < 1 && 0 < eps && eps < 1)) return NAN;",
            "    int i = 0;",
            "    while (i + 1 < (int)(sizeof tops / sizeof *tops) && tops[i] < L / m) i++;",
            "    const double count = (log(eps) - log(constants[i])) / log(rho);",
            f"    return {proven.delay} + fmax(0, ceil({COUNT_MARGIN} * count));",
            "}",
        ]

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
    proven_usage = (
        "Two more results are rho, and a proven count of iterations that cuts the error by the "
        "factor in a third argument, or by 1e-6. Both are NaN outside the proven range."
    )

    def formulas(self, function: Function) -> list[str]:
        checks = []
        for name, low, high in function.ranges:
            checks.append(f"    if ~({low!r} <= {name} && {name} <= {high!r})")
            checks.append(f"        warning('tune:range', '{_outside(name, low, high)}');")
            checks.append("    end")
        if not (proven := function.proven):
            return self._tune(function, checks)
        # A file has one public function, so these are results of `tune`.
        more = [name + "_" * (name in function.results) for name in ("rho", "iterations")]
        _, *body, end = self._tune(function, checks)
        return [
            f"function [{', '.join(function.results + more)}] = tune(m, L, varargin)",
            *body,
            f"    [{', '.join(more)}] = proven_bounds(kappa, varargin{{:}});",
            *(end, "", "function [rho, iterations] = proven_bounds(kappa, eps)"),
            *("    if nargin < 2", "        eps = 1e-6;", "    end"),
            *(
                "    if ~(0 < eps && eps < 1)",
                f"        error('tune:input', '{_BAD_EPS}');",
                "    end",
            ),
            "    [rho, iterations] = deal(NaN);",
            f"    if {proven.inside}",
            f"        rho = {proven.rate};",
            f"        constants = [{proven.constants}];",
            f"        C = constants(find(kappa <= [{proven.tops}], 1));",
            "        count = (log(eps) - log(C)) / log(rho);",
            f"        iterations = {proven.delay} + max(0, ceil({COUNT_MARGIN} * count));",
            *("    end", "end"),
        ]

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
        rates = self._rates(function.proven) if function.proven else []
        return [*self._tune(function, checks), *rates]

    def _rates(self, proven: Proven) -> list[str]:
        return [
            *("", f'"{_RATE}."', "function rate(m, L)"),
            "    kappa = L / m",
            f'    (0 < m && {proven.inside}) || throw(ArgumentError("{proven.refusal}"))',
            f"    return {proven.rate}",
            *("end", "", f'"{_COUNT}."', "function iterations(m, L, eps)"),
            f'    0 < eps < 1 || throw(ArgumentError("{_BAD_EPS}"))',
            "    rho = rate(m, L)",
            f"    constants = [{proven.constants}]",
            f"    C = constants[findfirst(top -> L / m <= top, [{proven.tops}])]",
            "    count = (log(eps) - log(C)) / log(rho)",
            f"    return {proven.delay} + max(0, ceil(Int, {COUNT_MARGIN} * count))",
            "end",
        ]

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
