"""The algorithms that the certifier knows, by name."""

from pathlib import Path

from certifier.algorithms import (
    a_admm,
    douglas_rachford,
    fista,
    gradient_descent,
    heavy_ball,
    momentum_gradient,
    nesterov,
    proximal_gradient,
    triple_momentum,
)
from certifier.algorithms.base import Algorithm
from certifier.algorithms.custom import load_algorithm
from certifier.errors import InputError, unknown_name
from certifier.limits import checked_kappa

BUILT_IN: dict[str, Algorithm] = {
    module.ALGORITHM.name: module.ALGORITHM
    for module in (
        a_admm,
        douglas_rachford,
        gradient_descent,
        heavy_ball,
        nesterov,
        triple_momentum,
        momentum_gradient,
        proximal_gradient,
        fista,
    )
}


def get_algorithm(algorithm: str | Algorithm) -> Algorithm:
    """A built-in algorithm by name, or a user's own as `file.py:name`, which runs that file."""
    if isinstance(algorithm, Algorithm):
        return algorithm
    if algorithm in BUILT_IN:
        return BUILT_IN[algorithm]
    file, _, name = algorithm.rpartition(":")
    if file.lower().endswith(".py"):
        return load_algorithm(Path(file), name)
    if algorithm.lower().endswith(".py"):
        raise InputError(f"name the algorithm in the file too, as {algorithm}:NAME")
    raise unknown_name("algorithm", algorithm, [*BUILT_IN, "FILE.py:NAME"])


def preset(name: str, kappa: float, algorithm: str | Algorithm = "a-admm") -> dict[str, float]:
    """A named tuning's parameters, for m = 1 and L = κ."""
    method = get_algorithm(algorithm)
    if name not in method.presets:
        raise unknown_name(f"{method.name} preset", name, method.presets)
    return method.presets[name](checked_kappa(kappa))
