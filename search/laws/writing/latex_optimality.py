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
    if not proven:
        return []
    alphas = {1.0, *(alpha for alpha in map(statement.fixed_alpha, proven) if alpha and alpha < 2)}
    rows = [*map(_row_without_momentum, sorted(alphas)), *map(_row, proven)]
    return [
        r"\section*{The methods}",
        r"{\small\renewcommand{\arraystretch}{1.6}\begin{longtable}{llllll}",
        r"method & $\nu_1$ & $\nu_2$ & $\alpha$ & $\lim \sqrt\kappa (1 - \rho)$ & gap \\ \hline",
        *(" & ".join(row) + r" \\" for row in rows),
        r"\end{longtable}}",
        r"For $\alpha \le 2$ and no momentum, the rate is $1 - \alpha/(\sqrt\kappa + 1)$",
        "(Giselsson and Boyd, 2017). The iterations go as one over the limit. For a law it is that",
        r"of its theorem's formula, if that is proven up to $\kappa = 10^6$. The gap is its proven",
        "distance from the best possible, at the top of its range.",
        "",
    ]


def _row_without_momentum(alpha: float) -> list[str]:
    kind = "over-relaxed" if alpha > 1 else "under-relaxed"
    name = "plain ADMM" if alpha == 1 else f"{kind} ADMM"
    return [name, r"$1/\sqrt{L m}$", "$0$", f"${alpha:g}$", f"${alpha:g}$", ""]


def _row(law: Law) -> list[str]:
    assert law.theorem and law.optimality
    cells = [
        to_latex(in_user_units(f.expr, law.m_powers[name])) for name, f in law.formulas.items()
    ]
    large = sympy.Float(1e16, 40)
    limit = float((1 - law.theorem.rate.expr).subs(sympy.Symbol("kappa"), large) * large**0.5)
    gap = per_cent(law.optimality.gaps[-1].regret)
    shown = f"${limit:.3g}$" if law.theorem.kappa_range[1] >= 1e6 else "--"
    return [text(statement.title(law)), *(f"${cell}$" for cell in cells), shown, gap]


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
        file = rf"\texttt{{{text(proven.certificate)}}}"
        proof = (
            f"By computer: the file {file} names a quadratic problem for every tuning. The last "
            "column compares two formulas, and was checked exactly when this text was exported."
        )
    top = proven.gaps[-1]
    return [
        r"\begin{theorem}",
        rf"No {rivals} can have a worst-case rate below $r$. So the rate $\rho$ above is within",
        f"{per_cent(top.regret)} of the best possible for",
        rf"${number(top.kappa_range[0])} \le \kappa \le {number(top.kappa_range[1])}$:",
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
