"""What the exports to programming languages share."""

import textwrap
from abc import ABC, abstractmethod
from dataclasses import dataclass

import sympy
from sympy.printing.codeprinter import CodePrinter

from certifier.text import rounded_up
from search.laws.expression import as_one_minus, in_user_units
from search.laws.law import Law, Theorem
from search.laws.names import identifier
from search.laws.writing import statement


@dataclass(frozen=True)
class Proven:
    """A theorem, in pieces that are already in the target language."""

    inside: str  # the condition on kappa, as in C
    low: float
    high: float
    rate: str
    tops: str  # comma-separated: the largest kappa for each constant
    constants: str
    delay: int

    @property
    def refusal(self) -> str:
        return f"the rate is proven for {self.low:g} <= L/m <= {self.high:g} only"


@dataclass(frozen=True)
class Function:
    """`tune`, in pieces that are already in the target language."""

    swept: list[str]  # the arguments after m and L
    results: list[str]
    assignments: list[tuple[str, str]]
    ranges: list[tuple[str, float, float]]  # formulas warn outside these
    columns: list[str]  # of the table; `row` is the chosen one
    rows: list[tuple[str, str]]  # comma-separated numbers, and the certificate
    proven: Proven | None

    @property
    def arguments(self) -> str:
        return ", ".join(["m", "L", *self.swept])

    @property
    def keys(self) -> list[tuple[int, str]]:
        """The swept parameters, each with its column counted from 0."""
        return list(enumerate(self.swept, 1))

    @property
    def refusal(self) -> str:
        return f"the table has no row for this {' and '.join(['kappa = L/m', *self.swept])}"


class Language(ABC):
    comment: str
    first_index: int
    element: str  # how to write row[i]
    printer: type[CodePrinter]
    usage = ""
    proven_usage = "rate(m, L) gives rho, and iterations(m, L, eps) a proven count of iterations."

    @abstractmethod
    def formulas(self, function: Function) -> list[str]: ...

    @abstractmethod
    def table(self, function: Function) -> list[str]: ...

    def source(self, law: Law, table: bool, remarks: list[str]) -> str:
        function = self._function(law, table)
        body = self.table(function) if table else self.formulas(function)
        return "\n".join([*self._header(law, table, remarks), *body, ""])

    def note(self, text: str) -> str:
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
            f"Family {statement.quoted(law.family)}.",
            *wrapped(remarks),
            f"For this iteration ({statement.quoted(law.algorithm)}):",
            "",
            *(f"    {line}" for line in statement.iteration_lines(law)),
            "",
            *wrapped([" ".join(statement.meaning(law)), *statement.guarantee(law, table)]),
            *wrapped([self.usage, self.proven_usage if law.theorem and not table else ""]),
        ]
        return [self.note(line) for line in lines[:-1]]

    def _function(self, law: Law, table: bool) -> Function:
        tuned = [name for name in law.m_powers if name not in law.swept]
        columns = ["kappa", *law.swept, *tuned]
        values = {
            name: sympy.Symbol(self.element.format(columns.index(name, 1) + self.first_index))
            if table
            else law.formulas[name].expr
            for name in tuned
        } | {name: sympy.Symbol(identifier(name)) for name in law.swept if law.m_powers[name]}
        swept = [identifier(name) for name in law.swept]
        rows = []
        for row in law.table:
            numbers = [row.kappa, *(row.parameters[name] for name in columns[1:])]
            cells = [*map(repr, numbers), rounded_up(row.rho, 6)]
            rows.append((", ".join(cells), statement.quoted(row.certificate)))
        spans = zip(["kappa", *swept], [law.kappa_range, *law.swept.values()], strict=True)
        return Function(
            swept=swept,
            results=[identifier(name) for name in law.m_powers],
            assignments=[
                (identifier(name), self._code(in_user_units(value, law.m_powers[name])))
                for name, value in values.items()
            ],
            ranges=[(name, low, high) for name, (low, high) in spans],
            columns=["kappa", *map(identifier, columns[1:]), "rho"],
            rows=rows,
            proven=self._proven(law.theorem) if law.theorem and not table else None,
        )

    def _proven(self, theorem: Theorem) -> Proven:
        low, high = theorem.kappa_range
        tops, constants = (", ".join(map(repr, c)) for c in zip(*theorem.constants, strict=True))
        inside = f"{low!r} <= kappa && kappa <= {high!r}"
        rate = as_one_minus(theorem.rate.expr, self._code)
        return Proven(inside, low, high, rate, tops, constants, theorem.delay)

    def _code(self, expr: sympy.Expr) -> str:
        return repr(float(expr)) if expr.is_Number else str(self.printer().doprint(expr))
