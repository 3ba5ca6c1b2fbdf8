"""Families whose unknown is a matrix, and whose proximal maps decompose it."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from benchmarks.solve.problem import (
    Array,
    Problem,
    Prox,
    by_long_run,
    regression_data,
    shrink,
    shrink_singular_values,
)
from benchmarks.solve.signals import PHOTOGRAPHS, photograph


def _solved(name: str, prox_f: Prox, prox_g: Prox, like: Array) -> Problem:
    return Problem(name, prox_f, prox_g, by_long_run(prox_f, prox_g, np.zeros_like(like)))


def _correlations(name: str) -> Array:
    return np.corrcoef(regression_data(name, True)[0][:, :30].T)


def graphical_lasso() -> Iterator[Problem]:
    def problem(name: str, weight: float) -> Problem:
        S = _correlations(name)
        off_diagonal = weight * (1 - np.eye(len(S)))

        def prox_f(v: Array, step: float) -> Array:
            values, vectors = np.linalg.eigh((v + v.T) / 2 - step * S)
            return vectors * (values + np.sqrt(values**2 + 4 * step)) / 2 @ vectors.T

        def prox_g(v: Array, step: float) -> Array:
            return shrink(v, step * off_diagonal)

        return _solved(f"{name}, {weight}", prox_f, prox_g, S)

    for name, weight in product(("breast-cancer", "digits", "wine", "diabetes"), (0.02, 0.2)):
        yield problem(name, weight)


def _low_rank(seed: int) -> Array:
    random = np.random.default_rng(seed)
    return random.normal(size=(40, 3)) @ random.normal(size=(3, 30))


def robust_pca() -> Iterator[Problem]:
    """The nuclear norm of x plus the entries' distance from a matrix with gross errors."""

    def problem(name: str, clean: Array, share: float) -> Problem:
        random = np.random.default_rng(4)
        errors = random.uniform(-1, 1, clean.shape) * (random.random(clean.shape) < share)
        M, weight = clean + np.abs(clean).max() * errors, max(clean.shape) ** -0.5

        def prox_g(v: Array, step: float) -> Array:
            return M + shrink(v - M, step * weight)

        return _solved(f"{name}, {share}", shrink_singular_values, prox_g, M)

    matrices = {name: photograph(name, 32) for name in PHOTOGRAPHS} | {"rank 3": _low_rank(0)}
    for name, share in product(matrices, (0.03, 0.1)):
        yield problem(name, matrices[name], share)


def matrix_completion() -> Iterator[Problem]:
    """The least nuclear norm that agrees with the entries seen."""

    def problem(name: str, M: Array, share: float) -> Problem:
        seen = np.random.default_rng(5).random(M.shape) < share
        prox_g = lambda v, step: np.where(seen, M, v)  # noqa: E731
        return _solved(f"{name}, {share}", shrink_singular_values, prox_g, M)

    matrices = {"china": 255 * photograph("china", 32), "rank 3": _low_rank(1)}
    for name, share in product(matrices, (0.5, 0.75)):
        yield problem(name, matrices[name], share)


def nearest_correlation() -> Iterator[Problem]:
    """The correlation matrix nearest to a disturbed one, with weights on the entries."""

    def problem(name: str, spread: float) -> Problem:
        random, S = np.random.default_rng(6), _correlations(name)
        noise, weights = random.normal(size=(2, *S.shape))
        target, weights = S + 0.2 * (noise + noise.T), np.exp(spread * (weights + weights.T))

        def prox_f(v: Array, step: float) -> Array:
            x = (v + step * weights * target) / (1 + step * weights)
            np.fill_diagonal(x, 1)
            return x

        def prox_g(v: Array, step: float) -> Array:
            values, vectors = np.linalg.eigh((v + v.T) / 2)
            return vectors * np.maximum(values, 0) @ vectors.T

        return _solved(f"{name}, {spread}", prox_f, prox_g, S)

    for name, spread in product(("breast-cancer", "wine"), (0.3, 1.5)):
        yield problem(name, spread)
