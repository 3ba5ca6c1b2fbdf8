"""What every export says about itself: its iteration, its range and what was certified."""

import json
import math
import unicodedata

from search.laws.law import CheckedPoint, Law
from search.laws.names import identifier

_SIGNS = {"−": "-", "·": "*", "√": "sqrt", "≤": "<=", "≥": ">=", "∇": "grad ", "∂": "d", "‖": "||"}
_SIGNS |= {"⁺": "+", "²": "^2", "\u0302": "_hat", "\u0304": "_bar", "\u0303": "_tilde"}


def quoted(name: str) -> str:
    """A user's text in quotes, on one line, in printable ASCII."""
    return json.dumps(name).replace("\x7f", "\\u007f")


def iteration_lines(law: Law) -> list[str]:
    text = unicodedata.normalize("NFD", law.iteration).expandtabs()
    return ["".join(map(_spelt, line)).rstrip() for line in text.strip("\n").splitlines()]


def _spelt(char: str) -> str:
    if char.isascii() and char.isprintable():
        return char
    name = unicodedata.name(char, "")
    if name.startswith("GREEK SMALL LETTER"):
        return name.split()[-1].lower().replace("lamda", "lambda")
    return _SIGNS.get(char, ascii(char)[1:-1])


def number(value: float) -> str:
    """Every digit of a double, and no more."""
    return repr(value).removesuffix(".0")


def meaning(law: Law) -> list[str]:
    """What m, L and the parameters are."""
    if law.algorithm == "a-admm":
        sentences = [
            "The problem is to minimise f(x) + g(z) subject to Ax + Bz = c, with g convex, A "
            "invertible and B of full column rank. If f is m_f-strongly convex and L_f-smooth, "
            "pass m = m_f/sigma_max(A)^2 and L = L_f/sigma_min(A)^2; kappa = L/m.",
            "The usual ADMM penalty is 1/nu1.",
        ]
    else:
        sentences = ["The function f is m-strongly convex and L-smooth; kappa = L/m."]
    scaled = [identifier(name) for name in law.swept if law.m_powers[name]]
    return sentences + [f"Pass {name} as its value for m = 1." for name in scaled]


def guarantee(law: Law, table: bool) -> list[str]:
    """The range, and exactly what is proven."""
    return _table_guarantee(law) if table else _formula_guarantee(law)


def _formula_guarantee(law: Law) -> list[str]:
    ranges = {"kappa": law.kappa_range} | {identifier(n): ends for n, ends in law.swept.items()}
    spans = [f"{name} in [{low:g}, {high:g}]" for name, (low, high) in ranges.items()]
    places = {"fitted": "where fitted", "between": "in between", "beyond": "a decade beyond"}
    counts = [
        f"{count} {place}"
        for kind, place in places.items()
        if (count := sum(check.kind == kind and check.rho is not None for check in law.checks))
    ]
    sentences = [
        f"Fitted for {' and '.join(spans)}.",
        f"The formulas are certified only at sample points ({', '.join(counts)}), each by a proof "
        "of a linear rate rho that was checked in exact arithmetic; laws.json lists them. At other "
        "points the formulas' rate is not proven: --table exports parameters that are proven for "
        "the whole range.",
    ]
    inside, beyond = law.worst_regret(), law.worst_regret("beyond")
    sentences.append(
        "Regret, (rho - best)/(1 - best) against the best rate found, is about the share of extra "
        f"iterations. At the sample points with kappa >= {law.target_from:g} it is "
        f"{_bound(inside)} in the range, and {_bound(beyond)} a decade beyond."
    )
    failed = [check for check in law.checks if check.rho is None or check.rho >= 1]
    if failed:
        sentences.append(f"Convergence was NOT certified at {'; '.join(map(_place, failed))}.")
    if not law.target_met:
        sentences.append(f"This law MISSES the regret target of {law.regret_target:.1%}.")
    if law.rate_estimate:
        sentences.append(f"An estimate, not a proof: rho is about {law.rate_estimate}.")
    return sentences


def _table_guarantee(law: Law) -> list[str]:
    sentences = [
        f"Proven for every kappa from 1 to the last row ({number(law.table[-1].kappa)}), and "
        "refused beyond it. Take the first row whose kappa is at least L/m: its certificate, "
        "checked in exact arithmetic, proves the linear rate rho for every smaller kappa too. "
        "Rates are rounded up. To check a row, run python -m certifier verify on its file in the "
        "output folder.",
        f"Cost: for kappa >= {law.kappa_range[0]:g}, the regret, (rho - best)/(1 - best) against "
        f"the best rate found, is {_bound(law.table_regret)}: about the share of extra "
        "iterations.",
    ]
    for name in law.swept:
        values = ", ".join(map(number, sorted({row.swept[name] for row in law.table})))
        sentences.append(f"It holds only for these values of {identifier(name)}: {values}.")
    if ":" in law.algorithm:  # a user's own system may depend on κ in any way
        sentences.append("If the iteration itself uses kappa, give it the row's kappa.")
    if not law.formulas:
        sentences.append(f"No formula met the regret target of {law.regret_target:.1%}.")
    return sentences


def _bound(regret: float | None) -> str:
    if regret is None or regret == math.inf:
        return "unknown"
    return f"at most {math.ceil(max(regret, 0) * 1e4) / 1e4:.2%}"


def _place(check: CheckedPoint) -> str:
    values = {"kappa": check.kappa} | {identifier(n): value for n, value in check.swept.items()}
    return ", ".join(f"{name} = {value:g}" for name, value in values.items())
