"""The parts of a claim, in words. Whatever states a guarantee takes them from here."""

import ast
from collections.abc import Sequence

from certifier.algorithms import BUILT_IN
from certifier.kernel.lure import LureSystem, Number


def error_states(system: LureSystem) -> str:
    """The states whose distance from the solution is the error of a bound, such as "(z, u)"."""
    return f"({', '.join(system.state_names[i] for i in sorted(set(system.origins)))})"


def start(algorithm: str, system: LureSystem, copies_are_equal: bool = True) -> str:
    """The starts that are covered, as "any start" or "any start with x_prev = x"."""
    names = system.state_names
    conditions = {
        names[j]: f"{names[j]} = {names[i]}"
        for j, i in enumerate(system.origins)
        if copies_are_equal and i != j
    }
    if algorithm in BUILT_IN:
        stated = BUILT_IN[algorithm].starts
        conditions |= {name: stated[name] for name in names if name in stated}
    return f"any start with {' and '.join(conditions.values())}" if conditions else "any start"


def least_residual(constant: str, offset: int) -> str:
    """The sum of the squared residuals is bounded only from the offset on."""
    if not offset:
        return f"the least of the first k is at most {constant} · first error/√k"
    bound = f"{constant} · first error/√(k − {offset})"
    return f"the least of the first k > {offset} is at most {bound}"


def iteration_lines(system: LureSystem) -> list[str]:
    """A system as equations. Its entries are formulas as text, or numbers, which are rounded."""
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
    terms = [_term(entry, signal) for entry, signal in zip(entries, signals, strict=True)]
    text = " ".join(filter(None, terms)).removeprefix("+ ")
    return f"-{text[2:]}" if text.startswith("- ") else text or "0"


def _term(entry: Number, signal: str) -> str:
    formula = _parsed(entry if isinstance(entry, str) else f"{float(entry):.15g}")
    sign = "+"
    if isinstance(formula, ast.UnaryOp) and isinstance(formula.op, ast.USub):
        sign, formula = "-", formula.operand
    if (factor := ast.unparse(formula)) in ("0", "1"):
        return f"{sign} {signal}" if factor == "1" else ""
    if not isinstance(formula, ast.Name | ast.Constant):
        factor = f"({factor})"
    return f"{sign} {factor} {signal}"


def plain_formula(text: str) -> str:
    """Without the brackets that it does not need."""
    return ast.unparse(_parsed(text))


def _parsed(text: str) -> ast.expr:
    return ast.parse(text.strip(), mode="eval").body
