"""Numbers as they are spelt in a table's cells, and which decimal mark a table uses."""

import math
import re
from collections.abc import Iterable

from certifier.errors import InputError

_MISSING = {"", "na", "n/a", "#n/a", "nan", "-nan", "<na>", "null", "none", "?", "-", "."}
_BOOLEANS = {"true": 1.0, "false": 0.0}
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
        return _BOOLEANS.get(text.lower())
    return value if math.isfinite(value) else None


def is_number(cell: str) -> bool:
    return parse_number(cell, ".") is not None or parse_number(cell, ",") is not None


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in _MISSING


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
