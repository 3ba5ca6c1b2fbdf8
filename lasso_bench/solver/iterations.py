"""The iterations of ADMM and FISTA, as endless generators that act on all right-hand sides."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lasso_bench.inputs import Array, check_number
from lasso_bench.solver.factorization import Factorization
from lasso_bench.solver.parameters import (
    ParametersLike,
    algorithm_in,
    fista_parameters,
    resolve_parameters,
)
from lasso_bench.solver.proximal import Prox, soft_threshold, split_objective

_DIVERGENCE_FACTOR = 1e8  # an iterate so many times as large as x* can be has diverged
_STAND_IN_FOR_M = 1e-12  # where m = 0, as a fraction of the Hessian's least diagonal entry


class Step(NamedTuple):
    """ADMM's iterates after one step, with one column per right-hand side."""

    x: Array
    z: Array
    u: Array  # the scaled dual variable


def iterate(
    prox_f: Prox, prox_g: Prox, nu2: float, alpha: float, z: Array, u: Array
) -> Iterator[Step]:
    """Yield the iterates of accelerated, over-relaxed ADMM for f(x) + g(z) subject to x = z.

    u is the scaled dual variable, ν2 the momentum and α the relaxation. The step ν1 is built into
    the two proximal maps. The iteration starts from z_prev = z and u_prev = u:

    ẑ = z + ν2 (z − z_prev)       û = u + ν2 (u − u_prev)
    x⁺ = prox_{ν1 f}(ẑ − û)       y = α x⁺ + (1 − α) ẑ + û
    z⁺ = prox_{ν1 g}(y)           u⁺ = y − z⁺
    """
    z_prev, u_prev = z, u
    while True:
        z_hat, u_hat = (z + nu2 * (z - z_prev), u + nu2 * (u - u_prev)) if nu2 else (z, u)
        x = prox_f(z_hat - u_hat)
        y = alpha * x + (1 - alpha) * z_hat + u_hat
        z_prev, u_prev = z, u
        z = prox_g(y)
        u = y - z
        yield Step(x, z, u)


def admm_steps(
    factors: Factorization,
    b: ArrayLike,
    tau: float,
    parameters: ParametersLike,
    problem_class: str = "standard",
) -> Iterator[Step]:
    """Yield ADMM's iterates x, z and the scaled dual u on a LASSO problem, from a start at zero.

    Each step has arrays of its own. `problem_class` says how the objective is split into the f
    of the x-step and the g of the z-step:

    standard: f is the least-squares loss with the ridge term, and g = τ‖·‖₁.
    split:    f is the elastic net (τ‖·‖₁ with the ridge term), and g is the loss.
    both:     f is as in `standard`, and g is a smoothed τ‖·‖₁ plus ½m‖·‖², where m is f's strong
              convexity. This changes the solution.
    """
    algorithm_in(problem_class)  # refuses an unknown class
    nu1, nu2, alpha = resolve_parameters(parameters, factors, problem_class)
    if np.ndim(nu1):
        nu1 = nu1[:, None]
    correlation = factors.correlate(b)
    f, g = split_objective(factors, correlation, tau, problem_class)
    yield from iterate(
        prox_f=f.prox(nu1),
        prox_g=g.prox(nu1),
        nu2=nu2,
        alpha=alpha,
        z=np.zeros_like(correlation),
        u=np.zeros_like(correlation),
    )


def fista_steps(
    factors: Factorization, b: ArrayLike, tau: float, prox: Prox | None = None
) -> Iterator[Array]:
    """Yield FISTA's iterates on a LASSO problem f + g, from a start at zero.

    y = x + β (x − x_prev)        x⁺ = prox_{g/L}(y − ∇f(y)/L)

    The loss f has the strong convexity m and the smoothness L. The momentum β is (√κ − 1)/(√κ + 1)
    for κ = L/m, or k/(k + 3) in step k if m = 0. `prox` is the proximal map of g/L, by default for
    g = τ‖·‖₁.
    """
    threshold = check_number("tau", tau) / factors.L
    momenta: Iterator[float]
    if factors.m:
        momenta = itertools.repeat(fista_parameters(factors.kappa)["momentum"])
    else:
        momenta = (k / (k + 3) for k in itertools.count(-1))
    correlation = factors.correlate(b)
    x = x_prev = np.zeros_like(correlation)
    for momentum in momenta:
        y = x + momentum * (x - x_prev)
        y = y - (factors.multiply(y) - correlation) / factors.L
        x_prev = x
        x = prox(y) if prox else soft_threshold(y, threshold)
        yield x


def divergence_norm(factors: Factorization, correlation: Array) -> Array:
    """Return, for each right-hand side, the norm beyond which an iterate counts as diverged.

    It is a large multiple of ‖Fᵀb‖/m, which bounds the norm of LASSO's solution. `correlation` is
    Fᵀb, and m is the strong convexity.
    """
    m = factors.m or _STAND_IN_FOR_M * factors.curvatures.min()
    return _DIVERGENCE_FACTOR * np.linalg.norm(correlation, axis=0) / m
