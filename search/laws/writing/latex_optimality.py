"""The LaTeX export's other side: the table of methods, and what no tuning can beat."""

import re
from importlib.resources import files

import sympy

from search.laws.evidence import Optimality
from search.laws.expression import in_user_units
from search.laws.formula import to_latex
from search.laws.law import Law
from search.laws.writing import statement
from search.laws.writing.latex_text import number, per_cent, text


def floor_theorem(laws: list[Law]) -> list[str]:
    """If any law is compared with it."""
    if not any(law.optimality and not law.optimality.certificate for law in laws):
        return []
    return [(files(__package__) / "templates/floor.tex").read_text(encoding="ascii")]


def methods_table(laws: list[Law]) -> list[str]:
    """Each law for ADMM beside the method without momentum at the same α."""
    proven = [law for law in laws if law.optimality and law.theorem]
    alphas = {
        1.0,
        *(alpha for law in proven if (alpha := statement.fixed_alpha(law)) and alpha < 2),
    }
    rows = [
        [
            "plain ADMM"
            if alpha == 1
            else "over-relaxed ADMM"
            if alpha > 1
            else "under-relaxed ADMM",
            *(f"${cell}$" for cell in (r"1/\sqrt{L m}", 0, f"{alpha:g}")),
            rf"${alpha:g}$",
            "",
        ]
        for alpha in sorted(alphas)
    ]
    rows += map(_row, proven)
    head = r"method & $\nu_1$ & $\nu_2$ & $\alpha$ & $\lim \sqrt\kappa (1 - \rho)$ & from the best \\ \hline"
    return (
        [
            r"\section*{The methods}",
            r"{\small\renewcommand{\arraystretch}{1.6}\begin{longtable}{llllll}",
            head,
            *(" & ".join(row) + r" \\" for row in rows),
            r"\end{longtable}}",
            r"Without momentum the rate is $1 - \alpha/(\sqrt\kappa + 1)$ (Giselsson and Boyd, 2017). For a law, the limit is that of",
            r"its theorem's formula, and the last column is its proven gap at large $\kappa$. The count of iterations goes as one over the limit.",
            "",
        ]
        if proven
        else []
    )


def _row(law: Law) -> list[str]:
    assert law.theorem and law.optimality
    cells = [
        to_latex(in_user_units(f.expr, law.m_powers[name])) for name, f in law.formulas.items()
    ]
    large = 1e16
    limit = float(
        ((1 - law.theorem.rate.expr) * large**0.5).subs(
            sympy.Symbol("kappa"), sympy.Float(large, 40)
        )
    )
    gap = per_cent(law.optimality.gaps[-1].regret)
    return [text(statement.title(law)), *(f"${cell}$" for cell in cells), f"${limit:.3g}$", gap]


def optimality_theorem(law: Law, proven: Optimality) -> list[str]:
    rivals = r"$\nu_1 > 0$ and $\nu_2 \ge 0$ at this $\alpha$" if proven.certificate else "tuning"
    rows = [
        rf"{number(gap.kappa_range[0])} \le \kappa \le {number(gap.kappa_range[1])} & "
        rf"{_bound(gap.bound.text)} & "
        rf"\mbox{{{per_cent(gap.regret)}}}"
        for gap in proven.gaps
    ]
    proof = "See the floor, below."
    if proven.certificate:
        proof = rf"By computer: the file \texttt{{{text(proven.certificate)}}} names a quadratic problem for every tuning."
    return [
        r"\begin{theorem}",
        rf"No {rivals} can have a worst-case rate below $r$. So the rate $\rho$ above is within",
        rf"{per_cent(proven.gaps[-1].regret)} of the best possible for $\kappa \ge {number(proven.gaps[-1].kappa_range[0])}$, in this sense:",
        r"\[ \begin{array}{lll} & r & (\rho - r)/(1 - r) \le \\ \hline "
        + r" \\ ".join(rows)
        + r" \end{array} \]",
        r"\end{theorem}",
        rf"\begin{{proof}} {proof} \end{{proof}}",
        *_momentum(law),
    ]


def _bound(formula: str) -> str:
    """On one line, and with its terms in their order."""
    powers = {"sqrt(kappa)": r"\sqrt\kappa", "kappa**(3/2)": r"\kappa^{3/2}", "kappa": r"\kappa"}
    return re.sub("|".join(map(re.escape, powers)), lambda match: powers[match[0]], formula)


def _momentum(law: Law) -> list[str]:
    if not (limit := statement.limit_of_momentum(law)):
        return []
    return [
        "",
        rf"As $\kappa$ grows, the best $\nu_2$ appears to tend to ${limit:.5f}$, the root of",
        r"$\alpha = 2 (1 - \nu_2)^2/(1 - \nu_2 + 2 \nu_2^2)$. That is a numerical finding.",
    ]
