"""The usual ways to speed ADMM up without a proven rate, as rivals for the laws and for `solve`.

Each minimises f(x) + g(z) subject to z = operator(x), with proximal maps as `solve` takes them.
It starts from `z` and the given step, and yields x after every call of `prox_f`, without end.
"""

import itertools
import math
from collections import deque
from collections.abc import Callable, Iterator

import numpy as np
from numpy.linalg import norm

from lasso_bench.inputs import Array

Prox = Callable[[Array, float], Array]
Operator = Callable[[Array], Array]

RELAXATION = 1.8


def _identity(x: Array) -> Array:
    return x


def residual_balancing(
    prox_f: Prox,
    prox_g: Prox,
    z: Array,
    step: float,
    operator: Operator = _identity,
    *,
    period: int = 10,
    imbalance: float = 1.2,
    largest_factor: float = 1000.0,
) -> Iterator[Array]:
    """Relaxed ADMM whose step evens out the relative residuals (Wohlberg, arXiv:1704.06209).

    Every `period` iterations, if one residual is over `imbalance` times the other, the step moves
    by the root of their ratio, and by `largest_factor` at most.
    """
    u = np.zeros_like(z)
    for k in itertools.count(1):
        x = prox_f(z - u, step)
        yield x
        image, z_before = operator(x), z
        y = RELAXATION * image + (1 - RELAXATION) * z + u
        z = prox_g(y, step)
        u = y - z
        if k % period:
            continue
        primal = _quotient(norm(image - z), max(norm(image), norm(z)))
        dual = _quotient(norm(z - z_before), norm(u))
        if dual > imbalance * primal:
            factor = min(math.sqrt(_quotient(dual, primal)), largest_factor)
        elif primal > imbalance * dual:
            factor = 1 / min(math.sqrt(_quotient(primal, dual)), largest_factor)
        else:
            continue
        if 1e-100 < step * factor < 1e100:
            step, u = step * factor, u * factor


def _quotient(top: float | np.floating, bottom: float | np.floating) -> float:
    if bottom == 0:
        return math.inf if top else 0.0
    return float(top) / float(bottom)


def anderson_acceleration(
    prox_f: Prox,
    prox_g: Prox,
    z: Array,
    step: float,
    operator: Operator = _identity,
    *,
    memory: int = 10,
    relaxation: float = RELAXATION,
) -> Iterator[Array]:
    """Anderson's method of type II on relaxed ADMM's variable y = z + u, at a fixed step.

    If the residual doubles, it takes the plain step from the point before and clears its memory.
    """
    residuals: deque[Array] = deque(maxlen=memory + 1)
    successors: deque[Array] = deque(maxlen=memory + 1)
    y = z
    while True:
        z = prox_g(y, step)
        x = prox_f(2 * z - y, step)
        yield x
        residual = (operator(x) - z).ravel()
        if len(residuals) > 1 and not norm(residual) <= 2 * norm(residuals[-1]):
            y = successors[-1].reshape(y.shape)
            residuals.clear()
            successors.clear()
            continue
        residuals.append(residual)
        successors.append(y.ravel() + relaxation * residual)
        changes = np.diff(residuals, axis=0)
        gram = (changes.conj() @ changes.T).real
        ridge = 1e-10 * np.trace(gram) + 1e-14 * norm(residual) ** 2 + 1e-300
        weights = np.linalg.solve(
            gram + ridge * np.eye(len(gram)), (changes.conj() @ residual).real
        )
        y = (successors[-1] - weights @ np.diff(successors, axis=0)).reshape(y.shape)
