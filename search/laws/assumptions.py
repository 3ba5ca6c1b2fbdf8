"""Derive what a tuning law (formulas for an algorithm's parameters) assumes about a problem.

The assumptions are the strong convexity m and smoothness L of the functions, how the parameters
scale with m, and the range in which the formulas do not diverge. They come from the same matrices
of the algorithm as the proofs do.
"""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from certifier import Algorithm, InputError, LureSystem
from certifier.algorithms import BUILT_IN
from certifier.certificates import wording
from certifier.certificates.law.tracing import traced_system
from search.laws.classes import Classes, classes_of
from search.laws.compat import ClassForm
from search.laws.divergence import Ranges, find_limits
from search.laws.formula import Formula
from search.laws.units import Point, find_units

# laws.json stores these texts. `compat.read_class_form` must recognise the two on classes.
UNKNOWN_CLASSES = "each function is in the class that the algorithm's system states at that kappa"
UNKNOWN_SYSTEM = "the Lur'e system that its certificates hold; admm-tune verify prints it"
_CUSTOM_CLASSES_PREFIX = "the constants of strong convexity and of smoothness are "

_PROBE_KAPPAS = (4.0, 49.0, 1e6)  # these tell a constant slope from one that equals κ


@dataclass(frozen=True)
class Premises:
    """The assumptions under which a tuning law (formulas for the parameters) holds.

    For a strong convexity m ≠ 1, each parameter is multiplied by a power of m. `scaling` says how
    far those powers can be trusted. They were "checked" against the algorithm's matrices, or only
    "declared" by the algorithm. With "none", the law covers only m = 1.
    """

    functions: str  # the class of each function, in words that use m and L
    scaling: Literal["checked", "declared", "none"]
    state_powers: dict[str, float]  # the power of m for each state that scales with m
    limits: dict[str, tuple[float, float]]  # of κ or a swept parameter; it diverges just outside

    @property
    def classes(self) -> Classes:
        """How the functions' classes change with m, L and κ."""
        return classes_of(self.functions)

    @property
    def has_own_units(self) -> bool:
        """Whether the functions' strong convexity and smoothness are not stated as m and L.

        They are then other formulas in κ, or unknown, so dividing the objective by m does not help.
        """
        return self.classes.form is not ClassForm.IN_M_AND_L


@dataclass(frozen=True)
class _FunctionClasses:
    """What an algorithm assumes of each function: its strong convexity and its smoothness."""

    description: str
    scale_with_m: bool  # whether every slope is a constant multiple of m, or is L


def find_premises(
    algorithm: Algorithm, points: Sequence[Point], formulas: Mapping[str, Formula], ranges: Ranges
) -> Premises:
    """Work out what the formulas for an algorithm's parameters assume about a problem.

    `points` are pairs of a condition number κ and parameters, at which the algorithm's matrices are
    examined. `ranges` are the intervals of the formulas' variables on which they were fitted.
    """
    classes = _function_classes(algorithm, points)
    functions = classes.description
    units = find_units(algorithm, points) if classes.scale_with_m else None
    limits = find_limits(algorithm, formulas, ranges)
    if units:
        return Premises(functions, scaling="checked", state_powers=units.states, limits=limits)
    return Premises(functions, scaling="none", state_powers={}, limits=limits)


def checked_m_powers(algorithm: Algorithm, points: Sequence[Point]) -> dict[str, float]:
    """Return for each parameter the power of m by which to multiply it, for strong convexity m ≠ 1.

    The powers are all zero if none keep the iterates as they are for m = 1.
    """
    classes = _function_classes(algorithm, points)
    units = find_units(algorithm, points) if classes.scale_with_m else None
    if units:
        return units.parameters
    return {parameter.name: 0.0 for parameter in algorithm.parameters}


def classes_in_words(algorithm: Algorithm, points: Sequence[Point]) -> str:
    """Describe what the algorithm assumes of its functions, as in "f is convex and L-smooth".

    That is read from its matrices, which are built with the parameters in `points`, or with every
    parameter at 1 if there are no points.
    """
    return _function_classes(algorithm, points).description


def _function_classes(algorithm: Algorithm, points: Sequence[Point]) -> _FunctionClasses:
    settings = [parameters for _, parameters in reversed(points)]
    if not settings:
        settings = [{parameter.name: 1.0 for parameter in algorithm.parameters}]
    # The points count too, since a slope may depend on a parameter, or be different at a small κ.
    probes = [*zip(_PROBE_KAPPAS, itertools.cycle(settings)), *points]
    try:
        systems = [algorithm.exact_system(kappa, values) for kappa, values in probes]
        description = _describe_in_m_and_l(systems, tuple(kappa for kappa, _ in probes))
        if description:
            return _FunctionClasses(description, scale_with_m=True)
        description = _describe_as_formulas(traced_system(algorithm))
    except InputError:
        description = UNKNOWN_CLASSES
    return _FunctionClasses(description, scale_with_m=False)


def _describe_as_formulas(system: LureSystem) -> str:
    pairs = []
    for name, slopes in system.slopes.items():
        pairs.append(f"({', '.join(map(wording.plain_formula, slopes))}) for {name}")
    return _CUSTOM_CLASSES_PREFIX + " and ".join(pairs)


def _describe_in_m_and_l(systems: Sequence[LureSystem], kappas: tuple[float, ...]) -> str | None:
    """Describe each function's strong convexity and smoothness in terms of m and L.

    `systems` are the algorithm's matrices for m = 1, at each condition number κ in `kappas`.
    Return None unless every strong convexity is constant, and every smoothness is constant or κ.
    """
    first = systems[0]
    clauses = []
    for name in sorted(first.functions, key=str.swapcase):  # f, g and h before an operator K
        lows, highs = zip(*(system.slopes[name] for system in systems), strict=True)
        high_is_kappa = tuple(map(float, highs)) == kappas
        if len(set(lows)) > 1 or (len(set(highs)) > 1 and not high_is_kappa):
            return None
        low, high = first.slopes[name]
        if name in first.linear:
            clauses.append(_describe_operator(name, low, high, high_is_kappa))
        else:
            clauses.append(_describe_function(name, low, high, high_is_kappa))
    *others, last = clauses
    if not others:
        return last
    return f"{', '.join(others)}, and {last}"


def _describe_operator(name: str, low: Fraction, high: Fraction, high_is_kappa: bool) -> str:
    square = "is square and " if low else ""
    upper = "kappa" if high_is_kappa else f"{float(high):g}"
    return f"{name} {square}has its singular values in [{float(low):g}, {upper}]"


def _describe_function(name: str, low: Fraction, high: Fraction, high_is_kappa: bool) -> str:
    convexity = f"{_times_m(low)}-strongly convex" if low else "convex"
    if high == math.inf:
        return f"{name} is {convexity}"
    smoothness = "L" if high_is_kappa else _times_m(high)
    return f"{name} is {convexity} and {smoothness}-smooth"


def _times_m(slope: Fraction) -> str:
    if slope == 1:
        return "m"
    is_exact_as_decimal = slope.denominator > 1 and float(slope) == slope
    if is_exact_as_decimal:
        return f"({float(slope)} m)"
    return f"({slope} m)"


def iteration_of(algorithm: Algorithm) -> str:
    """Return the algorithm's iteration as text.

    For a user's algorithm the text comes from the matrices, since a docstring may say anything.
    """
    if algorithm.name in BUILT_IN:
        return algorithm.iteration
    try:
        return "\n".join(wording.iteration_lines(traced_system(algorithm)))
    except InputError:
        return UNKNOWN_SYSTEM
