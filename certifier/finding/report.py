"""Write what the command `rate` prints: whether the parameters converge, and how fast."""

import shlex
from pathlib import Path

from certifier.finding.result import Result
from certifier.support.limits import MAX_ORDER
from certifier.support.summary import Paragraph, Summary
from certifier.support.text import rounded_down, rounded_up

_LOOSE_GAP = 0.01  # between the rate and its lower bound, as a share of 1 − ρ


def rate_summary(
    result: Result, highest_order: int, eps: float | None, saved_as: Path | None
) -> Summary:
    """Return the summary of a search for a proof of at most this order.

    `eps` is the factor on the error for which a count was sought, if one was.
    """
    claim = result.claim
    table = [["bound", "worst-case rate"], ["lower", rounded_down(result.lower_bound, 6)]]
    if result.rho is not None:
        table.append(["upper (proven)", rounded_up(result.rho, 6)])
    answer = []
    if claim and claim.count_summary:
        text = f"{result.iterations:,} iterations are proven to {claim.count_summary}"
        answer.append(Paragraph("Count:", text))
    details = [Paragraph("Witness:", f"{result.witness}, on which the lower bound is reached")]
    if result.rho is not None:
        details.append(Paragraph("Test:", f"{result.method}, of order {result.order}"))
    commands = []
    if saved_as and result.certificate:
        commands.append(Paragraph("Check:", f"admm-tune verify {shlex.quote(str(saved_as))}"))
    return Summary(
        advice=_advice(result, highest_order),
        answer=answer,
        caption=_subject(result),
        table=table,
        warnings=_warnings(result, highest_order, eps),
        details=details,
        commands=commands,
    )


def _advice(result: Result, highest_order: int) -> str:
    if result.status == "diverges":
        return f"Do not use these parameters: the iteration diverges for {result.witness}."
    if result.claim is None or not result.claim.guarantee:
        text = (
            "Do not rely on these parameters: neither a proof of convergence nor a problem on "
            "which they diverge was found."
        )
        return f"{text} --order {MAX_ORDER} may decide." if highest_order < MAX_ORDER else text
    if result.guarantee == "linear":
        return f"These parameters converge. {result.claim.summary}"
    return f"These parameters converge, but at no linear rate. {result.claim.summary}"


def _subject(result: Result) -> str:
    classes = [f"{name} in [{m:g}, {L:g}]" for name, (m, L) in result.slopes.items()]
    if "f" not in result.slopes:
        classes.insert(0, f"kappa = {result.kappa:g}")
    values = ", ".join(f"{name} = {value:.6g}" for name, value in result.parameters.items())
    return f"{result.algorithm} at {', '.join(classes)}, with {values}"


def _warnings(result: Result, highest_order: int, eps: float | None) -> list[str]:
    warnings = []
    if eps and result.iterations is None:
        cause = "" if result.guarantee == "linear" else ", as that needs a rate below 1"
        warnings.append(f"no count of iterations was proven{cause}")
    if result.rho is not None and result.guarantee == "linear":
        is_loose = result.rho - result.lower_bound > _LOOSE_GAP * abs(1 - result.rho)
        if is_loose and result.order == highest_order < MAX_ORDER:
            warnings.append("the two bounds are apart; a higher --order may prove a better rate")
    return warnings
