"""The LaTeX export: a document that compiles as it is, and whose sections can be pasted."""

import math
import re
import unicodedata

import sympy

from certifier.algorithms import a_admm
from certifier.support.text import printable, rounded_up
from search.laws.expression import as_one_minus, in_user_units
from search.laws.formula import to_latex
from search.laws.law import Law, Theorem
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
_ADMM = r"""\begin{align*}
\hat z_k &= z_k + \nu_2 (z_k - z_{k-1}), & \hat u_k &= u_k + \nu_2 (u_k - u_{k-1}), \\
x_{k+1} &= \operatorname{prox}_{\nu_1 f}(\hat z_k - \hat u_k), &
y_{k+1} &= \alpha x_{k+1} + (1 - \alpha) \hat z_k + \hat u_k, \\
z_{k+1} &= \operatorname{prox}_{\nu_1 g}(y_{k+1}), & u_{k+1} &= y_{k+1} - z_{k+1}
\end{align*}"""


def to_document(laws: list[Law], table: bool) -> str:
    sections = [line for law in laws for line in _section(law, table or not law.formulas)]
    preamble = [r"\documentclass{article}", r"\usepackage{longtable}"]
    if not table and any(law.theorem for law in laws):
        preamble += [r"\usepackage{amsmath,amsthm}", r"\newtheorem{theorem}{Theorem}"]
    return "\n".join([*preamble, r"\begin{document}", "", *sections, r"\end{document}", ""])


def _section(law: Law, table: bool) -> list[str]:
    title = rf"\section*{{Tuning {'table' if table else 'law'}: {_text(law.family)}}}"
    meaning = " ".join(statement.meaning(law))
    if law.theorem and not table:
        remarks = [_with_letters(meaning), "", _prose(" ".join(statement.evidence(law))), ""]
        return [title, *_theorem(law, law.theorem), "", *remarks]
    paragraphs, estimate = [meaning, *statement.guarantee(law, table)], []
    if law.rate_estimate and not table:
        paragraphs.pop()  # typeset instead
        estimate = [rf"An estimate, not a proof: \[ \rho \approx {law.rate_estimate.latex} \]", ""]
    return [
        title,
        *(_table(law) if table else _formulas(law)),
        f"For this iteration ({_text(law.algorithm)}):",
        *_verbatim(law),
        *_paragraphs(paragraphs),
        *estimate,
    ]


def _theorem(law: Law, theorem: Theorem) -> list[str]:
    low, high = (_number(end) for end in theorem.kappa_range)
    is_admm, delay = law.iteration == a_admm.ITERATION, theorem.delay
    rate = as_one_minus(theorem.rate.expr, to_latex)
    proof = re.sub(r"\b1e(-\d+)\b(?= times)", r"$10^{\1}$", _prose(statement.proof(theorem)))
    constants = (rf"{_number(C)} & \kappa \le {_number(top)}" for top, C in theorem.constants)
    return [
        r"\begin{theorem}",
        f"Suppose that {_with_letters(statement.assumptions(law, theorem))},",
        "with every function closed and proper, and",
        rf"with ${low} \le \kappa = L/m \le {high}$. Run the iteration",
        *([_ADMM] if is_admm else _verbatim(law)),
        "with the parameters",
        *_formulas(law),
        f"from {_start(theorem)}. Let $e_k$ be the distance of",
        _prose(statement.error(law, theorem)),
        "after $k$ iterations from its value at a solution.",
        rf"Then for every $k \ge {delay}$,",
        rf"\[ e_k \le C \rho^{{k - {delay}}} e_0, \qquad \rho = {rate}, \]",
        rf"so ${delay} + \lceil \log(C/\varepsilon) / \log(1/\rho) \rceil$ iterations give",
        r"$e_k \le \varepsilon e_0$. The constant is that of the first case that applies:",
        r"\[ C = \begin{cases} " + r" \\ ".join(constants) + r" \end{cases} \]",
        r"\end{theorem}",
        r"\begin{proof}",
        "By computer. " + re.sub(r'"(.*)"', r"\\texttt{\1}", proof),
        r"\end{proof}",
    ]


def _start(theorem: Theorem) -> str:
    words, _, conditions = statement.plain(theorem.start).partition(" with ")
    typed = (rf"\texttt{{{_text(each)}}}" for each in conditions.split(" and "))
    if conditions == "z_prev = z and u_prev = u":
        return words + " with $z_{-1} = z_0$ and $u_{-1} = u_0$"
    return f"{words} with {' and '.join(typed)}" if conditions else words


def _number(value: float) -> str:
    power = round(math.log10(value))
    return f"10^{{{power}}}" if power > 3 and value == 10**power else statement.number(value)


def _verbatim(law: Law) -> list[str]:
    lines = [line.replace(r"\end", r"\ end") for line in statement.iteration_lines(law)]
    return [r"{\small\begin{verbatim}", *lines, r"\end{verbatim}}"]


def _paragraphs(texts: list[str]) -> list[str]:
    return [line for text in texts for line in (_prose(text), "")]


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


def _with_letters(text: str) -> str:
    """Prose in which a lone f, m or A is mathematics too."""
    parts = re.split(r"((?<!\\)\$[^$]*\$)", _prose(text))
    return "".join(part if i % 2 else _LETTER.sub(r"$\1$", part) for i, part in enumerate(parts))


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
