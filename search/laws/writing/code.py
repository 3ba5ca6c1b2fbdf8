"""Export a tuning law as a function `tune` in Python, C, MATLAB or Julia, from a template each."""

import textwrap
from collections.abc import Sequence
from typing import Any

import jinja2
import sympy

from certifier.support.text import exact_text, rounded_up
from search.laws.evidence import COUNT_MARGIN, Theorem
from search.laws.expression import as_one_minus, in_user_units
from search.laws.guards import Guard
from search.laws.law import Law
from search.laws.names import identifier, input_identifier
from search.laws.text import outside_fitted_range
from search.laws.writing import compat, statement
from search.laws.writing.ascii_text import quoted, to_ascii
from search.laws.writing.languages import Language

_HEADER_WIDTH = 94


def to_source(law: Law, language: Language, *, table: bool, remarks: Sequence[str]) -> str:
    """Return a source file whose function `tune` evaluates a tuning law or its lookup table.

    A comment at the top has the `remarks`, the law's assumptions, and what is proven.
    """
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    environment.filters["comment"] = language.comment
    template = environment.get_template(f"{language.name}.j2")
    body = template.render(_template_variables(law, language, table))
    header = map(language.comment, _header(law, language, table, remarks))
    return "\n".join([*header, body.rstrip(), ""])


def _header(law: Law, language: Language, table: bool, remarks: Sequence[str]) -> list[str]:
    # No user's text in the first two lines: Python would read an encoding from them.
    lines = [f"A tuning {'table' if table else 'law'} from admm-tune.", "", _family_line(law)]
    for remark in remarks:
        lines += [*_wrap(remark), ""]
    lines += [f"For this iteration ({quoted(law.algorithm)}):", ""]
    lines += [f"    {line}" for line in statement.iteration_lines(law)]

    paragraphs = [" ".join(statement.meaning(law)), *statement.guarantee(law, table)]
    if language.usage:
        paragraphs.append(language.usage)
    if law.theorem and not table:
        paragraphs.append(language.theorem_usage)
    for paragraph in paragraphs:
        lines += ["", *_wrap(paragraph)]
    return lines


def _wrap(paragraph: str) -> list[str]:
    return textwrap.wrap(paragraph, _HEADER_WIDTH, break_long_words=False, break_on_hyphens=False)


def _family_line(law: Law) -> str:
    title = statement.title(law)
    if title == law.family:
        return f"Family {quoted(law.family)}."
    return f"Family {quoted(law.family)}, with {to_ascii(title)}."


def _template_variables(law: Law, language: Language, table: bool) -> dict[str, Any]:
    """Return the values that a language's template needs, with expressions already as code."""
    is_legacy = compat.has_legacy_exports(law)
    swept = [identifier(name) for name in law.swept]
    guards = law.assumption_guards(table) if is_legacy else law.refusals(table)
    theorem = None
    if law.theorem and not table:
        theorem = _theorem_variables(law, law.theorem, language)
    return {
        "table": table,
        "theorem": theorem,
        "swept": swept,
        "arguments": ["m", "L", *swept],
        "results": [identifier(name) for name in law.m_powers],
        "converts_to_double": not is_legacy,  # MATLAB would compute in integers, if given any
        "guards": [(_conditions(guard), guard.message) for guard in guards],
        "ranges": [
            (input_identifier(name), low, high, _range_warning(law, name))
            for name, (low, high) in law.ranges.items()
        ],
        "assignments": _assignments(law, language, table),
        "columns": ["kappa", *map(identifier, _parameter_columns(law)), "rho"],
        "rows": _table_rows(law),
        "covers": "==" if law.table_needs_exact_kappa else "<=",
        "no_row": f"the table has no row for this {' and '.join(['kappa = L/m', *swept])}",
    }


def _tuned_parameters(law: Law) -> list[str]:
    return [name for name in law.m_powers if name not in law.swept]


def _parameter_columns(law: Law) -> list[str]:
    """Return the parameters in the order of the lookup table's columns, which start with κ."""
    return [*law.swept, *_tuned_parameters(law)]


def _table_rows(law: Law) -> list[tuple[str, str]]:
    """Return each row of the lookup table as its numbers and its certificate's quoted path."""
    rows = []
    for row in law.table:
        numbers = [row.kappa, *(row.parameters[name] for name in _parameter_columns(law))]
        cells = [*map(repr, numbers), rounded_up(row.rho, 6)]
        rows.append((", ".join(cells), quoted(row.certificate)))
    return rows


def _assignments(law: Law, language: Language, table: bool) -> list[tuple[str, str]]:
    """Return each parameter that the exported `tune` assigns, with the code for its value.

    The code rescales the value for the strong convexity m that the caller passes.
    """
    values = {}  # for m = 1
    for name in _tuned_parameters(law):
        if table:
            column = 1 + _parameter_columns(law).index(name)
            values[name] = sympy.Symbol(language.row_element(column))
        else:
            values[name] = law.formulas[name].expr
    for name in law.swept:
        if law.m_powers[name]:
            values[name] = sympy.Symbol(identifier(name))

    for_doubles = not compat.has_legacy_exports(law)
    assignments = []
    for name, value in values.items():
        scaled = in_user_units(value, law.m_powers[name], for_doubles)
        assignments.append((identifier(name), language.expression(scaled)))
    return assignments


def _theorem_variables(law: Law, theorem: Theorem, language: Language) -> dict[str, Any]:
    """Return template variables for the exported functions of the proven rate and iterations."""
    low, high = theorem.kappa_range
    return {
        "low": low,
        "high": high,
        "outside": f"the rate is proven for {exact_text(low)} <= L/m <= {exact_text(high)} only",
        "fitted": law.kappa_range,
        "still_proven": f"kappa {law.warning('kappa', is_proven=True)}",
        "unproven": f"kappa {law.warning('kappa')}",
        "rate": as_one_minus(theorem.rate.expr, language.expression),
        "tops": ", ".join(repr(top) for top, _ in theorem.constants),
        "constants": ", ".join(repr(constant) for _, constant in theorem.constants),
        "delay": theorem.delay,
        "margin": COUNT_MARGIN,
    }


def _conditions(guard: Guard) -> list[str]:
    """Return, as code, the inequalities that the exported function's arguments must meet."""
    conditions = []
    for name, (low, high) in guard.bounds.items():
        if low is not None:
            conditions.append(f"{low!r} <= {input_identifier(name)}")
        if high is not None:
            conditions.append(f"{input_identifier(name)} <= {high!r}")
    return conditions


def _range_warning(law: Law, name: str) -> str:
    if compat.has_legacy_exports(law):
        return f"{input_identifier(name)} {outside_fitted_range(law.ranges[name])}"
    return f"{input_identifier(name)} {law.warning(name)}"
