"""Phrases and equations that all statements of a proven guarantee share."""

import ast
from collections.abc import Sequence

from certifier.algorithms import BUILT_IN
from certifier.kernel.lure import LureSystem, Number


def error_states(system: LureSystem) -> str:
    """Return the states whose distance from the solution is the error, such as "(z, u)".

    A state that only copies an earlier value of another, such as z_prev, is left out.
    """
    return f"({', '.join(system.state_names[i] for i in sorted(set(system.origins)))})"


def start(algorithm: str, system: LureSystem, copies_are_equal: bool = True) -> str:
    """Return the starting points that a proof covers, such as "any start with x_prev = x".

    With `copies_are_equal`, a state that is an older copy of another must start equal to it.
    """
    names = system.state_names
    conditions = {}
    if copies_are_equal:
        for state, origin in enumerate(system.origins):
            if origin != state:
                conditions[names[state]] = f"{names[state]} = {names[origin]}"
    if algorithm in BUILT_IN:
        stated = BUILT_IN[algorithm].starts
        conditions |= {name: stated[name] for name in names if name in stated}
    if not conditions:
        return "any start"
    return f"any start with {' and '.join(conditions.values())}"


def least_residual(constant: str, offset: int) -> str:
    """Return in words: the least of k residuals is at most constant · first error/√(k − offset).

    The offset is there as the sum of the squared residuals is bounded only from that iteration on.
    """
    if not offset:
        return f"the least of the first k is at most {constant} · first error/√k"
    bound = f"{constant} · first error/√(k − {offset})"
    return f"the least of the first k > {offset} is at most {bound}"


def iteration_lines(system: LureSystem) -> list[str]:
    """Return a Lur'e system as equations, one a line.

    The system's entries are formulas as text, or numbers, which are rounded.
    """
    names = system.state_names
    signals = [*names, *(f"w_{name}" for name in system.slopes)]
    points = [
        f"v_{name} = {_combination([*c, *d], signals)},  w_{name} in d{name}(v_{name})"
        for name, c, d in zip(system.slopes, system.C, system.D, strict=True)
    ]
    updates = [
        f"next {name} = {_combination([*a, *b], signals)}"
        for name, a, b in zip(names, system.A, system.B, strict=True)
    ]
    return [*points, *updates]


def _combination(entries: Sequence[Number], signals: Sequence[str]) -> str:
    """Return the text of Σ entries[i] · signals[i], such as "-x + 0.5 w_f", for named signals."""
    pieces: list[str] = []
    for entry, signal in zip(entries, signals, strict=True):
        is_negative, factor = _sign_and_factor(entry)
        if factor == "0":
            continue
        term = signal if factor == "1" else f"{factor} {signal}"
        if pieces:
            pieces.append(" - " if is_negative else " + ")
        elif is_negative:
            pieces.append("-")
        pieces.append(term)
    return "".join(pieces) or "0"


def _sign_and_factor(entry: Number) -> tuple[bool, str]:
    """Split a matrix entry into whether it has a minus sign, and the rest as text for a factor."""
    formula = _parsed(entry if isinstance(entry, str) else f"{float(entry):.15g}")
    is_negative = False
    if isinstance(formula, ast.UnaryOp) and isinstance(formula.op, ast.USub):
        is_negative = True
        formula = formula.operand
    factor = ast.unparse(formula)
    if not isinstance(formula, ast.Name | ast.Constant):
        factor = f"({factor})"
    return is_negative, factor


def plain_formula(text: str) -> str:
    """Return a formula's text without the brackets that it does not need."""
    return ast.unparse(_parsed(text))


def _parsed(text: str) -> ast.expr:
    return ast.parse(text.strip(), mode="eval").body
