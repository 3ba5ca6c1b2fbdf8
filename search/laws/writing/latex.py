"""The LaTeX export: a document that compiles as it is, and whose sections can be pasted."""

import re
import unicodedata

import sympy

from certifier.text import printable, rounded_up
from search.laws.expression import in_user_units
from search.laws.formula import to_latex
from search.laws.law import Law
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
_MATHS_PATTERN = re.compile(rf"(?<!\w)({'|'.join(map(re.escape, _MATHS))})(?!\w)")


def to_document(laws: list[Law], table: bool) -> str:
    sections = [line for law in laws for line in _section(law, table or not law.formulas)]
    preamble = [r"\documentclass{article}", r"\usepackage{longtable}", r"\begin{document}", ""]
    return "\n".join([*preamble, *sections, r"\end{document}", ""])


def _section(law: Law, table: bool) -> list[str]:
    iteration = [line.replace(r"\end", r"\ end") for line in statement.iteration_lines(law)]
    paragraphs = [" ".join(statement.meaning(law)), *statement.guarantee(law, table)]
    if law.rate_estimate and not table:
        paragraphs.pop()  # typeset below
    lines = [
        rf"\section*{{Tuning {'table' if table else 'law'}: {_text(law.family)}}}",
        *(_table(law) if table else _formulas(law)),
        f"For this iteration ({_text(law.algorithm)}):",
        *(r"{\small\begin{verbatim}", *iteration, r"\end{verbatim}}"),
        *(line for paragraph in paragraphs for line in (_prose(paragraph), "")),
    ]
    if law.rate_estimate and not table:
        lines += [rf"An estimate, not a proof: \[ \rho \approx {law.rate_estimate.latex} \]", ""]
    return lines


def _formulas(law: Law) -> list[str]:
    return [
        rf"\[ {_symbol(name)} = {to_latex(in_user_units(formula.expr, law.m_powers[name]))} \]"
        for name, formula in law.formulas.items()
        if name not in law.swept
    ]


def _table(law: Law) -> list[str]:
    heads = [
        to_latex(sympy.Symbol(identifier(name)) * sympy.Symbol("m") ** -sympy.nsimplify(power))
        for name, power in law.m_powers.items()
    ]
    lines = [
        r"{\scriptsize\setlength{\tabcolsep}{4pt}",
        rf"\begin{{longtable}}{{{'l' * (len(heads) + 3)}}}",
        " & ".join(f"${head}$" for head in [r"\kappa \le", *heads, r"\rho \le"])
        + r" & file in certificates/laws \\ \hline",
    ]
    for row in law.table:
        numbers = [row.kappa, *(row.parameters[name] for name in law.m_powers)]
        cells = [*map(statement.number, numbers), rounded_up(row.rho, 6)]
        lines.append(" & ".join([*cells, _text(row.certificate.split("/")[-1])]) + r" \\")
    return [*lines, r"\end{longtable}}"]


def _symbol(name: str) -> str:
    return to_latex(sympy.Symbol(identifier(name)))


def _prose(text: str) -> str:
    parts = _MATHS_PATTERN.split(text)
    return "".join(f"${_MATHS[part]}$" if i % 2 else _text(part) for i, part in enumerate(parts))


def _text(text: str) -> str:
    escaped = "".join(map(_character, unicodedata.normalize("NFC", printable(text))))
    return re.sub(r"-\{\}(?!-)", "-", escaped)


def _character(char: str) -> str:
    if char.isascii():
        return _ESCAPES.get(char, char)
    letter, *marks = list(unicodedata.normalize("NFD", char))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return rf"\{_ACCENTS[marks[0]]}{{{letter}}}"
    if "α" <= char <= "ω" and char != "ς":
        return f"${_symbol(unicodedata.name(char).split()[-1].lower())}$"
    return f"[U+{ord(char):04X}]"
