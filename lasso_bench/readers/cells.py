"""Recognise numbers, missing values, dates and truth values in the text of a table's cells."""

import math
import re
from collections.abc import Collection, Iterable
from typing import NamedTuple

from certifier.support.errors import InputError

_MISSING = re.compile(
    r"[-–—−.…?*_/\s]*|n[./ ]?a\.?|[-+]?nan(\(\w*\))?|nat|<na>|na_\w+_|null|\(null\)|\\n"
    r"|#(n/a( n/a)?|na|nv|div/0!|value!|wert!|ref!|name\?|num!|null!)|-?1\.#(ind|qnan)0*"
    r"|not (available|measured|recorded)|no data|\((blank|empty)\)|[(<]?missing[)>]?|<undefined>"
)
# Among numbers these stand for a missing value, but among words they may well be a category.
_MISSING_NUMBER = re.compile(
    r"none|nil|unknown|undefined|blank|empty|not applicable|tbd|n[./ ]?[dv]\.?|k\. ?a\.?|s/[do]|:"
    r"|\.[a-z]|н/д"
)
_FALSE_AND_TRUE = ("false", "true")
_TRUTH_VALUES = {
    **dict.fromkeys(("false", "f", "no", "n", "falsch", "faux", "falso"), 0.0),
    **dict.fromkeys(("true", "t", "yes", "y", "wahr", "vrai", "verdadero", "vero"), 1.0),
}
_DATE = re.compile(
    r"(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d\d(\d\d)?|\d\d?[- ][a-z]{3,9}[- ]\d{2,4}"
    r"|[a-z]{3,9} \d\d?, \d{4})([ t].*)?|(19|20)\d\d-[01]\d|\d\d?:\d\d(:[\d.]+)?( ?[ap]m)?"
    r"|[12]\d{3}[-:/ ]?(q[1-4]|m[01]?\d|w[0-5]\d)|q[1-4][-:/ ]?[12]\d{3}"
)
_AMOUNT_LENGTH_LIMIT = 40
_AMOUNT = re.compile(
    r"[-+−(<>≤≥~≈=' ]*([a-z]{0,2}[$€£¥₹] ?|(usd|eur|gbp|chf) )?"
    r"[-+−]?[.,]?\d([.,' ]?\d)*(e[-+]?\d+)?"
    r" ?(?!st|nd|rd|th)([%‰$€£¥₹*]+|°?[^\W\d]{1,3}(/[^\W\d]{1,3})?[23]?|°|± ?[\d.,]+)?"
    r"[-)]?|[-+]?(inf|infinity|∞)"
)
_ASCII_PUNCTUATION = str.maketrans("−－＋．，’\u00a0\u202f\u2009", "--+.,'   ")
_INVISIBLE = str.maketrans(dict.fromkeys("\u200b\u200e\u200f\u2060\ufeff"))
# Numbers with a separator between the thousands, for each decimal mark.
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(?P<separator>[, '])\d{3}((?P=separator)\d{3})*(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(?P<separator>[. '])\d{3}((?P=separator)\d{3})*(,\d*)?"),
}


class Row(NamedTuple):
    """The text of the cells in one row of a table, and the number of the line where it begins."""

    line: int
    cells: list[str]


def parse_number(cell: str, decimal: str) -> float | None:
    """Parse a cell with the decimal mark "." or ",". Return None if it is no finite number."""
    text = cell.translate(_ASCII_PUNCTUATION).translate(_INVISIBLE).strip()
    grouped = _GROUPED[decimal].fullmatch(text)
    if grouped:
        text = text.replace(grouped["separator"], "")
    if "_" in text or (decimal == "," and "." in text):  # float() would take both
        return None
    try:
        value = float(text.replace(decimal, "."))
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def is_number(cell: str) -> bool:
    """Return whether a cell is a number with either decimal mark, or is True or False."""
    return (
        parse_number(cell, ".") is not None
        or parse_number(cell, ",") is not None
        or cell.strip().lower() in _FALSE_AND_TRUE
    )


def is_missing(cell: str, *, among_words: bool = False) -> bool:
    """Return whether a cell marks a missing value, as "", "NA" and "#DIV/0!" do.

    Words such as "none" and "unknown" count too, unless `among_words` says that the cell is in a
    column of text, where they may be categories.
    """
    text = cell.strip().lower()
    if _MISSING.fullmatch(text):
        return True
    return not among_words and bool(_MISSING_NUMBER.fullmatch(text))


def is_date(cell: str) -> bool:
    return bool(_DATE.fullmatch(cell.lower()))


def is_amount(cell: str) -> bool:
    """Return whether a cell means a number but cannot be parsed: 12%, $5, 3 kg, <0.1 or inf."""
    if len(cell) >= _AMOUNT_LENGTH_LIMIT:
        return False
    return bool(_AMOUNT.fullmatch(cell.lower())) and not is_date(cell)


def truth_values(words: Collection[str]) -> dict[str, float] | None:
    """Map each word to 0 or 1 if all are truth values, such as yes and no. Otherwise return None.

    A true and a false word must both occur, unless the only word is "true" or "false" itself: a
    column that holds only "F" could be one of grades.
    """
    lowered = {word.lower() for word in words}
    if not lowered or not lowered <= _TRUTH_VALUES.keys():
        return None
    values = {word: _TRUTH_VALUES[word.lower()] for word in words}
    if len(set(values.values())) == 1 and not lowered <= set(_FALSE_AND_TRUE):
        return None
    return values


def is_text(cell: str) -> bool:
    return not is_missing(cell) and not is_number(cell)


def detect_decimal(rows: Iterable[Row], delimiter: str) -> str:
    """Return the decimal mark of the first number in the rows that is valid with only one mark.

    1,234 is valid with both. If there is no such number, return "," when the delimiter is ";" and
    "." otherwise, but raise InputError if an ambiguous number contains the other mark.
    """
    usual = "," if delimiter == ";" else "."
    ambiguity = None
    for line, cells in rows:
        joined = "".join(cells)
        if "." not in joined and "," not in joined and joined.isascii():
            continue
        for cell in cells:
            with_point = parse_number(cell, ".")
            with_comma = parse_number(cell, ",")
            if with_point is not None and with_comma is None:
                return "."
            if with_comma is not None and with_point is None:
                return ","
            if ambiguity is None and with_point != with_comma and usual not in cell:
                ambiguity = InputError(
                    f"line {line}: {cell.strip()!r} is {with_point:g} with --decimal point and "
                    f"{with_comma:g} with --decimal comma; give one of the two"
                )
    if ambiguity is not None:
        raise ambiguity
    return usual
