"""Split the LASSO objective into two terms f and g, each with its proximal map."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from lasso_bench.inputs import Array, check_number
from lasso_bench.solver.factorization import Factorization

Prox = Callable[[Array], Array]


class Term(NamedTuple):
    """One term of an objective. `prox(step)` returns its proximal map for that step."""

    prox: Callable[[Any], Prox]
    gradient: Callable[[Array], Array] | None = None  # None unless the term is smooth


def split_objective(
    factors: Factorization, correlation: Array, tau: float, problem_class: str
) -> tuple[Term, Term]:
    """Return the terms f and g of a LASSO objective, for ADMM's x-step and z-step.

    If `problem_class` is "standard", f is the loss with the ridge term and g = τ‖·‖₁. For "split",
    f is the elastic net (τ‖·‖₁ with the ridge term) and g the loss. "both" is like "standard", but
    with g made smooth and strongly convex. `correlation` is Fᵀb.
    """
    tau = check_number("tau", tau)
    if problem_class == "split":
        return _elastic_net(tau, factors.l2), _loss(factors, correlation, moved_ridge=factors.l2)
    loss = _loss(factors, correlation)
    if problem_class == "both":
        smoothed = Term(
            prox=partial(smoothed_prox, factors, tau),
            gradient=partial(smoothed_gradient, factors, tau),
        )
        return loss, smoothed
    return loss, _elastic_net(tau, ridge=0.0)


def _loss(factors: Factorization, correlation: Array, moved_ridge: float = 0.0) -> Term:
    """Return the term ½‖Fx − b‖² + ½ (l2 − moved_ridge) ‖x‖², where `correlation` is Fᵀb.

    `moved_ridge` is the part of the ridge weight l2 that goes into the objective's other term.
    """

    def prox(step: Any) -> Prox:
        solve_shifted = factors.shifted_solver(1 / step - moved_ridge)
        return lambda v: solve_shifted(correlation + v / step)

    def gradient(x: Array) -> Array:
        return factors.multiply(x) - moved_ridge * x - correlation

    return Term(prox, gradient)


def _elastic_net(tau: float, ridge: float) -> Term:
    """Return the term τ‖x‖₁ + ½ ridge ‖x‖²."""

    def prox(step: Any) -> Prox:
        if ridge:
            return lambda y: soft_threshold(y, step * tau) / (1 + step * ridge)
        return lambda y: soft_threshold(y, step * tau)

    return Term(prox)


def soft_threshold(y: Array, threshold: float | Array) -> Array:
    """Apply the proximal map of threshold·‖·‖₁ to y."""
    return y - np.minimum(np.maximum(y, -threshold), threshold)


def smoothed_gradient(factors: Factorization, tau: float, x: Array) -> Array:
    """Return the gradient of ½m‖x‖² plus a Huber smoothing of τ‖x‖₁.

    m and L are the eigenvalue bounds of `factors`. The kinks are rounded to the curvature L − m, so
    that the sum has a curvature in [m, L].
    """
    return factors.m * x + np.clip((factors.L - factors.m) * x, -tau, tau)


def smoothed_prox(factors: Factorization, tau: float, step: float | Array) -> Prox:
    """Return the proximal map of ½m‖x‖² plus τ‖x‖₁ with its kinks rounded to curvature L − m.

    m and L are the eigenvalue bounds of `factors`.
    """
    threshold = step * tau
    slope = step * (factors.L - factors.m) / (1 + step * factors.L)
    return lambda y: (y - np.clip(slope * y, -threshold, threshold)) / (1 + step * factors.m)
