"""Prepare the first section of a sweep's report, which recommends formulas for the parameters."""

from collections.abc import Mapping
from dataclasses import dataclass

from markupsafe import Markup

from search.laws.evidence import CheckedPoint
from search.laws.expression import in_user_units, to_text
from search.laws.formula import Formula
from search.laws.law import Law
from search.plotting.notation import symbol
from search.report.page.mathml import typeset
from search.report.series import AlgorithmGroup
from search.space import Family, Fixed, Sweep


@dataclass(frozen=True)
class Equation:
    """The formula of one parameter, both typeset and as text that can be pasted into code."""

    mathml: Markup
    text: str


def equations(law: Law, formulas: Mapping[str, Formula]) -> list[Equation]:
    """Return formulas that were fitted for m = 1, for any strong convexity m and smoothness L.

    The parameters that are inputs of the formulas are left out, since the user chooses them.
    """
    result = []
    for name, formula in formulas.items():
        if name not in law.swept:
            expr = in_user_units(formula.expr, law.m_powers[name])
            result.append(Equation(typeset(expr, name), f"{name} = {to_text(expr)}"))
    return result


def describe_family(family: Family) -> str:
    """Say in a line which of an algorithm's parameters are searched, fixed or left to the user."""
    searched = ", ".join(map(symbol, family.ranges)) or "nothing"
    parts = [f"{searched} searched"]
    for name, rule in family.parameters.items():
        if isinstance(rule, Fixed):
            scale = f" κ^{rule.kappa_power:g}" if rule.kappa_power else ""
            parts.append(f"{symbol(name)} held at {rule.value:g}{scale}")
        elif isinstance(rule, Sweep):
            ends = f"{min(rule.values):g} to {max(rule.values):g}"
            parts.append(f"{symbol(name)} is yours to choose, from {ends}")
    return "; ".join(parts)


def fastest_family(group: AlgorithmGroup) -> str | None:
    """Return the name of the search space whose formulas have the best rate at the largest κ.

    Return None unless there are several, and each has a single proven rate below 1 there.
    """
    largest_kappa = max(group.kappas)
    rates = {}
    for series in group.series:
        if series.swept:
            return None
        for check in series.checks:
            if check.kappa == largest_kappa and check.rho is not None and check.rho < 1:
                rates[series.family.name] = check.rho
    if len(rates) < 2 or len(rates) < len(group.series):
        return None
    return min(rates, key=lambda name: rates[name])


def restrictions(law: Law) -> list[str]:
    """Return the error messages with which a tuning law refuses inputs that it does not cover."""
    return [guard.message for guard in law.assumption_guards()]


def unproven_checks(law: Law) -> list[CheckedPoint]:
    """Return the points at which fitted formulas were tested, and no rate below 1 was proven."""
    return [check for check in law.checks if check.rho is None or check.rho >= 1]
