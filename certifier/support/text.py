"""Format text and numbers for output: escape a user's text, and round bounds to the safe side."""

import math
from collections.abc import Mapping, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal

_MAX_LIST_ITEMS = 10
_LARGEST_ROUNDED = 1e6
_LARGEST_IN_FULL = 1e9  # larger numbers are written with an exponent


def printable(text: str) -> str:
    """Return the text with line breaks and terminal control codes replaced by escape codes."""
    return "".join(char if char.isprintable() else escaped(char) for char in text)


def escaped(char: str) -> str:
    """Return a character as Python escapes it in an ASCII string, without the quotes."""
    return ascii(char)[1:-1]


def spreadsheet_text(text: str) -> str:
    """Return the text as a CSV cell that a spreadsheet will not run as a formula."""
    text = printable(text)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def rounded_up(rate: float, places: int = 4) -> str:
    """Format a rate, rounded up to at least `places` decimals.

    A rate just below 1 gets more decimals, so that it is still shown as below 1.
    """
    return _rounded(rate, places, ROUND_CEILING)


def rounded_down(bound: float, places: int = 4) -> str:
    """Format a lower bound, rounded down to at least `places` decimals, and more just below 1."""
    return _rounded(bound, places, ROUND_FLOOR)


def _rounded(rate: float, places: int, rounding: str) -> str:
    rate = float(rate)
    if not rate < _LARGEST_ROUNDED:
        return repr(rate)
    exact = Decimal(repr(rate))
    if rate < 1:
        gap_exponent = (1 - exact).adjusted()  # of the first digit of 1 − rate
        places = max(places, places - 3 - gap_exponent)
    return f"{exact.quantize(Decimal(10) ** -places, rounding):f}"


def about(value: float, unlike: float | None = None) -> str:
    """Round a measured number as a person would: to two digits, or to a whole number from 10 on.

    It gets more digits if it would otherwise look the same as the different number `unlike`.
    """
    for digits in range(2, 17):
        text = _with_digits(value, digits)
        if unlike is None or unlike == value or text != _with_digits(unlike, digits):
            return text
    return repr(value)


def _with_digits(value: float, digits: int) -> str:
    if 10 ** (digits - 1) <= abs(float(f"{value:.{digits}g}")) < _LARGEST_IN_FULL:
        return f"{value:,.0f}"
    return f"{value:.{digits}g}"


def short_repr(owner: object, /, **fields: object) -> str:
    """Return `Class(name=value, ...)` for an object, without the fields that are None.

    Floats and long lists are shortened. A string is shown without quotes.
    """
    shown = (f"{name}={_short(value)}" for name, value in fields.items() if value is not None)
    return printable(f"{type(owner).__name__}({', '.join(shown)})")


def _short(value: object) -> str:
    if isinstance(value, float):
        return f"{value:g}"
    if isinstance(value, tuple):
        return f"({', '.join(map(_short, value))})"
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key!r}: {_short(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list) and len(value) > _MAX_LIST_ITEMS:
        return f"[{', '.join(map(repr, value[:_MAX_LIST_ITEMS]))}, ... {len(value)} in all]"
    return str(value)


def aligned(rows: Sequence[Sequence[str]]) -> str:
    """Format rows as a table, with the first column aligned left and the others right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = []
    for label, *cells in rows:
        label_width, *cell_widths = widths
        lines.append("  ".join([label.ljust(label_width), *map(str.rjust, cells, cell_widths)]))
    return "\n".join(lines)


def exact_number(value: float) -> str:
    """Return the shortest text that identifies the double, with no trailing ".0"."""
    return repr(float(value)).removesuffix(".0")


def exact_text(value: float) -> str:
    """Format a number as `:g` does, but with all its digits if that would round it."""
    short = f"{value:g}"
    return short if float(short) == value else exact_number(value)


def counted(number: int, noun: str) -> str:
    """Return a count with its noun, such as "1 trial" or "1,200 trials"."""
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"


def regret_text(regret: float) -> str:
    """Format a regret, or a share of extra iterations, in per cent.

    It is rounded up, so that "at most" may precede it: to two digits, or to a whole number.
    """
    basis_points = math.ceil(round(max(regret, 0) * 1e4, 8))
    unit = 10 ** min(max(len(str(basis_points)) - 2, 0), 2)
    percent = Decimal(math.ceil(basis_points / unit) * unit) / 100
    return f"{percent.normalize():,f}%"
