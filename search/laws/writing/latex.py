"""The LaTeX export: a document that compiles as it is, and whose sections can be pasted."""

import re

import sympy

from certifier.algorithms import a_admm
from certifier.support.text import rounded_up
from search.laws.evidence import Theorem
from search.laws.expression import as_one_minus, in_user_units
from search.laws.formula import to_latex
from search.laws.law import Law
from search.laws.names import identifier
from search.laws.writing import statement
from search.laws.writing.latex_optimality import floor_theorem, methods_table, optimality_theorem
from search.laws.writing.latex_text import number, prose, symbol, text, with_letters

_ADMM = r"""\begin{align*}
\hat z_k &= z_k + \nu_2 (z_k - z_{k-1}), & \hat u_k &= u_k + \nu_2 (u_k - u_{k-1}), \\
x_{k+1} &= \operatorname{prox}_{\nu_1 f}(\hat z_k - \hat u_k), &
y_{k+1} &= \alpha x_{k+1} + (1 - \alpha) \hat z_k + \hat u_k, \\
z_{k+1} &= \operatorname{prox}_{\nu_1 g}(y_{k+1}), & u_{k+1} &= y_{k+1} - z_{k+1}
\end{align*}"""


def to_document(laws: list[Law], table: bool) -> str:
    sections = [line for law in laws for line in _section(law, table or not law.formulas)]
    if not table:
        sections = [*methods_table(laws), *sections, *floor_theorem(laws)]
    preamble = [r"\documentclass{article}", r"\usepackage{longtable}"]
    if not table and any(law.theorem for law in laws):
        preamble += [r"\usepackage{amsmath,amsthm}", r"\newtheorem{theorem}{Theorem}"]
        preamble.append(r"\emergencystretch=3em")  # file names do not break
    return "\n".join([*preamble, r"\begin{document}", "", *sections, r"\end{document}", ""])


def _section(law: Law, table: bool) -> list[str]:
    title = rf"\section*{{Tuning {'table' if table else 'law'}: {text(statement.title(law))}}}"
    meaning = " ".join(statement.meaning(law))
    if law.theorem and not table:
        remarks = [with_letters(meaning), "", prose(" ".join(statement.evidence(law))), ""]
        best = _paragraphs(statement.optimality(law))
        if law.optimality:
            best = optimality_theorem(law, law.optimality)
        return [title, *_theorem(law, law.theorem), "", *best, "", *remarks]
    paragraphs, estimate = [meaning, *statement.guarantee(law, table)], []
    if law.rate_estimate and not table:
        paragraphs.pop()  # typeset instead
        estimate = [rf"An estimate, not a proof: \[ \rho \approx {law.rate_estimate.latex} \]", ""]
    return [
        title,
        *(_table(law) if table else _formulas(law)),
        f"For this iteration ({text(law.algorithm)}):",
        *_verbatim(law),
        *_paragraphs(paragraphs),
        *estimate,
    ]


def _theorem(law: Law, theorem: Theorem) -> list[str]:
    low, high = (number(end) for end in theorem.kappa_range)
    is_admm, delay = law.iteration == a_admm.ITERATION, theorem.delay
    rate = as_one_minus(theorem.rate.expr, to_latex)
    proof = re.sub(r"\b1e(-\d+)\b(?= times)", r"$10^{\1}$", prose(statement.proof(theorem)))
    return [
        r"\begin{theorem}",
        f"Suppose that {with_letters(statement.assumptions(law, theorem))},",
        "with every function closed and proper, and",
        rf"with ${low} \le \kappa = L/m \le {high}$. Run the iteration",
        *([_ADMM] if is_admm else _verbatim(law)),
        "with the parameters",
        *_formulas(law),
        f"from {_start(theorem)}. Let $e_k$ be the distance of",
        prose(statement.error(law, theorem)),
        "after $k$ iterations from its value at a solution.",
        rf"Then for every $k \ge {delay}$,",
        rf"\[ e_k \le C \rho^{{k - {delay}}} e_0, \qquad \rho = {rate}, \]",
        rf"so ${delay} + \lceil \log(C/\varepsilon) / \log(1/\rho) \rceil$ iterations give",
        r"$e_k \le \varepsilon e_0$.",
        *_constant(theorem),
        r"\end{theorem}",
        r"\begin{proof}",
        "By computer. " + re.sub(r'"(.*)"', r"\\texttt{\1}", proof),
        r"\end{proof}",
    ]


def _constant(theorem: Theorem) -> list[str]:
    if len(theorem.constants) == 1:
        return [f"The constant is $C = {number(theorem.constants[0][1])}$."]
    cases = (rf"{number(C)} & \kappa \le {number(top)}" for top, C in theorem.constants)
    return [
        "The constant is that of the first case that applies:",
        r"\[ C = \begin{cases} " + r" \\ ".join(cases) + r" \end{cases} \]",
    ]


def _start(theorem: Theorem) -> str:
    words, _, conditions = statement.plain(theorem.start).partition(" with ")
    typed = (rf"\texttt{{{text(each)}}}" for each in conditions.split(" and "))
    if conditions == "z_prev = z and u_prev = u":
        return words + " with $z_{-1} = z_0$ and $u_{-1} = u_0$"
    return f"{words} with {' and '.join(typed)}" if conditions else words


def _verbatim(law: Law) -> list[str]:
    lines = [line.replace(r"\end", r"\ end") for line in statement.iteration_lines(law)]
    return [r"{\small\begin{verbatim}", *lines, r"\end{verbatim}}"]


def _paragraphs(texts: list[str]) -> list[str]:
    return [line for each in texts for line in (prose(each), "")]


def _formulas(law: Law) -> list[str]:
    return [
        rf"\[ {symbol(name)} = {to_latex(in_user_units(formula.expr, law.m_powers[name]))} \]"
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
        lines.append(" & ".join([*cells, text(row.certificate.split("/")[-1])]) + r" \\")
    return [*lines, r"\end{longtable}}"]
