"""Write names, mathematical text and numbers in printable ASCII."""

import json
import unicodedata

_SIGNS = {
    "−": "-",
    "·": "*",
    "√": "sqrt",
    "≤": "<=",
    "≥": ">=",
    "∇": "grad ",
    "∂": "d",
    "‖": "||",
    "⁺": "+",
    "²": "^2",
    "\u0302": "_hat",
    "\u0304": "_bar",
    "\u0303": "_tilde",
}


def quoted(name: str) -> str:
    """Return a user's text in double quotes, on one line, with escapes as in JSON."""
    return json.dumps(name).replace("\x7f", "\\u007f")


def to_ascii(text: str) -> str:
    """Return the text in printable ASCII, with Greek letters and mathematical signs spelt out."""
    return "".join(map(_spell_out, unicodedata.normalize("NFD", text)))


def _spell_out(char: str) -> str:
    if char.isascii() and char.isprintable():
        return char
    name = unicodedata.name(char, "")
    if name.startswith("GREEK SMALL LETTER"):
        *_, letter = name.lower().split()
        return letter.replace("lamda", "lambda")
    escape = ascii(char).strip("'")
    return _SIGNS.get(char, escape)
