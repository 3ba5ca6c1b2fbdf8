"""Work out how the classes of functions that a tuning law covers change with m, L and κ = L/m.

A law for some m and L covers a problem whose functions lie in the classes at those values. So a
guess is safe only in a direction in which every class grows.
"""

import ast
from dataclasses import dataclass
from enum import Enum, auto
from functools import lru_cache

import sympy

from certifier.support.errors import InputError
from search.laws.compat import ClassForm, read_class_form, read_slope_formulas, read_smooth_in_m
from search.laws.expression import parse


class Growth(Enum):
    """Whether the classes at a condition number κ contain those at every smaller κ, for m = 1."""

    GROWS = auto()
    GROWS_AT_FIXED_PARAMETERS = auto()  # but the classes depend on the parameters too
    MAY_SHRINK = auto()
    UNKNOWN = auto()  # the classes could not be written as formulas


@dataclass(frozen=True)
class Classes:
    """What follows from the strong convexity and the smoothness that an algorithm assumes."""

    form: ClassForm
    growth: Growth
    smooth_in_m: tuple[str, ...] = ()  # the functions whose smoothness is a multiple of m

    @property
    def rows_cover_smaller_kappas(self) -> bool:
        """Whether a rate that is proven at one κ holds at every smaller κ, for equal parameters."""
        return self.growth in (Growth.GROWS, Growth.GROWS_AT_FIXED_PARAMETERS)


@lru_cache(maxsize=64)
def classes_of(functions: str) -> Classes:
    """Return what follows from a statement of each function's class, as laws.json stores it."""
    form = read_class_form(functions)
    if form is ClassForm.IN_M_AND_L:  # only a smoothness L depends on κ
        return Classes(form, Growth.GROWS, read_smooth_in_m(functions))
    if form is ClassForm.AS_FORMULAS:
        return Classes(form, _growth(read_slope_formulas(functions)))
    return Classes(form, Growth.UNKNOWN)


def _growth(slopes: list[tuple[str, str]]) -> Growth:
    """Return how classes change with κ, given each strong convexity and smoothness as a formula."""
    try:
        # A class grows if its strong convexity does not rise, and its smoothness does not fall.
        rising = [-_parsed(low) for low, _ in slopes]
        rising += [_parsed(high) for _, high in slopes if high != "inf"]
    except (InputError, SyntaxError):
        return Growth.UNKNOWN
    if not rising:
        return Growth.UNKNOWN
    if not all(map(_never_falls, rising)):
        return Growth.MAY_SHRINK
    if any(str(symbol) != "kappa" for slope in rising for symbol in slope.free_symbols):
        return Growth.GROWS_AT_FIXED_PARAMETERS
    return Growth.GROWS


def _parsed(formula: str) -> sympy.Expr:
    names = {node.id for node in ast.walk(ast.parse(formula)) if isinstance(node, ast.Name)}
    return parse(formula, names)


def _never_falls(expr: sympy.Expr) -> bool:
    """Return True only if a formula does not fall as κ rises from 1."""
    excess = sympy.Dummy(positive=True)
    slope = expr.subs(sympy.Symbol("kappa"), 1 + excess).diff(excess)
    return bool(slope.is_nonnegative or sympy.cancel(slope).is_nonnegative)
