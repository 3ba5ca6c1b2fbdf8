"""Write the LaTeX that compares tuning laws for ADMM with other methods and with lower bounds."""

import math
import re
from importlib.resources import files

import sympy

from search.laws.evidence import Gap, Optimality, Theorem
from search.laws.expression import KAPPA, in_user_units
from search.laws.formula import to_latex
from search.laws.gaps import Excess, excesses
from search.laws.law import Law
from search.laws.writing import statement
from search.laws.writing.latex_text import escape, number, percent

_MIN_KAPPA_FOR_LIMIT = 1e6  # a rate's limit is shown only if it is proven up to this κ
_KAPPA_POWERS = {
    "sqrt(kappa)": r"\sqrt\kappa",
    "kappa**(3/2)": r"\kappa^{3/2}",
    "kappa": r"\kappa",
}


def floor_theorem(laws: list[Law]) -> list[str]:
    """Return LaTeX for the theorem that no tuning of ADMM has a rate below (√κ − 1)/(√κ + 1).

    The list of lines is empty unless one of the tuning laws is compared with that bound.
    """
    if not any(law.optimality and not law.optimality.certificate for law in laws):
        return []
    return [(files(__package__) / "templates/floor.tex").read_text(encoding="ascii")]


def methods_table(laws: list[Law]) -> list[str]:
    """Return a LaTeX table that compares tuning laws for ADMM with ADMM without momentum.

    It has the laws whose distance from the best rate is proven. ADMM without momentum gets a row
    for the relaxation α = 1, and for each α < 2 that a law fixes.
    """
    proven = [law for law in laws if law.optimality and law.theorem]
    if not proven:
        return []
    alphas = {1.0}
    for law in proven:
        alpha = statement.fixed_alpha(law)
        if alpha and alpha < 2:
            alphas.add(alpha)
    rows = [*map(_row_without_momentum, sorted(alphas)), *map(_law_row, proven)]
    return [
        r"\section*{The methods}",
        r"{\small\renewcommand{\arraystretch}{1.6}\begin{longtable}{llllll}",
        r"method & $\nu_1$ & $\nu_2$ & $\alpha$ & $\lim \sqrt\kappa (1 - \rho)$ & gap \\ \hline",
        *(" & ".join(row) + r" \\" for row in rows),
        r"\end{longtable}}",
        r"For $\alpha \le 2$ and no momentum, the rate is $1 - \alpha/(\sqrt\kappa + 1)$",
        "(Giselsson and Boyd, 2017). The iterations go as one over the limit. For a law it is that",
        r"of its theorem's formula, if that is proven up to $\kappa = 10^6$. The gap is its proven",
        r"share of extra iterations over the best possible with $\nu_2 \ge 0$, at the top of its",
        "range.",
        "",
    ]


def _row_without_momentum(alpha: float) -> list[str]:
    if alpha == 1:
        name = "plain ADMM"
    elif alpha > 1:
        name = "over-relaxed ADMM"
    else:
        name = "under-relaxed ADMM"
    return [name, r"$1/\sqrt{L m}$", "$0$", f"${alpha:g}$", f"${alpha:g}$", ""]


def _law_row(law: Law) -> list[str]:
    assert law.theorem and law.optimality
    parameters = [
        f"${to_latex(in_user_units(formula.expr, law.m_powers[name]))}$"
        for name, formula in law.formulas.items()
    ]
    *_, top = excesses(law.theorem, law.optimality.gaps[-1])
    gap = percent(top.share)
    return [escape(statement.title(law)), *parameters, _limit_cell(law.theorem), gap]


def _limit_cell(theorem: Theorem) -> str:
    """Return a table cell with the limit of √κ (1 − ρ) as κ grows, for the theorem's rate ρ(κ).

    The cell is a dash unless the rate is proven up to a very large condition number κ.
    """
    _, largest_kappa = theorem.kappa_range
    if largest_kappa < _MIN_KAPPA_FOR_LIMIT:
        return "--"
    huge_kappa = sympy.Float(1e16, dps=40)
    limit = float((1 - theorem.rate.expr).subs(KAPPA, huge_kappa) * huge_kappa**0.5)
    return f"${limit:.3g}$"


def optimality_theorem(law: Law, theorem: Theorem, optimality: Optimality) -> list[str]:
    """Return LaTeX for the theorem that bounds how far a tuning law's rate is from the best one."""
    if optimality.certificate:
        tunings = r"$\nu_1 > 0$ and $\nu_2 \ge 0$ at this $\alpha$"
        file = rf"\texttt{{{escape(optimality.certificate)}}}"
        proof = (
            f"By computer: the file {file} names a quadratic problem for every tuning. The last "
            "two columns compare two formulas."
        )
    else:
        tunings = r"$\nu_1 > 0$, $\nu_2 \ge 0$ and $\alpha > 0$"
        proof = "See the floor, below."
    parts = [(gap, excess) for gap in optimality.gaps for excess in excesses(theorem, gap)]
    rows = r" \\ ".join(_gap_row(gap, excess) for gap, excess in parts)
    _, top = parts[-1]
    return [
        r"\begin{theorem}",
        rf"No {tunings} can have a worst-case rate below $r$.",
        *_conclusion(top),
        r"The last column bounds the share of extra iterations, with $C$ left out.",
        r"{\footnotesize\[ \begin{array}{llll} & r & \frac{\rho - r}{1 - r} \le & "
        rf"\frac{{\log r}}{{\log \rho}} - 1 \le \\ \hline {rows} \end{{array}} \]}}",
        r"\end{theorem}",
        rf"\begin{{proof}} {proof} \end{{proof}}",
        *_momentum_remark(law),
    ]


def _conclusion(excess: Excess) -> list[str]:
    if excess.share == math.inf:
        return []
    return [
        rf"So the rate $\rho$ above is within {percent(excess.share)} of the best possible number",
        f"of iterations for ${_kappa_range(excess)}$.",
    ]


def _kappa_range(excess: Excess) -> str:
    low, high = map(number, excess.kappa_range)
    return rf"{low} \le \kappa \le {high}"


def _gap_row(gap: Gap, excess: Excess) -> str:
    bound = _inline_formula(gap.bound.text)
    shares = [rf"\mbox{{{percent(share)}}}" for share in (gap.regret, excess.share)]
    return " & ".join([_kappa_range(excess), bound, *shares])


def _inline_formula(formula: str) -> str:
    """Typeset a formula in κ on one line and with its terms in order, which SymPy would not."""
    pattern = "|".join(map(re.escape, _KAPPA_POWERS))
    return re.sub(pattern, lambda match: _KAPPA_POWERS[match[0]], formula)


def _momentum_remark(law: Law) -> list[str]:
    limit = statement.limit_of_momentum(law)
    if not limit:
        return []
    return [
        "",
        rf"As $\kappa$ grows, the best $\nu_2$ appears to tend to ${limit:.5f}$, the root of",
        r"$\alpha = 2 (1 - \nu_2)^2/(1 - \nu_2 + 2 \nu_2^2)$. That is a numerical finding.",
    ]
