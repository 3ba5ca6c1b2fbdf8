"""Convert plain text, names and numbers to LaTeX, so that a user's text never becomes a command."""

import math
import re
import unicodedata

import sympy

from certifier.support.text import exact_number, printable, regret_text
from search.laws.formula import to_latex
from search.laws.names import identifier

_ESCAPES = {char: rf"\{char}" for char in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "-": "-{}",  # no dash from --
}
_ACCENTS = {
    "\N{COMBINING GRAVE ACCENT}": "`",
    "\N{COMBINING ACUTE ACCENT}": "'",
    "\N{COMBINING CIRCUMFLEX ACCENT}": "^",
    "\N{COMBINING TILDE}": "~",
    "\N{COMBINING DIAERESIS}": '"',
    "\N{COMBINING RING ABOVE}": "r",
    "\N{COMBINING CARON}": "v",
    "\N{COMBINING CEDILLA}": "c",
}

# The mathematics that occurs in the exports' sentences, and how it is typeset.
_VERBATIM_MATHS = (
    "f(x) + g(z)", "Ax + Bz = c", "x = z", "m = 1", "(z, u)", "m_f", "L_f", "m_g", "L_g", "L/m",
)  # fmt: skip
_MATHS = {text: text for text in _VERBATIM_MATHS} | {
    "kappa": r"\kappa",
    "rho": r"\rho",
    "alpha": r"\alpha",
    ">=": r"\ge",
    "1/nu1": r"1/\nu_1",
    "kappa = L/m": r"\kappa = L/m",
    "m_f/sigma_max(A)^2": r"m_f/\sigma_{\max}(A)^2",
    "L_f/sigma_min(A)^2": r"L_f/\sigma_{\min}(A)^2",
    "m_g/sigma_max(B)^2": r"m_g/\sigma_{\max}(B)^2",
    "L_g/sigma_min(B)^2": r"L_g/\sigma_{\min}(B)^2",
    "m = m_f/sigma_max(A)^2": r"m = m_f/\sigma_{\max}(A)^2",
    "L = L_f/sigma_min(A)^2": r"L = L_f/\sigma_{\min}(A)^2",
    "L = L_g/sigma_min(B)^2": r"L = L_g/\sigma_{\min}(B)^2",
    "(rho - best)/(1 - best)": r"(\rho - \rho^*)/(1 - \rho^*)",
    "(|value| + 1/kappa)": r"(|\mathrm{value}| + 1/\kappa)",
    "Bz in place of z": r"Bz \mbox{ in place of } z",
}
_LONGEST_FIRST = "|".join(map(re.escape, sorted(_MATHS, key=len, reverse=True)))
_MATHS_PATTERN = re.compile(rf"(?<!\w)({_LONGEST_FIRST})(?!\w)")
_INLINE_MATHS = re.compile(r"((?<!\\)\$[^$]*\$)")
_LONE_LETTER = re.compile(r"(?<![\w\\.])([fghmLABK])(?=[-\s,.;])")


def number(value: float) -> str:
    """Typeset a positive number exactly, and as a power if it is one of 10⁴, 10⁵ and so on."""
    power = round(math.log10(value))
    if power > 3 and value == 10**power:
        return f"10^{{{power}}}"
    return exact_number(value)


def percent(share: float) -> str:
    """Typeset an upper bound on a share in per cent, or a dash if it is infinite."""
    if share == math.inf:
        return "--"
    return escape(regret_text(share))


def symbol(name: str) -> str:
    return to_latex(sympy.Symbol(identifier(name)))


def prose(text: str) -> str:
    """Escape plain text for LaTeX, and typeset the known pieces of mathematics in it."""
    parts = []
    for index, part in enumerate(_MATHS_PATTERN.split(text)):
        is_maths = index % 2 == 1
        parts.append(f"${_MATHS[part]}$" if is_maths else escape(part))
    return "".join(parts)


def prose_with_letters(text: str) -> str:
    """Typeset text as `prose` does, and also set a lone letter such as f, m or A as mathematics."""
    parts = []
    for index, part in enumerate(_INLINE_MATHS.split(prose(text))):
        is_maths = index % 2 == 1
        parts.append(part if is_maths else _LONE_LETTER.sub(r"$\1$", part))
    return "".join(parts)


def escape(text: str) -> str:
    """Return LaTeX, in ASCII, that prints the text as it is."""
    escaped = "".join(map(_escape_character, unicodedata.normalize("NFC", printable(text))))
    return re.sub(r"-\{\}(?!-)", "-", escaped)  # a hyphen needs braces only before another


def _escape_character(char: str) -> str:
    if char.isascii():
        return _ESCAPES.get(char, char)
    letter, *marks = list(unicodedata.normalize("NFD", char))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return rf"\{_ACCENTS[marks[0]]}{{{letter}}}"
    if "α" <= char <= "ω" and char != "ς":
        *_, greek_name = unicodedata.name(char).lower().split()
        return f"${symbol(greek_name)}$"
    return f"[U+{ord(char):04X}]"
