"""Run any first-order algorithm on LASSO, from the state-space matrices that its proofs use.

The algorithm is a linear system (A, B, C, D) in feedback with the subgradients of its functions.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from certifier import Algorithm, InputError, LureSystem
from certifier.classes import PROBLEM_CLASSES
from lasso_bench.inputs import Array
from lasso_bench.solver.factorization import Factorization
from lasso_bench.solver.proximal import Term, split_objective

# The function 0, which stands in for a function that the algorithm has and LASSO lacks.
_ZERO_TERM = Term(prox=lambda step: lambda v: v, gradient=np.zeros_like)
_ZERO_SLOPES = (0, 0)


@dataclass(frozen=True)
class SystemLaw:
    """An algorithm other than ADMM with its tuning law, the function that gives its parameters.

    `tune(kappa)` returns them for a problem with strong convexity 1 and smoothness `kappa`.
    """

    algorithm: Algorithm
    tune: Callable[[float], Mapping[str, float]]


class _Roles(NamedTuple):
    """The names of the algorithm's functions that stand for the two terms of LASSO's f + g."""

    f: str
    g: str


def fitting_class(system: LureSystem, kappa: float) -> str | None:
    """Return the first problem class whose assumptions suit the algorithm `system`, or None.

    A problem class, such as "standard", is a way to split LASSO's objective into two terms.
    """
    for problem_class in PROBLEM_CLASSES:
        if _assign_roles(system, kappa, problem_class) is not None:
            return problem_class
    return None


def system_steps(
    system: LureSystem, factors: Factorization, B: Array, tau: float, problem_class: str
) -> Iterator[Array]:
    """Run the algorithm `system` on LASSO from the state 0, and yield its iterates.

    These are the points at which it evaluates f, the first term from `split_objective`. The
    objective is divided by its strong convexity m, since the system is made for m = 1.
    """
    m, _, kappa = factors.slopes_in(problem_class)
    correlation = factors.correlate(B)
    roles = _assign_roles(system, kappa, problem_class)
    if roles is None:
        raise InputError(f"its functions do not fit a LASSO problem of the class {problem_class}")
    f, g = split_objective(factors, correlation, tau, problem_class)
    term_by_name = {roles.f: f, roles.g: g}
    names = list(system.slopes)
    terms = [term_by_name.get(name, _ZERO_TERM) for name in names]
    return _simulate(system, terms, m=m, shape=correlation.shape, output=names.index(roles.f))


def _simulate(
    system: LureSystem, terms: list[Term], *, m: float, shape: tuple[int, ...], output: int
) -> Iterator[Array]:
    """Iterate a linear system (A, B, C, D) in feedback with the terms' subgradients, divided by m.

    Yield the points at which term number `output` is evaluated. A non-zero diagonal entry of D is
    minus the step of a proximal map, and a zero stands for a gradient.
    """
    state_matrix = np.hstack([system.A, system.B]).astype(float)
    output_matrix = np.hstack([system.C, np.tril(system.D, -1)]).astype(float)
    steps = -np.diag(system.D).astype(float)
    proxes = [
        term.prox(step / m) if step else None for term, step in zip(terms, steps, strict=True)
    ]
    states, signal_count = state_matrix.shape
    signals = np.zeros((signal_count, math.prod(shape)))  # the states, then the subgradients
    while True:
        points = []
        for i, (term, prox) in enumerate(zip(terms, proxes, strict=True)):
            argument = (output_matrix[i] @ signals).reshape(shape)
            point = argument
            if prox:
                point = prox(argument)
                signals[states + i] = ((argument - point) / steps[i]).ravel()
            elif term.gradient:
                signals[states + i] = (term.gradient(point) / m).ravel()
            points.append(point)
        signals[:states] = state_matrix @ signals
        yield points[output]


def _assign_roles(system: LureSystem, kappa: float, problem_class: str) -> _Roles | None:
    """Choose which two of an algorithm's functions stand for the terms of LASSO's f + g.

    Its other functions are then 0. Each term's range of curvature, from its strong convexity to its
    smoothness, must lie within the range that the algorithm assumes of that function. Return None
    if no choice fits. The functions called f and g are preferred.
    """
    slopes = {"f": (1, kappa), "g": (0, math.inf), **PROBLEM_CLASSES[problem_class](kappa)}
    if system.linear:
        return None
    choices = [_Roles(f, g) for f, g in itertools.permutations(system.slopes, 2)]
    choices.sort(key=lambda roles: roles != ("f", "g"))
    for roles in choices:
        actual = {roles.f: slopes["f"], roles.g: slopes["g"]}
        if all(
            _is_within(actual.get(name, _ZERO_SLOPES), assumed)
            for name, assumed in system.slopes.items()
        ):
            return roles
    return None


def _is_within(inner: tuple[float, float], outer: tuple[float, float]) -> bool:
    inner_m, inner_L = inner
    outer_m, outer_L = outer
    return outer_m <= inner_m and inner_L <= outer_L
