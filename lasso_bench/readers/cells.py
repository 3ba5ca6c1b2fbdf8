"""How numbers, gaps and truth values are spelt in cells, and which decimal mark a table uses."""

import math
import re
from collections.abc import Collection, Iterable

from certifier.support.errors import InputError

_MISSING = re.compile(
    r"[-–—−.…?*_/\s]*|n[./ ]?a\.?|[-+]?nan(\(\w*\))?|nat|<na>|na_\w+_|null|\(null\)|\\n"
    r"|#(n/a( n/a)?|na|nv|div/0!|value!|wert!|ref!|name\?|num!|null!)|-?1\.#(ind|qnan)0*"
    r"|not (available|measured|recorded)|no data|\((blank|empty)\)|[(<]?missing[)>]?|<undefined>"
)
# Among numbers these stand for a gap, but among words they may well be a category.
_MISSING_NUMBER = re.compile(
    r"none|nil|unknown|undefined|blank|empty|not applicable|tbd|n[./ ]?[dv]\.?|k\. ?a\.?|s/[do]|:"
    r"|\.[a-z]|н/д"
)
_TRUTHS = (
    *(("false", "true"), ("f", "t"), ("no", "yes"), ("n", "y")),
    *(("falsch", "wahr"), ("faux", "vrai"), ("falso", "verdadero"), ("falso", "vero")),
)
_DATE = re.compile(
    r"(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d\d(\d\d)?|\d\d?[- ][a-z]{3,9}[- ]\d{2,4}"
    r"|[a-z]{3,9} \d\d?, \d{4})([ t].*)?|(19|20)\d\d-[01]\d|\d\d?:\d\d(:[\d.]+)?( ?[ap]m)?"
    r"|[12]\d{3}[-:/ ]?(q[1-4]|m[01]?\d|w[0-5]\d)|q[1-4][-:/ ]?[12]\d{3}"
)
_AMOUNT = re.compile(
    r"[-+−(<>≤≥~≈=' ]*([a-z]{0,2}[$€£¥₹] ?|(usd|eur|gbp|chf) )?"
    r"[-+−]?[.,]?\d([.,' ]?\d)*(e[-+]?\d+)?"
    r" ?(?!st|nd|rd|th)([%‰$€£¥₹*]+|°?[^\W\d]{1,3}(/[^\W\d]{1,3})?[23]?|°|± ?[\d.,]+)?"
    r"[-)]?|[-+]?(inf|infinity|∞)"
)
_SIGNS = str.maketrans("−－＋．，’\u00a0\u202f\u2009", "--+.,'   ")
_INVISIBLE = str.maketrans(dict.fromkeys("\u200b\u200e\u200f\u2060\ufeff"))
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}([, '])\d{3}(\1\d{3})*(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}([. '])\d{3}(\1\d{3})*(,\d*)?"),
}


def parse_number(cell: str, decimal: str) -> float | None:
    """The cell's value with that decimal mark, or None if it is no finite number."""
    text = cell.translate(_SIGNS).translate(_INVISIBLE).strip()
    if grouped := _GROUPED[decimal].fullmatch(text):
        text = text.replace(grouped[1], "")
    if "_" in text or (decimal == "," and "." in text):  # float() would take both
        return None
    try:
        value = float(text.replace(decimal, "."))
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def is_number(cell: str) -> bool:
    """Whether the cell is a number with either decimal mark, or is True or False."""
    return (
        parse_number(cell, ".") is not None
        or parse_number(cell, ",") is not None
        or cell.strip().lower() in _TRUTHS[0]
    )


def is_missing(cell: str, *, among_words: bool = False) -> bool:
    text = cell.strip().lower()
    return bool(_MISSING.fullmatch(text) or (not among_words and _MISSING_NUMBER.fullmatch(text)))


def is_date(cell: str) -> bool:
    return bool(_DATE.fullmatch(cell.lower()))


def is_amount(cell: str) -> bool:
    """Whether a number is meant, although it cannot be read as it is: 12%, $5, 3 kg, <0.1, inf."""
    return len(cell) < 40 and bool(_AMOUNT.fullmatch(cell.lower())) and not is_date(cell)


def truth_values(words: Collection[str]) -> dict[str, float] | None:
    """0 or 1 for each word, if all are truth values. A lone F could be a sex or a grade."""
    spelt = {word.lower() for word in words}
    pairs = [pair for pair in _TRUTHS if spelt & set(pair)]
    known = {word: float(value) for pair in pairs for value, word in enumerate(pair)}
    if not spelt or not spelt <= known.keys():
        return None
    if len({known[word] for word in spelt}) == 1 and not spelt <= set(_TRUTHS[0]):
        return None
    return {word: known[word.lower()] for word in words}


def is_text(cell: str) -> bool:
    return not is_missing(cell) and not is_number(cell)


def detect_decimal(rows: Iterable[tuple[int, list[str]]], delimiter: str) -> str:
    """The mark of the first number that can be read in only one way; 1,234 can be read in two."""
    usual = "," if delimiter == ";" else "."
    doubt = None
    for line, cells in rows:
        joined = "".join(cells)
        if "." not in joined and "," not in joined and joined.isascii():
            continue
        for cell in cells:
            point, comma = parse_number(cell, "."), parse_number(cell, ",")
            if (point is None) != (comma is None):
                return "." if comma is None else ","
            if point != comma and usual not in cell:
                doubt = doubt or (line, cell, point, comma)
    if doubt:
        line, cell, point, comma = doubt
        raise InputError(
            f"line {line}: {cell.strip()!r} is {point:g} with --decimal point and {comma:g} with "
            "--decimal comma; give one of the two"
        )
    return usual
