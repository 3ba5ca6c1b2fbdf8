"""The iterations, each written once. They start at zero, never end, and act on all columns of b."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

import certifier
from certifier.errors import InputError, unknown_name
from lasso_bench.factorization import Factorization
from lasso_bench.inputs import Array, check_number

ALGORITHM = "a-admm"  # the certifier's names for the two iterations
FISTA = "fista"


class Parameters(NamedTuple):
    """In the user's units: nu1 is the certifier's nu1 divided by m."""

    nu1: float
    nu2: float
    alpha: float


ParametersLike = str | Sequence[float] | Mapping[str, float]


class Step(NamedTuple):
    """The iterates after one step, with one column per right-hand side."""

    x: Array
    z: Array
    u: Array


def resolve_parameters(parameters: ParametersLike, factors: Factorization) -> Parameters:
    """Checked parameters from a preset's name, a (nu1, nu2, alpha) tuple or a mapping."""
    if isinstance(parameters, str):
        unit = _preset(ALGORITHM, parameters, factors.kappa)
        return Parameters(unit["nu1"] / factors.m, unit["nu2"], unit["alpha"])
    try:
        if isinstance(parameters, Mapping):
            parameters = [parameters[name] for name in Parameters._fields]
        nu1, nu2, alpha = parameters
    except KeyError as error:
        raise InputError(f"the parameters lack {error}; give nu1, nu2 and alpha") from error
    except (TypeError, ValueError) as error:
        raise InputError(
            f"parameters must be (nu1, nu2, alpha), a mapping or a preset, not {parameters!r:.80}"
        ) from error
    return Parameters(
        check_number("nu1", nu1, positive=True),
        check_number("nu2", nu2),
        check_number("alpha", alpha, positive=True),
    )


def _preset(algorithm: str, name: str, kappa: float) -> Mapping[str, float]:
    # Not certifier.preset: the iteration also runs where κ is too large to certify.
    presets = certifier.get_algorithm(algorithm).presets
    if name not in presets:
        raise unknown_name("preset", name, presets)
    return presets[name](kappa)


def soft_threshold(y: Array, threshold: float) -> Array:
    """The proximal map of threshold·‖·‖₁."""
    return y - np.minimum(np.maximum(y, -threshold), threshold)


def admm_steps(
    factors: Factorization, b: ArrayLike, tau: float, parameters: ParametersLike
) -> Iterator[Step]:
    """Accelerated, over-relaxed ADMM for f(x) + g(z) subject to x = z, where g = τ‖·‖₁.

        ẑ = z + ν2 (z − z_prev)       û = u + ν2 (u − u_prev)
        x⁺ = prox_{ν1 f}(ẑ − û)       y = α x⁺ + (1 − α) ẑ + û
        z⁺ = prox_{ν1 g}(y)           u⁺ = y − z⁺

    Yields the steps k = 1, 2, … from z = z_prev = u = u_prev = 0, each in arrays of its own.
    """
    nu1, nu2, alpha = resolve_parameters(parameters, factors)
    threshold = nu1 * check_number("tau", tau)
    correlation = factors.correlate(b)
    z = z_prev = u = u_prev = np.zeros_like(correlation)
    while True:
        z_hat = z + nu2 * (z - z_prev)
        u_hat = u + nu2 * (u - u_prev)
        x = factors.solve_shifted(correlation + (z_hat - u_hat) / nu1, 1 / nu1)
        y = alpha * x + (1 - alpha) * z_hat + u_hat
        z_prev, u_prev = z, u
        z = soft_threshold(y, threshold)
        u = y - z
        yield Step(x, z, u)


def fista_steps(factors: Factorization, b: ArrayLike, tau: float) -> Iterator[Array]:
    """FISTA with step 1/L and the constant momentum β = (√κ − 1)/(√κ + 1).

    y = x + β (x − x_prev)        x⁺ = prox_{g/L}(y − ∇f(y)/L)
    """
    threshold = check_number("tau", tau) / factors.L
    momentum = _preset(FISTA, "standard", factors.kappa)["momentum"]
    correlation = factors.correlate(b)
    x = x_prev = np.zeros_like(correlation)
    while True:
        y = x + momentum * (x - x_prev)
        gradient = factors.multiply(y) - correlation
        x_prev, x = x, soft_threshold(y - gradient / factors.L, threshold)
        yield x


def blow_up_norm(factors: Factorization, correlation: Array) -> Array:
    """For each column, the norm past which an iterate has diverged. ‖x*‖ is at most ‖Fᵀb‖/m."""
    return 1e8 * np.linalg.norm(correlation, axis=0) / factors.m
