"""The built-in algorithms and their presets (well-known tunings), and their look-up by name."""

from collections.abc import Mapping
from pathlib import Path

from certifier.algorithms import (
    a_admm,
    chambolle_pock,
    davis_yin,
    douglas_rachford,
    fista,
    gradient_descent,
    heavy_ball,
    linearized_admm,
    momentum_gradient,
    nesterov,
    proximal_gradient,
    triple_momentum,
)
from certifier.algorithms.base import Algorithm
from certifier.algorithms.custom import load_algorithm
from certifier.classes import PROBLEM_CLASSES, scale_of
from certifier.support.errors import InputError, unknown_name
from certifier.support.limits import checked_kappa

_STANDARD = [
    module.ALGORITHM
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
        davis_yin,
        chambolle_pock,
        linearized_admm,
    )
]
ALGORITHM_NAMES = [algorithm.name for algorithm in _STANDARD]


def _fits(algorithm: Algorithm) -> bool:
    """Return whether an algorithm can run on its class of problems (each function's m and L).

    The algorithm must have each function that the class names, and must take no gradient of a
    function that is not smooth.
    """
    try:
        algorithm.exact_system(2, {parameter.name: 1 for parameter in algorithm.parameters})
    except InputError:
        return False
    return True


def _built_in_algorithms() -> dict[str, Algorithm]:
    """Return the built-in algorithms by name, once for each class of problems that suits them.

    A class other than the default one is a suffix of the name: "a-admm", "a-admm@split", ...
    """
    algorithms = {}
    for problem_class in PROBLEM_CLASSES:
        for standard in _STANDARD:
            algorithm = standard.on_class(problem_class)
            if problem_class == "standard" or _fits(algorithm):
                algorithms[algorithm.name] = algorithm
    return algorithms


BUILT_IN = _built_in_algorithms()


def get_algorithm(algorithm: str | Algorithm) -> Algorithm:
    """Return a built-in algorithm by its name, or load a user's own from `file.py:name`.

    Loading runs that file. A name may end in a class of problems, as in `a-admm@split`.
    """
    if isinstance(algorithm, Algorithm):
        return algorithm
    if algorithm in BUILT_IN:
        return BUILT_IN[algorithm]
    base, at, problem_class = algorithm.rpartition("@")
    if at and problem_class.isidentifier():
        return get_algorithm(base).on_class(problem_class)
    file, _, name = algorithm.rpartition(":")
    if file.lower().endswith(".py"):
        return load_algorithm(Path(file), name)
    if algorithm.lower().endswith(".py"):
        raise InputError(f"name the algorithm in the file too, as {algorithm}:NAME")
    raise unknown_name("algorithm", algorithm, [*ALGORITHM_NAMES, "FILE.py:NAME"])


def preset(
    name: str,
    kappa: float | None = None,
    algorithm: str | Algorithm = "a-admm",
    **slopes: tuple[float, float] | None,
) -> dict[str, float]:
    """Return the parameters of a well-known tuning, as a dictionary that `certify` takes.

    Parameters
    ----------
    name : str
        The tuning. ADMM has "admm", "or-admm", "peaceman-rachford", "nesterov" and
        "triple-momentum". The error for an unknown name lists those of the algorithm.
    kappa : float, optional
        The condition number L/m. The parameters are then for m = 1 and L = kappa.
    algorithm : str or Algorithm
        The method, as for `certify`.
    **slopes : (float, float)
        The pairs (m, L) of `f=`, `g=` and `h=`, and the range of singular values `K=`, as for
        `certify`. With `f=` in place of `kappa`, the parameters are in your own units.
    """
    method, kappa = on_problem(get_algorithm(algorithm), kappa, slopes)
    if name not in method.presets:
        raise unknown_name(f"{method.name} preset", name, method.presets)
    return method.presets[name](kappa)


def on_problem(
    algorithm: Algorithm, kappa: float | None, slopes: Mapping[str, tuple[float, float] | None]
) -> tuple[Algorithm, float]:
    """Return the algorithm set up for the problems that a user has stated, and their κ = L/m.

    They are stated either by `kappa`, or by the strong convexity and smoothness (m, L) of f and g
    in `slopes`.
    """
    given = {name: pair for name, pair in slopes.items() if pair is not None}
    if given:
        algorithm = algorithm.on_slopes({**algorithm.given_slopes, **given})
    if kappa is not None:
        if given.keys() & {"f", "g"}:
            raise InputError("give either kappa or the slopes of f and g, not both")
        return algorithm, checked_kappa(kappa)
    if "f" not in algorithm.given_slopes:
        raise InputError("give kappa, or the slopes (m, L) of f")
    m, L = scale_of(algorithm.given_slopes)
    return algorithm, L / m
