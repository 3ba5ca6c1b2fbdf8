"""A formula in κ and the swept parameters."""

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
    """Text such as "1/sqrt(kappa)". Raises InputError for anything but plain arithmetic."""

    text: str
    swept: tuple[str, ...] = ()  # the variables besides kappa
    expr: sympy.Expr = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        variables = ["kappa", *map(identifier, self.swept)]
        object.__setattr__(self, "expr", parse(self.text, variables))

    @classmethod
    def of(cls, expr: sympy.Expr, swept: tuple[str, ...] = ()) -> "Formula":
        return cls(to_text(expr), swept)

    def __str__(self) -> str:
        return self.text

    @cached_property
    def latex(self) -> str:
        return to_latex(self.expr)

    @property
    def nodes(self) -> int:
        return count_nodes(self.expr)

    def exported_nodes(self, m_power: float) -> int:
        """The size once it is scaled by m^m_power for a user, if that is larger."""
        return max(self.nodes, count_nodes(in_user_units(self.expr, m_power)))

    def __call__(self, kappa: Any, /, **swept: Any) -> Any:
        """The value for m = 1 and L = κ: a float for numbers, an array for arrays."""
        values = {identifier(name): np.asarray(swept[name], float) for name in self.swept}
        values["kappa"] = np.asarray(kappa, float)
        with np.errstate(all="ignore"):
            result = evaluator(self.expr)(values) + np.zeros(np.broadcast(*values.values()).shape)
        return result if result.ndim else float(result)


class _LatexPrinter(LatexPrinter):
    def _print_Float(self, number: sympy.Float) -> str:
        digits, _, exponent = repr(float(number)).partition("e")
        return rf"{digits} \cdot 10^{{{int(exponent)}}}" if exponent else digits

    def _print_Symbol(self, symbol: sympy.Symbol, style: str = "plain") -> str:
        name = symbol.name.rstrip("_")
        printed = super()._print_Symbol(sympy.Symbol(name), style)
        is_word = "_" in name or (len(name.rstrip("0123456789")) > 1 and printed[0] != "\\")
        return r"\mathrm{" + name.replace("_", r"\_") + "}" if is_word else str(printed)


def to_latex(expr: sympy.Expr) -> str:
    return str(_LatexPrinter().doprint(expr))
