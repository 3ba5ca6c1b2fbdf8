"""Check the names and directives of an MPS or QPS file, and rewrite it for HiGHS.

HiGHS is given the free format, with the sections in their usual order and the objective as the
first row. The numbers, and the meaning of ranges and bounds, are left to it.
"""

import itertools
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping

from certifier import InputError
from lasso_bench.inputs import listing
from search.tuning.qp.io.formats.models.mps_sections import (
    QUADRATIC_SECTIONS,
    Section,
    fixed_fields,
    has_names_with_spaces,
    split_into_sections,
)
from search.tuning.qp.io.formats.models.rewritten import (
    NAME_PREFIX,
    RewrittenModel,
    error_on_line,
    escape,
    not_continuous,
)
from search.tuning.qp.io.formats.text import refuse_decimal_comma

_SENSES = {
    **dict.fromkeys(("MAX", "MAXIMIZE", "MAXIMISE", "MAXIMUM"), "MAX"),
    **dict.fromkeys(("MIN", "MINIMIZE", "MINIMISE", "MINIMUM"), "MIN"),
}
_FREE_ROW = "N"
_ROW_TYPES = (_FREE_ROW, "E", "L", "G")
_BOUNDS_WITH_VALUE = ("LO", "UP", "FX")
_BOUNDS_WITHOUT_VALUE = ("MI", "PL", "FR")
_DISCRETE_BOUNDS = {
    **dict.fromkeys(("BV", "LI", "UI", "SI"), "integer"),
    "SC": "semi-continuous",
}
_NEGATIVE_NUMBER = re.compile(r"-[0.]*[1-9]")
_FIELDS_OF_WEIGHTED_OBJECTIVE = 6  # Gurobi's N, name, priority, weight and two tolerances


def rewrite(lines: Iterable[str]) -> RewrittenModel:
    """Rewrite an MPS file for HiGHS. Raise InputError on anything that would be lost or misread."""
    sections = split_into_sections(lines)
    try:
        return _Rewriter(sections, str.split).rewrite()
    except InputError:
        if not has_names_with_spaces(sections.values()):
            raise
    return _Rewriter(sections, fixed_fields).rewrite()


class _Rewriter:
    """One pass over the sections of an MPS file, whose lines `split` turns into fields."""

    def __init__(self, sections: Mapping[str, Section], split: Callable[[str], list[str]]) -> None:
        self._sections = sections
        self._split = split
        self._row_types: dict[str, str] = {}
        self._objective = ""
        self._columns: set[str] = set()
        self._first_sets: dict[str, str] = {}  # the set's name in RHS, in RANGES and in BOUNDS
        self._quadratic_entries: set[tuple[str, str]] = set()
        # For each variable that COLUMNS lacks, the lines and the sections that name it.
        self._undeclared: dict[str, list[tuple[int, str]]] = defaultdict(list)

    def rewrite(self) -> RewrittenModel:
        text = [
            f"NAME\nOBJSENSE\n {self._sense()}\n",
            *self._rows(),
            *self._column_entries(),
            *self._row_values("RHS"),
            *self._row_values("RANGES"),
            *self._bounds(),
            *self._quadratic_cost(),
            "ENDATA\n",
        ]
        self._check_undeclared()
        constraints = [row for row, kind in self._row_types.items() if kind != _FREE_ROW]
        return RewrittenModel(text, constraints, notes=self._notes())

    def _notes(self) -> list[str]:
        free_rows = [row for row, kind in self._row_types.items() if kind == _FREE_ROW]
        others = [row for row in free_rows if row != self._objective]
        if not others:
            return []
        return [f"the cost is the row {self._objective}; free rows left out: {listing(others)}"]

    def _sense(self) -> str:
        senses = set()
        for keyword in ("*SENSE", "OBJSENSE"):
            section = self._sections.get(keyword)
            if section is None:
                continue
            if section.argument.upper() not in _SENSES:
                cause = f"{keyword} is {section.argument!r}, but must be MAX or MIN"
                raise error_on_line(section.line_number, cause)
            senses.add(_SENSES[section.argument.upper()])
        if len(senses) > 1:
            raise InputError("OBJSENSE and the comment *SENSE disagree; keep one of them")
        return senses.pop() if senses else "MIN"

    def _rows(self) -> Iterator[str]:
        for line_number, fields in self._records("ROWS"):
            kind = fields[0].upper()
            if kind == _FREE_ROW and len(fields) == _FIELDS_OF_WEIGHTED_OBJECTIVE:
                raise error_on_line(line_number, "several objectives are not supported")
            if len(fields) != 2 or kind not in _ROW_TYPES:
                raise _malformed(line_number, fields, "ROWS", "N, E, L or G, and a name")
            if fields[1] in self._row_types:
                raise error_on_line(line_number, f"a second row is named {fields[1]}")
            self._row_types[fields[1]] = kind
        self._objective = self._objective_row()
        yield "ROWS\n"
        for row in sorted(self._row_types, key=lambda row: row != self._objective):
            yield f" {self._row_types[row]} {_name(row)}\n"

    def _objective_row(self) -> str:
        """Return the row that OBJNAME names, or else the first free row, or "" if there is none."""
        free_rows = [row for row, kind in self._row_types.items() if kind == _FREE_ROW]
        section = self._sections.get("OBJNAME")
        if section is None:
            return free_rows[0] if free_rows else ""
        if section.argument not in free_rows:
            cause = f"OBJNAME is {section.argument!r}, which is no row of type N"
            raise error_on_line(section.line_number, cause)
        return section.argument

    def _column_entries(self) -> Iterator[str]:
        yield "COLUMNS\n"
        previous_column = None
        is_integer = False
        for line_number, fields in self._records("COLUMNS"):
            if fields[1:] in (["'MARKER'", "'INTORG'"], ["'MARKER'", "'INTEND'"]):
                is_integer = fields[2] == "'INTORG'"
                continue
            if "'MARKER'" in fields:
                raise error_on_line(line_number, f"the marker {fields[-1]} is not supported")
            if len(fields) not in (3, 5):
                raise _malformed(line_number, fields, "COLUMNS", "a variable, a row and a number")
            column = fields[0]
            if is_integer:
                raise error_on_line(line_number, not_continuous("integer", example=column))
            if column != previous_column and column in self._columns:
                cause = f"{column} is in COLUMNS twice; put its lines together, or rename one"
                raise error_on_line(line_number, cause)
            self._columns.add(column)
            previous_column = column
            yield f" {_name(column)} {self._row_entries(line_number, fields[1:], 'COLUMNS')}\n"

    def _row_values(self, keyword: str) -> Iterator[str]:
        """Rewrite RHS or RANGES. A line may begin with the name of its set."""
        yield f"{keyword}\n"
        for line_number, fields in self._records(keyword):
            if not 2 <= len(fields) <= 5:
                raise _malformed(line_number, fields, keyword, "a set, a row and a number")
            if len(fields) % 2:
                self._check_one_set(line_number, keyword, fields.pop(0))
            yield f" set {self._row_entries(line_number, fields, keyword)}\n"

    def _row_entries(self, line_number: int, fields: list[str], keyword: str) -> str:
        """Rewrite fields that are by turns the name of a row and a number."""
        entries = []
        for row, value in zip(fields[::2], fields[1::2], strict=True):
            if row not in self._row_types:
                raise error_on_line(line_number, f"{keyword} names {row}, which is not in ROWS")
            entries.append(f"{_name(row)} {_number(value)}")
        return " ".join(entries)

    def _bounds(self) -> Iterator[str]:
        yield "BOUNDS\n"
        has_lower = set()
        negative_uppers = {}
        for line_number, fields in self._records("BOUNDS"):
            kind, column, value = self._bound(line_number, fields)
            if column not in self._columns:
                self._undeclared[column].append((line_number, "BOUNDS"))
            if kind not in ("UP", "PL"):
                has_lower.add(column)
            elif _NEGATIVE_NUMBER.match(value):
                negative_uppers[column] = line_number
            yield f" {kind} set {_name(column)} {value}\n"
        for column, line_number in negative_uppers.items():
            if column not in has_lower:  # CPLEX then takes −∞, and HiGHS 0
                cause = f"{column} has a negative UP bound; add LO or MI, as solvers assume 0 or −∞"
                raise error_on_line(line_number, cause)

    def _bound(self, line_number: int, fields: list[str]) -> tuple[str, str, str]:
        """Return the type of a bound, its variable, and its value or ""."""
        kind, *rest = fields
        kind = kind.upper()
        if kind in _DISCRETE_BOUNDS:
            cause = not_continuous(_DISCRETE_BOUNDS[kind], example=" ".join(fields))
            raise error_on_line(line_number, cause)
        value = ""
        if kind in _BOUNDS_WITH_VALUE and len(rest) > 1:
            value = _number(rest.pop())
        elif kind in _BOUNDS_WITHOUT_VALUE and len(rest) == 3:
            rest.pop()  # some programs write a value all the same, which means nothing
        if len(rest) not in (1, 2) or not (value or kind in _BOUNDS_WITHOUT_VALUE):
            expected = "LO, UP, FX, MI, PL or FR, a set, a variable and a number"
            raise _malformed(line_number, fields, "BOUNDS", expected)
        if len(rest) == 2:
            self._check_one_set(line_number, "BOUNDS", rest[0])
        return kind, rest[-1], value

    def _quadratic_cost(self) -> Iterator[str]:
        section = self._quadratic_section()
        if section is None:
            return
        keyword = section.keyword
        is_triangle = keyword != "QMATRIX"
        yield "QUADOBJ\n" if is_triangle else "QMATRIX\n"
        entries = self._quadratic_entries
        for line_number, fields in self._records(keyword):
            if len(fields) not in (3, 5):
                raise _malformed(line_number, fields, keyword, "two variables and a number")
            first = fields[0]
            for second, value in zip(fields[1::2], fields[2::2], strict=True):
                for column in sorted({first, second} - self._columns):
                    self._undeclared[column].append((line_number, keyword))
                if (first, second) in entries or (is_triangle and (second, first) in entries):
                    cause = f"{keyword} has the entry of {first} and {second} twice"
                    if is_triangle and first != second:
                        cause += "; give one triangle, or call the section QMATRIX"
                    raise error_on_line(line_number, cause)
                entries.add((first, second))
                yield f" {_name(first)} {_name(second)} {_number(value)}\n"

    def _quadratic_section(self) -> Section | None:
        sections = [self._sections[each] for each in QUADRATIC_SECTIONS if each in self._sections]
        for section in sections:
            if section.argument not in ("", self._objective):
                raise error_on_line(
                    section.line_number,
                    f"QSECTION is for {section.argument}, which is not the objective; "
                    "quadratic constraints are not supported",
                )
        if len(sections) > 1:
            first, second, *_ = sections
            raise InputError(f"{first.keyword} and {second.keyword} both give the cost; keep one")
        return sections[0] if sections else None

    def _check_undeclared(self) -> None:
        """Raise InputError on a variable that COLUMNS lacks, unless it can be no misspelling.

        Pyomo and HiGHS leave out of COLUMNS a variable that has only a quadratic cost. It then has
        a square in the cost, and a bound or another term too.
        """
        for column, mentions in self._undeclared.items():
            if len(mentions) == 1 or (column, column) not in self._quadratic_entries:
                line_number, keyword = mentions[0]
                cause = f"{keyword} names {column}, which is not in COLUMNS"
                raise error_on_line(line_number, cause)

    def _check_one_set(self, line_number: int, keyword: str, name: str) -> None:
        first = self._first_sets.setdefault(keyword, name)
        if name != first:
            cause = f"{keyword} has the sets {first} and {name}; keep one, or give them one name"
            raise error_on_line(line_number, cause)

    def _records(self, keyword: str) -> Iterator[tuple[int, list[str]]]:
        """Yield the number and the fields of each line in a section, without a final comment."""
        if keyword not in self._sections:
            return
        for line in self._sections[keyword].lines:
            fields = self._split(line.text)
            if "$" in line.text:
                fields = fields[:2] + list(itertools.takewhile(self._is_data, fields[2:]))
            yield line.number, fields

    def _is_data(self, field: str) -> bool:
        return not field.startswith("$") or field in self._row_types or field in self._columns


def _name(name: str) -> str:
    return NAME_PREFIX + escape(name)


def _number(field: str) -> str:
    if "," in field:
        refuse_decimal_comma(field)
    return field.replace("−", "-")


def _malformed(line_number: int, fields: list[str], keyword: str, expected: str) -> InputError:
    text = " ".join(fields)
    return error_on_line(
        line_number, f"{text[:60]!r} is no line of {keyword}, which takes {expected}"
    )
