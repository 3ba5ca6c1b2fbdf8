"""Any algorithm on LASSO, run from the very matrices that its proofs are about."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from certifier import Algorithm, InputError, LureSystem
from certifier.classes import PROBLEM_CLASSES
from lasso_bench.inputs import Array
from lasso_bench.solver.factorization import Factorization
from lasso_bench.solver.iterations import Term, terms_of

_ZERO = Term(lambda step: lambda v: v, np.zeros_like)  # for a function that the problem lacks


@dataclass(frozen=True)
class SystemLaw:
    """A law for another algorithm than A-ADMM. `tune(kappa)` gives its parameters for m = 1."""

    algorithm: Algorithm
    tune: Callable[[float], Mapping[str, float]]


def fitting_class(system: LureSystem, kappa: float) -> str | None:
    """The first class of the benchmark's problems that the system can run, if there is any."""
    return next((name for name in PROBLEM_CLASSES if _owners(system, kappa, name)), None)


def system_steps(
    system: LureSystem, factors: Factorization, B: Array, tau: float, problem_class: str
) -> Iterator[Array]:
    """From the state 0, the points at which f is evaluated. The objective is divided by m."""
    (m, _, kappa), correlation = factors.slopes_in(problem_class), factors.correlate(B)
    if not (owners := _owners(system, kappa, problem_class)):
        raise InputError(f"its functions do not fit a LASSO problem of the class {problem_class}")
    given = dict(zip(owners, terms_of(factors, correlation, tau, problem_class), strict=True))
    terms = [given.get(name, _ZERO) for name in system.slopes]
    return _iterate(system, terms, m, correlation.shape, list(system.slopes).index(owners[0]))


def _iterate(
    system: LureSystem, terms: list[Term], m: float, shape: tuple[int, ...], watched: int
) -> Iterator[Array]:
    update = np.hstack([system.A, system.B]).astype(float)
    read = np.hstack([system.C, np.tril(system.D, -1)]).astype(float)
    steps, states = -np.diag(system.D).astype(float), len(update)
    proxes = [
        term.prox(step / m) if step else None for term, step in zip(terms, steps, strict=True)
    ]
    signals = np.zeros((update.shape[1], math.prod(shape)))  # the states, then the subgradients
    while True:
        points = []
        for i, (term, prox) in enumerate(zip(terms, proxes, strict=True)):
            given = (read[i] @ signals).reshape(shape)
            points.append(prox(given) if prox else given)
            if prox:
                signals[states + i] = ((given - points[i]) / steps[i]).ravel()
            elif term.gradient:
                signals[states + i] = (term.gradient(given) / m).ravel()
        signals[:states] = update @ signals
        yield points[watched]


def _owners(system: LureSystem, kappa: float, problem_class: str) -> tuple[str, ...] | None:
    """The functions that can be the problem's f and g, while every other one is 0."""
    terms = {"f": (1, kappa), "g": (0, math.inf), **PROBLEM_CLASSES[problem_class](kappa)}
    pairs = sorted(itertools.permutations(system.slopes, 2), key=lambda pair: pair != ("f", "g"))
    for pair in () if system.linear else pairs:
        needed = dict.fromkeys(system.slopes, (0, 0)) | dict(zip(pair, terms.values(), strict=True))
        if all(m <= needed[n][0] and needed[n][1] <= L for n, (m, L) in system.slopes.items()):
            return pair
    return None
