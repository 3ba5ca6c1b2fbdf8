"""A formula in the condition number κ, which can be evaluated and typeset."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import sympy
from sympy.printing.latex import LatexPrinter

from search.laws.expression import count_nodes, evaluator, in_user_units, parse, to_text
from search.laws.names import identifier


@dataclass(frozen=True)
class Formula:
    """A callable formula in the condition number κ, given as text such as "1/sqrt(kappa)".

    `swept` names any further variables. The constructor raises InputError for anything but plain
    arithmetic.
    """

    text: str
    swept: tuple[str, ...] = ()  # the variables besides kappa
    expr: sympy.Expr = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        variables = ["kappa", *map(identifier, self.swept)]
        object.__setattr__(self, "expr", parse(self.text, variables))

    @classmethod
    def of(cls, expr: sympy.Expr, swept: tuple[str, ...] = ()) -> "Formula":
        """Make a formula from a SymPy expression."""
        return cls(to_text(expr), swept)

    def __str__(self) -> str:
        return self.text

    @cached_property
    def latex(self) -> str:
        return to_latex(self.expr)

    @property
    def nodes(self) -> int:
        """The formula's size: the number of its operations, variables and numbers."""
        return count_nodes(self.expr)

    def exported_nodes(self, m_power: float) -> int:
        """Return the formula's size with or without the factor m^m_power, whichever is larger.

        Exports multiply by that factor, to cover a strong convexity m ≠ 1.
        """
        return max(self.nodes, count_nodes(in_user_units(self.expr, m_power)))

    def __call__(self, kappa: Any, /, **swept: Any) -> Any:
        """Evaluate the formula for m = 1 and L = κ. Numbers give a float, and arrays an array."""
        values = {identifier(name): np.asarray(swept[name], float) for name in self.swept}
        values["kappa"] = np.asarray(kappa, float)
        shape = np.broadcast(*values.values()).shape
        with np.errstate(all="ignore"):
            result = evaluator(self.expr)(values) + np.zeros(shape)  # a constant has no shape
        return result if result.ndim else float(result)


class _LatexPrinter(LatexPrinter):
    """A LaTeX printer that keeps every digit of a float, and sets long names upright."""

    def _print_Float(self, number: sympy.Float) -> str:
        digits, _, exponent = repr(float(number)).partition("e")
        if not exponent:
            return digits
        return rf"{digits} \cdot 10^{{{int(exponent)}}}"

    def _print_Symbol(self, symbol: sympy.Symbol, style: str = "plain") -> str:
        name = symbol.name.rstrip("_")
        printed = super()._print_Symbol(sympy.Symbol(name), style)
        has_several_letters = len(name.rstrip("0123456789")) > 1
        is_latex_command = printed.startswith("\\")  # such as a Greek letter
        if "_" in name or (has_several_letters and not is_latex_command):
            return r"\mathrm{" + name.replace("_", r"\_") + "}"
        return str(printed)


def to_latex(expr: sympy.Expr) -> str:
    return str(_LatexPrinter().doprint(expr))
