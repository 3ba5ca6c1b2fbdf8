"""Export tuning laws as a LaTeX document that compiles as it is, or can be pasted by section."""

from collections.abc import Sequence

import sympy

from certifier.algorithms import BUILT_IN
from certifier.support.text import exact_number, rounded_up
from search.laws.compat import read_start
from search.laws.evidence import Theorem
from search.laws.expression import M, as_one_minus, in_user_units
from search.laws.formula import to_latex
from search.laws.law import Law
from search.laws.names import identifier
from search.laws.writing import statement
from search.laws.writing.ascii_text import quoted, to_ascii
from search.laws.writing.latex_optimality import floor_theorem, methods_table, optimality_theorem
from search.laws.writing.latex_text import escape, number, prose, prose_with_letters, symbol

_ADMM_ITERATION = r"""\begin{align*}
\hat z_k &= z_k + \nu_2 (z_k - z_{k-1}), & \hat u_k &= u_k + \nu_2 (u_k - u_{k-1}), \\
x_{k+1} &= \operatorname{prox}_{\nu_1 f}(\hat z_k - \hat u_k), &
y_{k+1} &= \alpha x_{k+1} + (1 - \alpha) \hat z_k + \hat u_k, \\
z_{k+1} &= \operatorname{prox}_{\nu_1 g}(y_{k+1}), & u_{k+1} &= y_{k+1} - z_{k+1}
\end{align*}"""
# Conditions on a theorem's start that have a form in the notation above.
_TYPESET_CONDITIONS: dict[tuple[str, ...], str] = {
    ("z_prev = z", "u_prev = u"): "$z_{-1} = z_0$ and $u_{-1} = u_0$"
}

_PREAMBLE = (r"\documentclass{article}", r"\usepackage{longtable}")
_THEOREM_PREAMBLE = (
    r"\usepackage{amsmath,amsthm}",
    r"\newtheorem{theorem}{Theorem}",
    r"\emergencystretch=3em",  # file names do not break
)


def to_document(laws: list[Law], table: bool, remarks: Sequence[str]) -> str:
    """Return a LaTeX document with a section for each tuning law's formulas or lookup table.

    It begins with the `remarks`, which are plain text.
    """
    body = []
    for law in laws:
        body += _section(law, table or not law.formulas)
    if not table:
        body = [*methods_table(laws), *body, *floor_theorem(laws)]
    for remark in remarks:
        body = [escape(remark), "", *body]
    preamble = list(_PREAMBLE)
    if not table and any(law.theorem for law in laws):
        preamble += _THEOREM_PREAMBLE
    return "\n".join([*preamble, r"\begin{document}", "", *body, r"\end{document}", ""])


def _section(law: Law, table: bool) -> list[str]:
    subject = "table" if table else "law"
    heading = rf"\section*{{Tuning {subject}: {escape(statement.title(law))}}}"
    if law.theorem and not table:
        return [heading, *_body_with_theorem(law, law.theorem)]
    return [heading, *_body_without_theorem(law, table)]


def _body_with_theorem(law: Law, theorem: Theorem) -> list[str]:
    if law.optimality:
        optimality = optimality_theorem(law, theorem, law.optimality)
    else:
        optimality = _paragraphs(statement.optimality(law))
    meaning = prose_with_letters(" ".join(statement.meaning(law)))
    evidence = prose(" ".join(statement.evidence(law)))
    return [*_theorem(law, theorem), "", *optimality, "", meaning, "", evidence, ""]


def _body_without_theorem(law: Law, table: bool) -> list[str]:
    lines = _table(law) if table else _formulas(law)
    lines.append(f"For this iteration ({escape(law.algorithm)}):")
    lines += _verbatim_iteration(law)
    meaning = " ".join(statement.meaning(law))
    lines += _paragraphs([meaning, *statement.guarantee(law, table, with_estimate=False)])
    if law.rate_estimate and not table:
        lines += [rf"An estimate, not a proof: \[ \rho \approx {law.rate_estimate.latex} \]", ""]
    return lines


def _theorem(law: Law, theorem: Theorem) -> list[str]:
    low, high = map(number, theorem.kappa_range)
    delay = theorem.delay
    rate = as_one_minus(theorem.rate.expr, to_latex)
    is_admm = law.algorithm in BUILT_IN and BUILT_IN[law.algorithm].base_name == "a-admm"
    iteration = [_ADMM_ITERATION] if is_admm else _verbatim_iteration(law)
    return [
        r"\begin{theorem}",
        f"Suppose that {prose_with_letters(statement.assumptions(law, theorem))},",
        "with every function closed and proper, and",
        rf"with ${low} \le \kappa = L/m \le {high}$. Run the iteration",
        *iteration,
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
        f"By computer. {_proof(theorem)}",
        r"\end{proof}",
    ]


def _proof(theorem: Theorem) -> str:
    """Typeset the paragraph that cites a theorem's certificate file, and the rounding it allows."""
    file_name = quoted(theorem.certificate)[1:-1]  # with its escapes, but without the quotes
    rounding = f"{theorem.rounding:g}"
    mantissa, _, exponent = rounding.partition("e")
    if mantissa == "1" and exponent:
        rounding = f"$10^{{{exponent}}}$"
    return statement.proof_paragraph(rf"\texttt{{{escape(file_name)}}}", rounding, typeset=prose)


def _constant(theorem: Theorem) -> list[str]:
    if len(theorem.constants) == 1:
        ((_, constant),) = theorem.constants
        return [f"The constant is $C = {number(constant)}$."]
    cases = (rf"{number(C)} & \kappa \le {number(top)}" for top, C in theorem.constants)
    return [
        "The constant is that of the first case that applies:",
        r"\[ C = \begin{cases} " + r" \\ ".join(cases) + r" \end{cases} \]",
    ]


def _start(theorem: Theorem) -> str:
    """Typeset the starting points that a theorem covers, such as "any start with x_prev = x"."""
    start = read_start(theorem.start)
    if not start or not start.conditions:
        return escape(to_ascii(theorem.start))
    if start.conditions in _TYPESET_CONDITIONS:
        return f"any start with {_TYPESET_CONDITIONS[start.conditions]}"
    as_code = [rf"\texttt{{{escape(to_ascii(condition))}}}" for condition in start.conditions]
    return f"any start with {' and '.join(as_code)}"


def _verbatim_iteration(law: Law) -> list[str]:
    # A user's text must not be able to end the environment.
    lines = [line.replace(r"\end", r"\ end") for line in statement.iteration_lines(law)]
    return [r"{\small\begin{verbatim}", *lines, r"\end{verbatim}}"]


def _paragraphs(texts: list[str]) -> list[str]:
    lines = []
    for text in texts:
        lines += [prose(text), ""]
    return lines


def _formulas(law: Law) -> list[str]:
    return [
        rf"\[ {symbol(name)} = {to_latex(in_user_units(formula.expr, law.m_powers[name]))} \]"
        for name, formula in law.formulas.items()
        if name not in law.swept
    ]


def _table(law: Law) -> list[str]:
    parameters = [
        to_latex(sympy.Symbol(identifier(name)) * M ** -sympy.nsimplify(power))
        for name, power in law.m_powers.items()
    ]
    headings = [f"${heading}$" for heading in (r"\kappa \le", *parameters, r"\rho \le")]
    headings.append("file in certificates/laws")
    lines = [
        r"{\scriptsize\setlength{\tabcolsep}{4pt}",
        rf"\begin{{longtable}}{{{'l' * len(headings)}}}",
        " & ".join(headings) + r" \\ \hline",
    ]
    for row in law.table:
        numbers = [row.kappa, *(row.parameters[name] for name in law.m_powers)]
        _, _, file_name = row.certificate.rpartition("/")
        cells = [*map(exact_number, numbers), rounded_up(row.rho, 6), escape(file_name)]
        lines.append(" & ".join(cells) + r" \\")
    return [*lines, r"\end{longtable}}"]
