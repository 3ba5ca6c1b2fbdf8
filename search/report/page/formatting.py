"""Format numbers and sentences for the HTML report of a sweep."""

import math
import re
from collections.abc import Callable

from markupsafe import Markup, escape

from certifier.support import text
from search.plotting.notation import iterations_per_decade, symbol

# One of these letters as a word of its own, and not the end of a word or of an HTML entity.
_VARIABLE = re.compile(r"(?<![\w&#;])([fghmLK])(?=[-\s,.)])")


def with_italic_variables(sentence: str) -> Markup:
    """Return a sentence as HTML, with the variables f, g, h, m, L and K in italics."""
    return Markup(_VARIABLE.sub(r"<i>\1</i>", str(escape(sentence))))


def with_greek_letters(sentence: str, *names: str) -> str:
    """Return a sentence with each of `names`, such as "kappa", written as its Greek letter."""
    sentence = sentence.replace(">=", "≥")
    for name in names:
        sentence = sentence.replace(name, symbol(name))
    return sentence


def iterations_text(rho: float | None, rounding: Callable[[float], int] = math.ceil) -> str:
    """Format the iterations in which the rate `rho` cuts the error tenfold, rounded to 0.1."""
    count = iterations_per_decade(rho)
    if math.isnan(count):
        return "–"
    return f"{rounding(count * 10) / 10:,.1f}"


def regret_text(regret: float | None) -> str:
    """Format a regret in per cent. Infinity means that no rate was proven."""
    if regret is None:
        return "–"
    if regret == math.inf:
        return "no certificate"
    return text.regret_text(regret)
