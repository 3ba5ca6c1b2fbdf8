"""The iterations, each written once. They never end, and act on all columns of b."""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

import certifier
from certifier.support.errors import InputError, unknown_name
from lasso_bench.inputs import Array, as_matrix, check_number
from lasso_bench.solver.factorization import Factorization

ALGORITHM = "a-admm"  # the certifier's names for the two iterations
FISTA = "fista"


class Parameters(NamedTuple):
    """In the user's units: nu1 is the certifier's nu1 divided by m.

    An array as nu1 holds a step for each coordinate, whose penalty is the inverse.
    """

    nu1: Any
    nu2: float
    alpha: float


ParametersLike = str | Sequence[Any] | Mapping[str, Any]
Prox = Callable[[Array], Array]


class Step(NamedTuple):
    """The iterates after one step, with one column per right-hand side."""

    x: Array
    z: Array
    u: Array


def resolve_parameters(
    parameters: ParametersLike, factors: Factorization, problem_class: str = "standard"
) -> Parameters:
    """Checked parameters from a preset's name, a (nu1, nu2, alpha) tuple or a mapping."""
    if isinstance(parameters, str):
        m, _, kappa = factors.slopes_in(problem_class)
        preset = _preset(algorithm_in(problem_class), parameters)
        if m == 0:
            raise InputError(f"a preset needs m > 0, but {factors.hint}; or give no preset")
        unit = preset(kappa)
        return Parameters(unit["nu1"] / m, unit["nu2"], unit["alpha"])
    try:
        given: Any = parameters
        named = isinstance(given, Mapping)
        nu1, nu2, alpha = (given[name] for name in Parameters._fields) if named else given
    except KeyError as error:
        raise InputError(f"the parameters lack {error}; give nu1, nu2 and alpha") from error
    except (TypeError, ValueError) as error:
        raise InputError(
            f"parameters must be (nu1, nu2, alpha), a mapping or a preset, not {parameters!r:.80}"
        ) from error
    return Parameters(
        _checked_step(nu1, factors.F.shape[1]),
        check_number("nu2", nu2),
        check_number("alpha", alpha, positive=True),
    )


def _checked_step(nu1: Any, columns: int) -> float | Array:
    if not isinstance(nu1, list | tuple) and not np.ndim(nu1):
        return check_number("nu1", nu1, positive=True)
    steps = as_matrix(nu1, "nu1", vector_is_column=True)
    if steps.shape != (columns, 1) or steps.min() <= 0:
        raise InputError(
            f"nu1 must be a number above 0, or {columns:,} of them, one for each column"
        )
    return steps[:, 0]


def class_of(parameters: ParametersLike | None, default: str) -> str:
    """A mapping of parameters may name the class that it was tuned for."""
    return parameters.get("problem_class", default) if isinstance(parameters, Mapping) else default


def algorithm_in(problem_class: str) -> certifier.Algorithm:
    return certifier.get_algorithm(ALGORITHM).on_class(problem_class)


def _preset(algorithm: certifier.Algorithm, name: str) -> Callable[[float], Mapping[str, float]]:
    # Not certifier.preset: the iteration also runs where κ is too large to certify.
    if name not in algorithm.presets:
        raise unknown_name("preset", name, algorithm.presets)
    return algorithm.presets[name]


def soft_threshold(y: Array, threshold: float | Array) -> Array:
    """The proximal map of threshold·‖·‖₁."""
    return y - np.minimum(np.maximum(y, -threshold), threshold)


def iterate(
    prox_f: Prox, prox_g: Prox, nu2: float, alpha: float, z: Array, u: Array
) -> Iterator[Step]:
    """Accelerated, over-relaxed ADMM for f(x) + g(z) subject to x = z, from z_prev = z, u_prev = u.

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
    """The steps k = 1, 2, … of `iterate` from zero, each in arrays of its own.

    In the `standard` class, f is the loss with the ridge term and g = τ‖·‖₁. In `split`, f is the
    elastic net and g the loss. In `both`, g is `smoothed_prox`'s, which changes the problem.
    """
    algorithm_in(problem_class)  # refuses an unknown class
    nu1, nu2, alpha = resolve_parameters(parameters, factors, problem_class)
    nu1, correlation = nu1[:, None] if np.ndim(nu1) else nu1, factors.correlate(b)
    f, g = (term.prox(nu1) for term in terms_of(factors, correlation, tau, problem_class))
    yield from iterate(f, g, nu2, alpha, np.zeros_like(correlation), np.zeros_like(correlation))


class Term(NamedTuple):
    """One term of the objective. `prox(step)` is its proximal map."""

    prox: Callable[[Any], Prox]
    gradient: Prox | None = None  # if it is smooth


def terms_of(
    factors: Factorization, correlation: Array, tau: float, problem_class: str
) -> tuple[Term, Term]:
    """The f and the g of `admm_steps`."""
    tau, ridge = check_number("tau", tau), factors.l2 if problem_class == "split" else 0.0

    def loss_prox(step: Any) -> Prox:
        solve_shifted = factors.shifted_solver(1 / step - ridge)
        return lambda v: solve_shifted(correlation + v / step)

    def net_prox(step: Any) -> Prox:
        if ridge:
            return lambda y: soft_threshold(y, step * tau) / (1 + step * ridge)
        return lambda y: soft_threshold(y, step * tau)

    loss = Term(loss_prox, lambda x: factors.multiply(x) - ridge * x - correlation)
    if problem_class == "both":
        smoothed = partial(smoothed_prox, factors, tau), partial(smoothed_gradient, factors, tau)
        return loss, Term(*smoothed)
    return (Term(net_prox), loss) if problem_class == "split" else (loss, Term(net_prox))


def smoothed_gradient(factors: Factorization, tau: float, x: Array) -> Array:
    """Of ½m‖x‖² plus τ‖x‖₁ with its kinks rounded as Huber's are, to a total curvature of L."""
    return factors.m * x + np.clip((factors.L - factors.m) * x, -tau, tau)


def smoothed_prox(factors: Factorization, tau: float, step: float | Array) -> Prox:
    """The proximal map of the function of `smoothed_gradient`."""
    limit, share = step * tau, step * (factors.L - factors.m) / (1 + step * factors.L)
    return lambda y: (y - np.clip(share * y, -limit, limit)) / (1 + step * factors.m)


def fista_steps(
    factors: Factorization, b: ArrayLike, tau: float, prox: Prox | None = None
) -> Iterator[Array]:
    """FISTA with step 1/L. Its momentum β is (√κ − 1)/(√κ + 1), or k/(k + 3) if m = 0.

    y = x + β (x − x_prev)        x⁺ = prox_{g/L}(y − ∇f(y)/L)
    """
    threshold = check_number("tau", tau) / factors.L
    standard = _preset(certifier.get_algorithm(FISTA), "standard")
    constant = standard(factors.kappa)["momentum"] if factors.m else None
    correlation = factors.correlate(b)
    x = x_prev = np.zeros_like(correlation)
    for k in itertools.count(-1):
        y = x + (k / (k + 3) if constant is None else constant) * (x - x_prev)
        y = y - (factors.multiply(y) - correlation) / factors.L
        x_prev, x = x, prox(y) if prox else soft_threshold(y, threshold)
        yield x


def blow_up_norm(factors: Factorization, correlation: Array) -> Array:
    """For each column, the norm past which an iterate has diverged. ‖x*‖ is at most ‖Fᵀb‖/m."""
    least = factors.m or 1e-12 * factors.curvatures.min()
    return 1e8 * np.linalg.norm(correlation, axis=0) / least
