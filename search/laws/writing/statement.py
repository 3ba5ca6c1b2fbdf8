"""What every export says about itself: its iteration, its range and what is proven."""

import json
import math
import unicodedata

from certifier.support.text import regret_text
from search.laws.evidence import CheckedPoint, Theorem
from search.laws.law import Law
from search.laws.names import identifier, variable

_SIGNS = {"−": "-", "·": "*", "√": "sqrt", "≤": "<=", "≥": ">=", "∇": "grad ", "∂": "d", "‖": "||"}
_SIGNS |= {"⁺": "+", "²": "^2", "\u0302": "_hat", "\u0304": "_bar", "\u0303": "_tilde"}
_IMAGES = (
    " ADMM sees f and g only through their images under A and B, so a rate for x = z holds here "
    "too, with Bz in place of z. For a quadratic, admm_tune.image_class gives exact constants, "
    "which are often far better."
)
_CONSTRAINTS = {
    "standard": ", with g convex, A of full row rank (square or not) and B of full column rank. If "
    "f is m_f-strongly convex and L_f-smooth, pass m = m_f/sigma_max(A)^2 and "
    f"L = L_f/sigma_min(A)^2; kappa = L/m.{_IMAGES}",
    "split": ", with any A, and B of full row rank; the z-step must have a solution. If f is "
    "m_f-strongly convex, and g is convex and L_g-smooth, pass m = m_f/sigma_max(A)^2 and "
    f"L = L_g/sigma_min(B)^2, or m if that is larger; kappa = L/m.{_IMAGES}",
    "both": ", with A and B of full row rank (square or not). If f is m_f-strongly convex and "
    "L_f-smooth, and g likewise with m_g and L_g, pass as m the smaller of m_f/sigma_max(A)^2 and "
    "m_g/sigma_max(B)^2, and as L the larger of L_f/sigma_min(A)^2 and L_g/sigma_min(B)^2; "
    f"kappa = L/m.{_IMAGES}",
}
_INVERTIBLE = (
    ", with g convex, A invertible and B of full column rank. If f is m_f-strongly convex and "
    "L_f-smooth, pass m = m_f/sigma_max(A)^2 and L = L_f/sigma_min(A)^2; kappa = L/m."
)
BOUNDS = (
    "If m and L are not known exactly, pass a lower bound on m and an upper bound on L. An m "
    "that is too high, or an L that is too low, voids the rate and the count: guessing m ten times "
    "too high can cost three times the iterations."
)
_OWN_UNITS = (
    "All this holds for exactly those classes, and nothing is scaled for you. Multiply your "
    "objective by a factor that puts each function into its class for some kappa, and pass m = 1 "
    "and L = kappa. If in doubt, take a lower bound on m and an upper bound on L."
)
_SCALINGS = {
    "none": "The parameters cannot be scaled with m, so all this holds for m = 1 only: divide the "
    "objective by m, and pass 1 and L/m.",
    "declared": "The parameters scale with m as the algorithm declared; that was not checked.",
}


def is_frozen(law: Law) -> bool:
    """Whether it is a law for ADMM of format 1, whose exports stay as they were."""
    return law.algorithm == "a-admm" and not (law.theorem or law.unproven)


def quoted(name: str) -> str:
    """A user's text in quotes, on one line, in printable ASCII."""
    return json.dumps(name).replace("\x7f", "\\u007f")


def iteration_lines(law: Law) -> list[str]:
    return [plain(line).rstrip() for line in law.iteration.expandtabs().strip("\n").splitlines()]


def plain(text: str) -> str:
    """The text in printable ASCII, with Greek letters and signs spelt out."""
    return "".join(map(_spelt, unicodedata.normalize("NFD", text)))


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
    name, _, problem_class = law.algorithm.partition("@")
    if law.premises.has_own_units:
        return [f"Here {plain(law.premises.functions)}.", _OWN_UNITS]
    if name != "a-admm":
        sentences = [f"Here {plain(law.premises.functions)}; kappa = L/m."]
    else:
        problem = "The problem is to minimise f(x) + g(z) subject to Ax + Bz = c"
        terms = _INVERTIBLE if is_frozen(law) else _CONSTRAINTS[problem_class or "standard"]
        sentences = [f"{problem}{terms}", "The usual ADMM penalty is 1/nu1."]
    if law.premises.scaling in _SCALINGS:
        sentences.append(_SCALINGS[law.premises.scaling])
    if not is_frozen(law):
        sentences.append(BOUNDS)
    scaled = [identifier(name) for name in law.swept if law.m_powers[name]]
    return sentences + [f"Pass {name} as its value for m = 1." for name in scaled]


def guarantee(law: Law, table: bool) -> list[str]:
    """The range, and exactly what is proven."""
    if table:
        return _table_guarantee(law)
    return [*(_theorem(law, law.theorem) if law.theorem else ()), *optimality(law), *evidence(law)]


def _theorem(law: Law, theorem: Theorem) -> list[str]:
    low, high = map(number, theorem.kappa_range)
    constants = [f"{number(C)} up to kappa = {number(top)}" for top, C in theorem.constants]
    return [
        f"Theorem. Suppose that {assumptions(law, theorem)}, with {low} <= kappa <= {high}. With "
        f"these parameters, in any dimension, from {plain(theorem.start)}, and for every "
        f"k >= {theorem.delay}, error_k <= C rho^(k - {theorem.delay}) error_0, where "
        f"rho = {theorem.rate}. The error is the distance of {error(law, theorem)} from its value "
        f"at a solution. C is {', '.join(constants)}.",
        proof(theorem),
    ]


def assumptions(law: Law, theorem: Theorem) -> str:
    is_unscaled = law.premises.scaling == "none" and not law.premises.has_own_units
    return plain(f"m = 1, that {theorem.assumptions}" if is_unscaled else theorem.assumptions)


def error(law: Law, theorem: Theorem) -> str:
    """The states, each in the units that it has for m = 1."""
    if law.premises.scaling == "declared":
        return f"{plain(theorem.error)}, with the objective divided by m,"
    powers = [(n, p) for n, p in law.premises.state_powers.items() if n in theorem.error]
    units = [f"{name} divided by m{'' if p == 1 else f'^({p:g})'}" for name, p in powers]
    return plain(f"{theorem.error}, with {' and '.join(units)}," if units else theorem.error)


def proof(theorem: Theorem) -> str:
    return (
        f"The proof is the file {quoted(theorem.certificate)} in the output folder, which "
        "admm-tune verify checks in exact arithmetic. It covers the rounding of the formulas: for "
        f"m = 1, a parameter that is not 0 may be off by {theorem.rounding:g} times "
        "(|value| + 1/kappa). It does not cover rounding errors or inexact steps in the iteration."
    )


def optimality(law: Law) -> list[str]:
    if law.no_optimality:
        return [f"It is not proven to be the best: {law.no_optimality}."]
    if not (proven := law.optimality):
        return []
    if proven.certificate:
        rivals, source = "nu1 and nu2 at this alpha", f"the file {quoted(proven.certificate)}"
    else:
        rivals, source = "nu1, nu2 and alpha", "in the manual"
    top = proven.gaps[-1]
    return [
        f"The theorem's rate is {proven.summary}, as a regret. For kappa >= "
        f"{top.kappa_range[0]:g} in that range, no {rivals} have a worst-case rate below "
        f"{top.bound}. The proof is {source}."
    ]


def fixed_alpha(law: Law) -> float | None:
    """The relaxation of a law for ADMM in the standard class, if it is one number."""
    alpha = law.formulas["alpha"].expr if law.algorithm == "a-admm" and law.formulas else None
    return float(alpha) if alpha is not None and alpha.is_Number else None


def title(law: Law) -> str:
    """The family of --alpha has no name of its own."""
    alpha = fixed_alpha(law)
    was_searched = law.optimality and not law.optimality.certificate and alpha != 2
    is_nameless = law.family == "custom" and alpha and not is_frozen(law) and not was_searched
    return f"α = {alpha:g}" if is_nameless else law.family


def limit_of_momentum(law: Law) -> float | None:
    """Where the best ν2 tends as κ grows: the root of α = 2 (1 − ν2)²/(1 − ν2 + 2 ν2²)."""
    if not (alpha := fixed_alpha(law)) or alpha > 2:
        return None
    root = math.sqrt((4 - alpha) ** 2 + 8 * (alpha - 1) * (2 - alpha))
    return 2 * (2 - alpha) / (4 - alpha + root)


def evidence(law: Law) -> list[str]:
    """Where the formulas were fitted, and what they cost."""
    spans = [f"{variable(name)} in [{a:g}, {b:g}]" for name, (a, b) in law.ranges.items()]
    sentences = [f"Fitted for {' and '.join(spans)}.", *([] if law.theorem else _samples(law))]
    inside, beyond = law.worst_regret(), law.worst_regret("beyond")
    sentences.append(
        "Regret, (rho - best)/(1 - best) against the best rate found, is about the share of extra "
        f"iterations. At the sample points with kappa >= {law.target_from:g} it is "
        f"{_bound(inside)} in the range, and {_bound(beyond)} a decade beyond."
    )
    if law.theorem:
        sentences[-1] += f" For the theorem's rate it is {_bound(law.proven_regret)} in the range."
    if law.practice:
        sentences.append(f"Measured, and not proven: {plain(law.practice.summary)}.")
    failed = [check for check in law.checks if check.rho is None or check.rho >= 1]
    if failed:
        sentences.append(f"Convergence was NOT certified at {'; '.join(map(_place, failed))}.")
    sentences += [f"Beware: {each.message}." for each in law.refusals() if each.is_divergence]
    if not law.target_met:
        sentences.append(f"This law MISSES the regret target of {law.regret_target:.1%}.")
    if law.rate_estimate and not law.theorem:
        sentences.append(f"An estimate, not a proof: rho is about {law.rate_estimate}.")
    return sentences


def _samples(law: Law) -> list[str]:
    places = {"fitted": "where fitted", "between": "in between", "beyond": "a decade beyond"}
    counts = [
        f"{count} {place}"
        for kind, place in places.items()
        if (count := sum(check.kind == kind and check.rho is not None for check in law.checks))
    ]
    sentences = [
        f"The formulas are certified only at sample points ({', '.join(counts)}), each by a proof "
        "of a linear rate rho that was checked in exact arithmetic; laws.json lists them. At other "
        "points the formulas' rate is not proven: --table exports parameters that are proven for "
        "the whole range.",
    ]
    if law.unproven:
        sentences.append(f"There is no theorem: {plain(law.unproven)}.")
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
        sentences.append("If the iteration or a class uses kappa itself, give it the row's kappa.")
        sentences.append("That is the first number in the row, and not your own L/m.")
    if not law.formulas:
        sentences.append(f"No formula met the regret target of {law.regret_target:.1%}.")
    return sentences


def _bound(regret: float | None) -> str:
    if regret is None or regret == math.inf:
        return "unknown"
    return f"at most {regret_text(regret)}"


def _place(check: CheckedPoint) -> str:
    values = {"kappa": check.kappa} | {identifier(n): value for n, value in check.swept.items()}
    return ", ".join(f"{name} = {value:g}" for name, value in values.items())
