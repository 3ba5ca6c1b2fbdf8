"""Check an LP file, and rewrite for HiGHS the names and ranges that its dialect lacks.

Every line keeps its number, so that HiGHS's messages point into the user's file.
"""

import re
from collections.abc import Iterable

from lasso_bench.inputs import listing
from search.tuning.qp.io.formats.models.rewritten import (
    RewrittenModel,
    error_on_line,
    escape,
    unescape,
)

_COMMENT_MARK = "\\"
_UNUSUAL_SPACE = re.compile(r"[^\S ]")  # HiGHS takes a no-break space for a letter
_UNSIGNED = r"(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
_LETTER = r"[^\s:+\-*^<>=\[\]]"
_INDEX = r"\[(?:, |[^\s\[\]*^])*\]|\((?:, |[^\s()\[\]*^<>=:])*\)"  # as in x[0,-1] or x(-1)
_START_OF_NAME = rf"(?:(?!/){_LETTER}|\[[\d,]+\])"  # Gurobi calls a nameless vector's entries [0]
_NUMBER_OR_NAME = re.compile(
    rf"(?P<decimal_comma>[\d.]*,\d+)|{_UNSIGNED}|(?P<name>{_START_OF_NAME}(?:{_INDEX}|{_LETTER})*)"
)

_NUMBER = rf"[-+\s]*(?:{_UNSIGNED}|inf(?:inity)?\b)"
_COMPARISON = r"[<>]=?|=[<>=]?"
_END_OF_LINE = r" *\n"
_ROW = re.compile(
    rf"\s*(?:(?P<name>{_LETTER}+)\s*:)?"
    rf"(?P<left_side>(?P<left>{_NUMBER})\s*(?P<left_comparison>{_COMPARISON})"
    rf"(?![<>=]|{_NUMBER}{_END_OF_LINE}))?"
    rf"(?P<expression>[^<>=:]*)(?P<comparison>{_COMPARISON})(?P<right>{_NUMBER}){_END_OF_LINE}",
    re.IGNORECASE,
)
_CONSTANT_TERM = re.compile(rf"(?:^|[-+])\s*(?P<value>{_UNSIGNED})\s*(?=[-+]|\Z)")

_UNSUPPORTED = re.compile(
    r"^ *(?P<keyword>lazy +constraints|user +cuts|general +constraints|gen(?:eral)? ?cons"
    r"|pwl(?:obj)?|scenario +\S+|m(?:in|ax)\w* +multi-objectives?)(?: +\d)? *$",
    re.IGNORECASE | re.MULTILINE,
)
# The keywords that may begin or end a section of constraints. With a colon, they are a row's name.
_KEYWORD = re.compile(
    r"^ *(?:(?P<constraints>subject +to|such +that|st\.?|s\.t\.)"
    r"|(?P<bounds>bounds?)|gen(?:erals?)?|integers?|bin(?:ary|aries)?|semis?|sos|end"
    rf"|m(?:in|ax)(?:imi[sz]e|imum)?)(?!{_LETTER}|\s*:)",
    re.IGNORECASE | re.MULTILINE,
)


def rewrite(lines: Iterable[str]) -> RewrittenModel:
    """Rewrite an LP file for HiGHS. Raise InputError on anything that would be lost or misread."""
    text = "".join(_plain(line) for line in lines)
    unsupported = _UNSUPPORTED.search(text)
    if unsupported:
        cause = f"the section {unsupported['keyword']!r} is not supported"
        raise error_on_line(_line_number(text, unsupported.start()), cause)
    return _Rewriter(_NUMBER_OR_NAME.sub(_escaped, text)).rewrite()


class _Rewriter:
    """One pass over the text of an LP file, in which the names are already escaped."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._row_names: list[str] = []
        self._ranges: dict[int, tuple[float, float]] = {}
        self._left_sides: list[tuple[int, int]] = []  # of the ranges, as spans of the text

    def rewrite(self) -> RewrittenModel:
        keywords = list(_KEYWORD.finditer(self._text))
        ends = [keyword.start() for keyword in keywords[1:]] + [len(self._text)]
        bounded: list[str] = []
        used: set[str] = set()
        for keyword, end in zip(keywords, ends, strict=False):
            names = _names_in(self._text[keyword.end() : end])
            if keyword["bounds"]:
                bounded += names
            else:
                used.update(names)
            if keyword["constraints"]:
                self._read_rows(keyword.end(), end)
        notes = _notes_on_unused([name for name in bounded if name not in used])
        return RewrittenModel(self._without_left_sides(), self._row_names, self._ranges, notes)

    def _read_rows(self, start: int, end: int) -> None:
        """Note the name of each row, and its range. HiGHS reports a row that is malformed."""
        row = _ROW.match(self._text, start, end)
        while row:
            self._refuse_constant(row)
            if row["left_side"]:
                self._ranges[len(self._row_names)] = self._range_of(row)
                self._left_sides.append(row.span("left_side"))
            self._row_names.append(unescape(row["name"] or ""))
            row = _ROW.match(self._text, row.end(), end)

    def _refuse_constant(self, row: re.Match[str]) -> None:
        """Raise InputError on a constant beside a row's variables, which HiGHS would drop."""
        if "[" in row["expression"]:
            return  # HiGHS refuses a quadratic constraint
        for constant in _CONSTANT_TERM.finditer(row["expression"]):
            if float(constant["value"]) != 0:
                position = row.start("expression") + constant.start("value")
                cause = f"move the constant {constant['value']} to the right-hand side"
                raise error_on_line(_line_number(self._text, position), cause)

    def _range_of(self, row: re.Match[str]) -> tuple[float, float]:
        left = _value_of(row["left"])
        right = _value_of(row["right"])
        if "<" in row["left_comparison"] and "<" in row["comparison"]:
            return left, right
        if ">" in row["left_comparison"] and ">" in row["comparison"]:
            return right, left
        line_number = _line_number(self._text, row.start("comparison"))
        raise error_on_line(line_number, "a range needs <= on both sides, or >= on both")

    def _without_left_sides(self) -> list[str]:
        pieces = []
        position = 0
        for start, end in self._left_sides:
            pieces.append(self._text[position:start])
            pieces.append(re.sub(r"\S", " ", self._text[start:end]))
            position = end
        return [*pieces, self._text[position:]]


def _plain(line: str) -> str:
    """Return a line without its comment, and with ordinary spaces and minus signs."""
    text, _, _ = line.partition(_COMMENT_MARK)
    return _UNUSUAL_SPACE.sub(" ", text.rstrip()).replace("−", "-") + "\n"


def _escaped(token: re.Match[str]) -> str:
    """Return a number as it is, and a name with its indices escaped.

    Raise InputError where HiGHS would make a variable of what is none, as in 1,5 x or 2 (x + y).
    """
    name = token["name"]
    if token["decimal_comma"]:
        cause = f"{token.group()} has a comma; write numbers with a decimal point"
    elif name is None:
        return token.group()
    elif name.count("(") != name.count(")"):
        cause = f"{name} has an unmatched parenthesis; the LP format cannot group terms"
    elif name.lower() == "nan":
        cause = f"{name} is not a number"
    else:
        return escape(name)
    raise error_on_line(_line_number(token.string, token.start()), cause)


def _names_in(text: str) -> list[str]:
    return [name for _, name in _NUMBER_OR_NAME.findall(text) if name]


def _notes_on_unused(bounded: Iterable[str]) -> list[str]:
    """Return a note on the variables that only the bounds name, since they may be misspelt."""
    names = [unescape(name) for name in bounded if name.lower() not in ("free", "inf", "infinity")]
    if not names:
        return []
    return [
        f"in the bounds, but in no row and not in the cost: {listing(list(dict.fromkeys(names)))}"
    ]


def _value_of(number: str) -> float:
    sign, magnitude = re.split(r"(?=[\w.])", number, maxsplit=1)
    return (-1) ** sign.count("-") * float(magnitude)


def _line_number(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1
