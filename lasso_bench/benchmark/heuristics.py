"""Two usual ways to speed ADMM up without a proven rate: residual balancing and Anderson's method.

Each minimises f(x) + g(z) subject to z = operator(x). `prox_f(v, step)` returns the x that
minimises f(x) + ‖operator(x) − v‖²/(2·step), and `prox_g(v, step)` is g's proximal map. Each method
starts from `z` and the given step, and yields x after every call of `prox_f`, without end.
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

# Residual balancing keeps its step between these, so that nothing overflows.
_MIN_STEP = 1e-100
_MAX_STEP = 1e100

# Anderson's least-squares problem is regularised by the sum of three terms.
_RIDGE_PER_TRACE = 1e-10
_RIDGE_PER_SQUARED_RESIDUAL = 1e-14
_MIN_RIDGE = 1e-300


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
    """Run relaxed ADMM with a step that balances the relative primal and dual residuals.

    Every `period` iterations, if one residual is over `imbalance` times the other, the step changes
    by the square root of their ratio, and by `largest_factor` at most (Wohlberg, arXiv:1704.06209).
    """
    u = np.zeros_like(z)
    for k in itertools.count(1):
        x = prox_f(z - u, step)
        yield x
        image = operator(x)
        z_prev = z
        y = RELAXATION * image + (1 - RELAXATION) * z + u
        z = prox_g(y, step)
        u = y - z
        if k % period:
            continue
        primal = _quotient(norm(image - z), max(norm(image), norm(z)))
        dual = _quotient(norm(z - z_prev), norm(u))
        if dual > imbalance * primal:
            factor = min(math.sqrt(_quotient(dual, primal)), largest_factor)
        elif primal > imbalance * dual:
            factor = 1 / min(math.sqrt(_quotient(primal, dual)), largest_factor)
        else:
            continue
        if _MIN_STEP < step * factor < _MAX_STEP:
            step = step * factor
            u = u * factor


def _quotient(numerator: float | np.floating, denominator: float | np.floating) -> float:
    """Divide two non-negative numbers, with x/0 = ∞ and 0/0 = 0."""
    if denominator == 0:
        return math.inf if numerator else 0.0
    return float(numerator) / float(denominator)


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
    """Run relaxed ADMM at a fixed step, with type-II Anderson acceleration, and yield each x.

    The accelerated sequence is z + u, for the scaled dual variable u. If the residual operator(x) −
    z doubles, take the plain step from the point before and clear the memory.
    """
    residuals: deque[Array] = deque(maxlen=memory + 1)
    successors: deque[Array] = deque(maxlen=memory + 1)  # where each plain step would lead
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
        weights = _anderson_weights(np.diff(residuals, axis=0), residual)
        y = (successors[-1] - weights @ np.diff(successors, axis=0)).reshape(y.shape)


def _anderson_weights(changes: Array, residual: Array) -> Array:
    """Return real weights with which the rows of `changes` best fit the residual, regularised."""
    gram = (changes.conj() @ changes.T).real
    ridge = (
        _RIDGE_PER_TRACE * np.trace(gram)
        + _RIDGE_PER_SQUARED_RESIDUAL * norm(residual) ** 2
        + _MIN_RIDGE
    )
    return np.linalg.solve(gram + ridge * np.eye(len(gram)), (changes.conj() @ residual).real)
