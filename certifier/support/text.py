"""Showing names and rates: a user's text stays text, and a bound stays a bound."""

import math
from collections.abc import Mapping, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal

_MOST_ITEMS = 10


def printable(text: str) -> str:
    """The text, without line breaks or terminal control codes."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def spreadsheet_text(text: str) -> str:
    """A CSV cell that a spreadsheet will not run as a formula."""
    text = printable(text)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def rounded_up(rate: float, places: int = 4) -> str:
    """At least `places` decimals, and more near 1, so that a rate below 1 stays below 1."""
    return _rounded(rate, places, ROUND_CEILING)


def rounded_down(bound: float, places: int = 4) -> str:
    """A lower bound, with the decimals that `rounded_up` would give it."""
    return _rounded(bound, places, ROUND_FLOOR)


def _rounded(rate: float, places: int, rounding: str) -> str:
    rate = float(rate)
    if not rate < 1e6:
        return repr(rate)
    exact = Decimal(repr(rate))
    if rate < 1:
        places = max(places, places - 3 - (1 - exact).adjusted())
    return f"{exact.quantize(Decimal(10) ** -places, rounding):f}"


def short_repr(owner: object, /, **fields: object) -> str:
    """`Class(name=value, ...)`, without the fields that are None. Text is shown as it is given."""
    shown = (f"{name}={_short(value)}" for name, value in fields.items() if value is not None)
    return printable(f"{type(owner).__name__}({', '.join(shown)})")


def _short(value: object) -> str:
    if isinstance(value, float):
        return f"{value:g}"
    if isinstance(value, tuple):
        return f"({', '.join(map(_short, value))})"
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key!r}: {_short(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list) and len(value) > _MOST_ITEMS:
        return f"[{', '.join(map(repr, value[:_MOST_ITEMS]))}, ... {len(value)} in all]"
    return str(value)


def aligned(rows: Sequence[Sequence[str]]) -> str:
    """A table with its first column flush left, and the others flush right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows
    )


def counted(number: int, noun: str) -> str:
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"


def regret_text(regret: float) -> str:
    """In per cent, and rounded up, so that "at most" may stand before it."""
    return f"{math.ceil(round(max(regret, 0) * 1e4, 8)) / 1e4:.2%}"
