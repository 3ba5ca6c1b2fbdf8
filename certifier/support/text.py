"""Showing names and rates: a user's text stays text, and a bound stays a bound."""

from collections.abc import Sequence
from decimal import ROUND_CEILING, Decimal


def printable(text: str) -> str:
    """The text, without line breaks or terminal control codes."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def spreadsheet_text(text: str) -> str:
    """A CSV cell that a spreadsheet will not run as a formula."""
    text = printable(text)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def rounded_up(rate: float, places: int = 4) -> str:
    """At least `places` decimals, and more near 1, so that a rate below 1 stays below 1."""
    if rate >= 1e6:
        return repr(rate)
    exact = Decimal(repr(rate))
    if rate < 1:
        places = max(places, places - 3 - (1 - exact).adjusted())
    return f"{exact.quantize(Decimal(10) ** -places, ROUND_CEILING):f}"


def aligned(rows: Sequence[Sequence[str]]) -> str:
    """A table with its first column flush left, and the others flush right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows
    )
