"""Validate ADMM's step, momentum and relaxation, given as numbers or as a built-in choice."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

import certifier
from certifier.support.errors import InputError, unknown_name
from lasso_bench.inputs import Array, as_matrix, check_number
from lasso_bench.solver.factorization import Factorization

# The certifier's names for the two algorithms.
ADMM = "a-admm"
FISTA = "fista"


class Parameters(NamedTuple):
    """ADMM's step nu1, momentum nu2 and relaxation alpha, in the units of the user's data.

    The package `certifier`, which proves rates, divides a problem by its strong convexity m. So
    this nu1 is the certifier's divided by m. An array as nu1 holds a step for each coordinate. The
    penalty is the inverse of the step.
    """

    nu1: Any
    nu2: float
    alpha: float


ParametersLike = str | Sequence[Any] | Mapping[str, Any]


def resolve_parameters(
    parameters: ParametersLike, factors: Factorization, problem_class: str = "standard"
) -> Parameters:
    """Return ADMM's validated step nu1, momentum nu2 and relaxation alpha.

    `parameters` holds them as a sequence or a mapping, or names a preset (a built-in choice).
    """
    if isinstance(parameters, str):
        return _evaluate_preset(parameters, factors, problem_class)
    values: Any = parameters
    try:
        if isinstance(parameters, Mapping):
            values = [parameters[name] for name in Parameters._fields]
        nu1, nu2, alpha = values
    except KeyError as error:
        raise InputError(f"the parameters lack {error}; give nu1, nu2 and alpha") from error
    except (TypeError, ValueError) as error:
        raise InputError(
            f"parameters must be (nu1, nu2, alpha), a mapping or a preset, not {parameters!r:.80}"
        ) from error
    return Parameters(
        nu1=_check_step(nu1, columns=factors.F.shape[1]),
        nu2=check_number("nu2", nu2),
        alpha=check_number("alpha", alpha, positive=True),
    )


def _evaluate_preset(name: str, factors: Factorization, problem_class: str) -> Parameters:
    slopes = factors.slopes_in(problem_class)
    # Not certifier.preset: the iteration also runs where κ is too large to certify.
    presets = algorithm_in(problem_class).presets
    if name not in presets:
        raise unknown_name("preset", name, presets)
    if slopes.m == 0:
        raise InputError(f"a preset needs m > 0, but {factors.hint}; or give no preset")
    values = presets[name](slopes.kappa)
    return Parameters(nu1=values["nu1"] / slopes.m, nu2=values["nu2"], alpha=values["alpha"])


def _check_step(nu1: Any, columns: int) -> float | Array:
    """Check that ADMM's step is a positive number, or one for each column, and return it."""
    if not isinstance(nu1, list | tuple) and not np.ndim(nu1):
        return check_number("nu1", nu1, positive=True)
    steps = as_matrix(nu1, "nu1", vector_is_column=True)
    if steps.shape != (columns, 1) or steps.min() <= 0:
        raise InputError(
            f"nu1 must be a number above 0, or {columns:,} of them, one for each column"
        )
    return steps[:, 0]


def problem_class_of(parameters: ParametersLike | None, default: str) -> str:
    """Return the entry "problem_class" if `parameters` is a mapping with one, or else `default`."""
    if isinstance(parameters, Mapping):
        return parameters.get("problem_class", default)
    return default


def algorithm_in(problem_class: str) -> certifier.Algorithm:
    """Return the description of accelerated ADMM from which `certifier` proves its rates.

    `problem_class` names what is assumed of the objective's two terms, such as which is smooth.
    """
    return certifier.get_algorithm(ADMM).on_class(problem_class)


def fista_parameters(kappa: float) -> Mapping[str, float]:
    """Return FISTA's standard parameters for strong convexity 1 and smoothness `kappa`."""
    return certifier.get_algorithm(FISTA).presets["standard"](kappa)
