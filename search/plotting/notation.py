"""Convert parameter names to mathematical symbols, and convergence rates to iteration counts."""

import math
import re
import unicodedata

from certifier.support.text import printable

_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


def _spelled_out(letter: str) -> str:
    """Return the English name of a Greek letter, such as "alpha" for α."""
    *_, name = unicodedata.name(letter).lower().split()
    return "lambda" if name == "lamda" else name  # Unicode's spelling


_GREEK_LETTERS = {_spelled_out(letter): letter for letter in "αβγδεζηθκλμνξρστφχψω"}


def symbol(name: str) -> str:
    """Return the symbol for a parameter's name, as ν₁ for "nu1". Other names stay as they are."""
    letter, index = letter_and_index(name)
    return letter + index.translate(_SUBSCRIPTS)


def letter_and_index(name: str) -> tuple[str, str]:
    """Split a name such as "nu1" into its Greek letter and its index, here "ν" and "1".

    A name that spells no Greek letter is returned whole, with an empty index.
    """
    match = re.fullmatch(r"(?P<word>[a-z]+)(?P<index>[0-9]*)", name)
    if match and match["word"] in _GREEK_LETTERS:
        return _GREEK_LETTERS[match["word"]], match["index"]
    return printable(name), ""


def iterations_per_decade(rho: float | None) -> float:
    """Return −1/log₁₀ ρ, the number of iterations in which the linear rate ρ cuts an error tenfold.

    The result is NaN unless the rate is below 1.
    """
    if rho is None or not rho < 1:
        return math.nan
    return -1 / math.log10(rho) if rho > 0 else 0.0
