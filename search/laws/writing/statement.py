"""Write the sentences in which an export of a tuning law states its assumptions and guarantees."""

import math
from collections.abc import Callable, Sequence

from certifier.support.text import exact_number, exact_text, regret_text
from search.laws import advice, gaps
from search.laws.evidence import CheckedPoint, Theorem
from search.laws.law import Law
from search.laws.names import identifier, input_identifier
from search.laws.text import KIND_LABELS, cost
from search.laws.writing import compat
from search.laws.writing.ascii_text import quoted, to_ascii

_IMAGE_NOTE = (
    " ADMM sees f and g only through their images under A and B, so a rate for x = z holds here "
    "too, with Bz in place of z. For a quadratic, admm_tune.image_class gives exact constants, "
    "which are often far better."
)
# For each problem class of ADMM: the end of the sentence that states the problem.
_CONSTRAINTS = {
    "standard": ", with g convex, A of full row rank (square or not) and B of full column rank. If "
    "f is m_f-strongly convex and L_f-smooth, pass m = m_f/sigma_max(A)^2 and "
    f"L = L_f/sigma_min(A)^2; kappa = L/m.{_IMAGE_NOTE}",
    "split": ", with any A, and B of full row rank; the z-step must have a solution. If f is "
    "m_f-strongly convex, and g is convex and L_g-smooth, pass m = m_f/sigma_max(A)^2 and "
    f"L = L_g/sigma_min(B)^2, or m if that is larger; kappa = L/m.{_IMAGE_NOTE}",
    "both": ", with A and B of full row rank (square or not). If f is m_f-strongly convex and "
    "L_f-smooth, and g likewise with m_g and L_g, pass as m the smaller of m_f/sigma_max(A)^2 and "
    "m_g/sigma_max(B)^2, and as L the larger of L_f/sigma_min(A)^2 and L_g/sigma_min(B)^2; "
    f"kappa = L/m.{_IMAGE_NOTE}",
}
_SCALING_CAVEATS = {
    "none": "The parameters cannot be scaled with m, so all this holds for m = 1 only: divide the "
    "objective by m, and pass 1 and L/m.",
    "declared": "The parameters scale with m as the algorithm declared; that was not checked.",
}


def iteration_lines(law: Law) -> list[str]:
    lines = law.iteration.expandtabs().strip("\n").splitlines()
    return [to_ascii(line).rstrip() for line in lines]


def meaning(law: Law) -> list[str]:
    """Return sentences that say which problem a tuning law is for, and what its m and L mean."""
    safe_guesses = to_ascii(advice.on_m_and_l(law.premises.classes))
    if law.premises.has_own_units:
        return [f"Here {to_ascii(law.premises.functions)}.", safe_guesses]
    sentences = _problem(law)
    if law.premises.scaling in _SCALING_CAVEATS:
        sentences.append(_SCALING_CAVEATS[law.premises.scaling])
    if not compat.has_legacy_exports(law):
        sentences.append(safe_guesses)
    for name in law.swept:
        if law.m_powers[name]:
            sentences.append(f"Pass {identifier(name)} as its value for m = 1.")
    return sentences


def _problem(law: Law) -> list[str]:
    algorithm, _, problem_class = law.algorithm.partition("@")
    if algorithm != "a-admm":
        return [f"Here {to_ascii(law.premises.functions)}; kappa = L/m."]
    if compat.has_legacy_exports(law):
        conditions = compat.LEGACY_CONSTRAINT
    else:
        conditions = _CONSTRAINTS[problem_class or "standard"]
    return [
        f"The problem is to minimise f(x) + g(z) subject to Ax + Bz = c{conditions}",
        "The usual ADMM penalty is 1/nu1.",
    ]


def guarantee(law: Law, table: bool, with_estimate: bool = True) -> list[str]:
    """Return paragraphs that say exactly what is proven of a tuning law or of its lookup table.

    `with_estimate` includes the unproven estimate of the rate, which a law may have if no rate is
    proven for its whole range of κ.
    """
    if table:
        return _table_guarantee(law)
    paragraphs = []
    if law.theorem:
        paragraphs += [_theorem(law, law.theorem), proof(law.theorem)]
    paragraphs += optimality(law)
    paragraphs += evidence(law)
    if with_estimate and law.rate_estimate and not law.theorem:
        paragraphs.append(f"An estimate, not a proof: rho is about {law.rate_estimate}.")
    return paragraphs


def _theorem(law: Law, theorem: Theorem) -> str:
    low, high = map(exact_number, theorem.kappa_range)
    constants = [
        f"{exact_number(constant)} up to kappa = {exact_number(top)}"
        for top, constant in theorem.constants
    ]
    cases = "the first of these that applies: " if len(constants) > 1 else ""
    return (
        f"Theorem. Suppose that {assumptions(law, theorem)}, with {low} <= kappa <= {high}. With "
        f"these parameters, in any dimension, from {to_ascii(theorem.start)}, and for every "
        f"k >= {theorem.delay}, error_k <= C rho^(k - {theorem.delay}) error_0, where "
        f"rho = {theorem.rate}. The error is the distance of {error(law, theorem)} from its value "
        f"at a solution. C is {cases}{', '.join(constants)}."
    )


def assumptions(law: Law, theorem: Theorem) -> str:
    """Return the theorem's assumptions, as a clause that can follow "Suppose that"."""
    if law.premises.scaling == "none" and not law.premises.has_own_units:
        return to_ascii(f"m = 1, that {theorem.assumptions}")
    return to_ascii(theorem.assumptions)


def error(law: Law, theorem: Theorem) -> str:
    """Name the states of the iteration whose distance from the solution the theorem bounds.

    The phrase includes any rescaling of them that a strong convexity m ≠ 1 requires.
    """
    if law.premises.scaling == "declared":
        return f"{to_ascii(theorem.error)}, with the objective divided by m,"
    states = theorem.error.removeprefix("(").removesuffix(")").split(", ")
    rescalings = []
    for name, power in law.premises.state_powers.items():
        if name in states:
            divisor = "m" if power == 1 else f"m^({power:g})"
            rescalings.append(f"{name} divided by {divisor}")
    if not rescalings:
        return to_ascii(theorem.error)
    return to_ascii(f"{theorem.error}, with {' and '.join(rescalings)},")


def proof(theorem: Theorem) -> str:
    """Return a paragraph that says where the theorem's proof is, and which rounding it covers."""
    return proof_paragraph(quoted(theorem.certificate), f"{theorem.rounding:g}")


def proof_paragraph(file: str, rounding: str, typeset: Callable[[str], str] = str) -> str:
    """Return the paragraph that cites a proof's file, and the rounding error that the proof allows.

    `file` and `rounding` are inserted as they are. `typeset` formats the words around them.
    """
    opening = typeset("The proof is the file")
    middle = typeset(
        "in the output folder, which admm-tune verify checks in exact arithmetic. It covers the "
        "rounding of the formulas: for m = 1, a parameter that is not 0 may be off by"
    )
    closing = typeset(
        "times (|value| + 1/kappa). It does not cover rounding errors or inexact steps in the "
        "iteration."
    )
    return f"{opening} {file} {middle} {rounding} {closing}"


def optimality(law: Law) -> list[str]:
    """Return a paragraph on how near a tuning law's rate is to the best, if that was studied."""
    if law.no_optimality:
        return [f"It is not proven to be the best: {to_ascii(law.no_optimality)}."]
    proven = law.optimality
    if not proven or not law.theorem:
        return []
    if proven.certificate:
        parameters = "nu1 > 0 and nu2 >= 0 at this alpha"
        source = f"the file {quoted(proven.certificate)}"
    else:
        parameters = "nu1 > 0, nu2 >= 0 and alpha > 0"
        source = "in the manual"
    last_gap = proven.gaps[-1]
    from_kappa, _ = last_gap.kappa_range
    return [
        f"The theorem's rate is {gaps.claim(law.theorem, proven)}. This compares rates, and leaves "
        f"C out. For kappa >= {exact_text(from_kappa)} in the theorem's range, no {parameters} "
        f"have a worst-case rate below {last_gap.bound}. The proof is {source}."
    ]


def fixed_alpha(law: Law) -> float | None:
    """Return the relaxation α of a tuning law for ADMM, if it is a constant, and else None.

    Only ADMM for an f that is both strongly convex and smooth counts.
    """
    if law.algorithm != "a-admm" or not law.formulas:
        return None
    alpha = law.formulas["alpha"].expr
    return float(alpha) if alpha.is_Number else None


def title(law: Law) -> str:
    """Return a tuning law's name, or "α = ..." for the unnamed one that --alpha creates."""
    alpha = fixed_alpha(law)
    if law.family != "custom" or not alpha or compat.has_legacy_exports(law):
        return law.family
    # A fixed α other than 2 would have a certificate of optimality.
    alpha_was_searched = law.optimality and not law.optimality.certificate and alpha != 2
    if alpha_was_searched:
        return law.family
    return f"α = {alpha:g}"


def limit_of_momentum(law: Law) -> float | None:
    """Return the limit of ADMM's best momentum ν2 as the condition number grows, or None.

    The tuning law must fix the relaxation α in (0, 2]. The limit is the root of α = 2 (1 − ν2)²/(1
    − ν2 + 2 ν2²), which is a numerical finding.
    """
    alpha = fixed_alpha(law)
    if not alpha or alpha > 2:
        return None
    root = math.sqrt((4 - alpha) ** 2 + 8 * (alpha - 1) * (2 - alpha))
    return 2 * (2 - alpha) / (4 - alpha + root)


def evidence(law: Law) -> list[str]:
    """Return paragraphs on where a tuning law was fitted and checked, and its extra iterations."""
    ranges = [
        f"{input_identifier(name)} in [{low:g}, {high:g}]"
        for name, (low, high) in law.ranges.items()
    ]
    paragraphs = [f"Fitted for {' and '.join(ranges)}."]
    if not law.theorem:
        paragraphs += _certified_at_samples_only(law)
    paragraphs.append(_regret(law))
    if law.practice:
        paragraphs.append(f"Measured, and not proven: {to_ascii(law.practice.summary)}.")
    failed = [check for check in law.checks if check.rho is None or check.rho >= 1]
    if failed:
        paragraphs.append(f"Convergence was NOT certified at {'; '.join(map(_location, failed))}.")
    paragraphs += [f"Beware: {guard.message}." for guard in law.refusals() if guard.is_divergence]
    if not law.target_met:
        paragraphs.append(f"This law MISSES the regret target of {law.regret_target:.1%}.")
    return paragraphs


def _regret(law: Law) -> str:
    inside = _at_most(law.worst_regret())
    beyond = _at_most(law.worst_regret("beyond"))
    paragraph = (
        "The regret is (rho - best)/(1 - best), against the best rate found. At the sample points "
        f"with kappa >= {law.target_from:g} it is {inside} in the range, and {beyond} a decade "
        f"beyond. At those in the range the formulas need {cost(law.extra_iterations())} than "
        "that best rate."
    )
    if law.theorem:
        paragraph += (
            f" There the theorem's rate has a regret that is {_at_most(law.proven_regret)}, and "
            f"needs {cost(law.proven_extra_iterations)}."
        )
    return paragraph


def _certified_at_samples_only(law: Law) -> list[str]:
    counts = []
    for kind, label in KIND_LABELS.items():
        count = sum(check.kind == kind and check.rho is not None for check in law.checks)
        if count:
            counts.append(f"{count} {label}")
    table = "for the whole range"
    if not law.premises.classes.rows_cover_smaller_kappas:
        table = "at the kappa of each row"
    paragraphs = [
        f"The formulas are certified only at sample points ({', '.join(counts)}), each by a proof "
        "of a linear rate rho that was checked in exact arithmetic; laws.json lists them. At other "
        "points the formulas' rate is not proven: --table exports parameters that are proven "
        f"{table}.",
    ]
    if law.unproven:
        paragraphs.append(f"There is no theorem: {to_ascii(law.unproven)}.")
    return paragraphs


def _table_guarantee(law: Law) -> list[str]:
    smallest_kappa, _ = law.kappa_range
    paragraphs = [
        f"{_table_coverage(law)} Rates are rounded up. To check a row, run python -m certifier "
        "verify on its file in the output folder.",
        f"Cost: for kappa >= {smallest_kappa:g}, the regret, (rho - best)/(1 - best) against "
        f"the best rate found, is {_at_most(law.table_regret)}. The table needs "
        f"{cost(law.table_extra_iterations)} than that best rate.",
    ]
    for name in law.swept:
        values = ", ".join(map(exact_number, sorted({row.swept[name] for row in law.table})))
        paragraphs.append(f"It holds only for these values of {identifier(name)}: {values}.")
    is_users_algorithm = ":" in law.algorithm  # named as file.py:function
    if is_users_algorithm:  # its system may depend on κ in any way
        paragraphs.append("If the iteration or a class uses kappa itself, give it the row's kappa.")
        paragraphs.append("That is the first number in the row, and not your own L/m.")
    if not law.formulas:
        paragraphs.append(f"No formula met the regret target of {law.regret_target:.1%}.")
    return paragraphs


def _table_coverage(law: Law) -> str:
    """Return sentences on the condition numbers for which a lookup table is proven."""
    if not law.premises.classes.rows_cover_smaller_kappas:
        others = " Any other kappa is refused." if law.table_needs_exact_kappa else ""
        return (
            "Each row has a certificate, checked in exact arithmetic, which proves the linear rate "
            "rho for the classes at the row's own kappa. They need not contain those at a smaller "
            f"kappa, so take a row whose classes contain your functions.{others}"
        )
    last_kappa = exact_number(law.table[-1].kappa)
    return (
        f"Proven for every kappa from 1 to the last row ({last_kappa}), and refused beyond it. "
        "Take the first row whose kappa is at least L/m: its certificate, checked in exact "
        "arithmetic, proves the linear rate rho for every smaller kappa too."
    )


def missing_files(paths: Sequence[str]) -> str:
    """Return the sentence which says that these certificates could not be checked for an export."""
    first, *others = paths
    files = f"The file {quoted(first)} was"
    if others:
        files = f"The file {quoted(first)} and {len(others)} more were"
    return f"{files} missing when this was exported, so laws.json was taken on trust."


def _at_most(regret: float | None) -> str:
    if regret is None or regret == math.inf:
        return "unknown"
    return f"at most {regret_text(regret)}"


def _location(check: CheckedPoint) -> str:
    values = {"kappa": check.kappa} | {identifier(n): value for n, value in check.swept.items()}
    return ", ".join(f"{name} = {value:g}" for name, value in values.items())
