"""Words, names and numbers for LaTeX. A user's text stays text."""

import math
import re
import unicodedata

import sympy

from certifier.support.text import printable, regret_text
from search.laws.formula import to_latex
from search.laws.names import identifier
from search.laws.writing import statement

_ESCAPES = {char: rf"\{char}" for char in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "-": "-{}",  # no dash from --
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))
# The statement's own mathematics, typeset.
_MATHS = {
    "m = m_f/sigma_max(A)^2": r"m = m_f/\sigma_{\max}(A)^2",
    "L = L_f/sigma_min(A)^2": r"L = L_f/\sigma_{\min}(A)^2",
    "(rho - best)/(1 - best)": r"(\rho - \rho^*)/(1 - \rho^*)",
    "kappa = L/m": r"\kappa = L/m",
    "1/nu1": r"1/\nu_1",
    ">=": r"\ge",
} | {text: text for text in ("f(x) + g(z)", "Ax + Bz = c", "m_f", "L_f", "L/m")}
_MATHS |= {name: rf"\{name}" for name in ("kappa", "rho", "alpha")}
_MATHS |= {
    f"{slope}/sigma_{end}({matrix})^2": rf"{slope}/\sigma_{{\{end}}}({matrix})^2"
    for function, matrix in ("fA", "gB")
    for slope, end in ((f"m_{function}", "max"), (f"L_{function}", "min"))
}
_MATHS |= {"L = L_g/sigma_min(B)^2": r"L = L_g/\sigma_{\min}(B)^2"}
_MATHS |= {"(|value| + 1/kappa)": r"(|\mathrm{value}| + 1/\kappa)"}
_MATHS |= {text: text for text in ("m_g", "L_g", "x = z", "m = 1", "(z, u)")}
_MATHS |= {"Bz in place of z": r"Bz \mbox{ in place of } z"}
_MATHS_PATTERN = re.compile(
    rf"(?<!\w)({'|'.join(map(re.escape, sorted(_MATHS, key=len, reverse=True)))})(?!\w)"
)
_LETTER = re.compile(r"(?<![\w\\.])([fghmLABK])(?=[-\s,.;])")


def number(value: float) -> str:
    power = round(math.log10(value))
    return f"10^{{{power}}}" if power > 3 and value == 10**power else statement.number(value)


def symbol(name: str) -> str:
    return to_latex(sympy.Symbol(identifier(name)))


def prose(words: str) -> str:
    parts = _MATHS_PATTERN.split(words)
    return "".join(f"${_MATHS[part]}$" if i % 2 else text(part) for i, part in enumerate(parts))


def with_letters(words: str) -> str:
    """Prose in which a lone f, m or A is mathematics too."""
    parts = re.split(r"((?<!\\)\$[^$]*\$)", prose(words))
    return "".join(part if i % 2 else _LETTER.sub(r"$\1$", part) for i, part in enumerate(parts))


def text(words: str) -> str:
    escaped = "".join(map(_character, unicodedata.normalize("NFC", printable(words))))
    return re.sub(r"-\{\}(?!-)", "-", escaped)


def _character(char: str) -> str:
    if char.isascii():
        return _ESCAPES.get(char, char)
    letter, *marks = list(unicodedata.normalize("NFD", char))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return rf"\{_ACCENTS[marks[0]]}{{{letter}}}"
    if "α" <= char <= "ω" and char != "ς":
        return f"${symbol(unicodedata.name(char).split()[-1].lower())}$"
    return f"[U+{ord(char):04X}]"


def per_cent(regret: float) -> str:
    return text(regret_text(regret))
