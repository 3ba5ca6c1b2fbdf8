"""Families of linear and quadratic programs, all generated."""

from collections.abc import Iterator
from itertools import product

import cvxpy as cp
import numpy as np
from scipy.linalg import eigh, toeplitz
from scipy.optimize import linprog

from benchmarks.solve.problem import Array, Problem, by_clarabel, quadratic


def transport() -> Iterator[Problem]:
    """The cheapest plan between two sets of points: a linear cost on an affine set, and x ≥ 0."""

    def problem(size: int, price: float) -> Problem:
        random = np.random.default_rng(size)
        sources, sinks = random.random((2, size, 2))
        cost = price * np.linalg.norm(sources[:, None] - sinks, axis=2).ravel()
        A = np.r_[np.kron(np.eye(size), np.ones(size)), np.kron(np.ones(size), np.eye(size))]
        b, inverse = random.dirichlet(np.full(size, 5), 2).ravel(), np.linalg.pinv(A, 1e-10)

        def prox_f(v: Array, step: float) -> Array:
            moved = v - step * cost
            return moved - inverse @ (A @ moved - b)

        solution = linprog(cost, A_eq=A, b_eq=b).x
        return Problem(f"{size}, {price}", prox_f, lambda v, step: np.maximum(v, 0), solution)

    for size, price in product((6, 12), (1, 100)):
        yield problem(size, price)


def _onto_simplex(v: Array, step: float) -> Array:
    excess = (np.cumsum(np.sort(v)[::-1]) - 1) / np.arange(1, len(v) + 1)
    return np.maximum(v - excess.max(), 0)


def portfolio() -> Iterator[Problem]:
    """Markowitz's problem with a factor model and no short sales."""
    for assets, aversion in product((50, 150), (1, 30, 1000)):
        random = np.random.default_rng(assets)
        loadings = 0.08 * random.normal(size=(assets, 8))
        P = aversion * (loadings @ loadings.T + np.diag(random.uniform(0.001, 0.05, assets)))
        returns, x = random.normal(0.05, 0.03, assets), cp.Variable(assets)
        prox_f, slopes = quadratic(P, returns)
        solution = by_clarabel(x, cp.quad_form(x, P) / 2 - returns @ x, x >= 0, cp.sum(x) == 1)
        yield Problem(f"{assets}, {aversion}", prox_f, _onto_simplex, solution, **slopes)


def predictive_control() -> Iterator[Problem]:
    """A cart that must return to 0, with limits on its force and its speed: l ≤ Ax ≤ u."""

    def problem(horizon: int, distance: float) -> Problem:
        to_speed = 0.1 * toeplitz(np.ones(horizon), np.eye(horizon)[0])
        to_place = to_speed @ to_speed
        P = 10 * to_place.T @ to_place + to_speed.T @ to_speed + 0.1 * np.eye(horizon)
        q = -10 * distance * to_place.sum(axis=0)
        A, limits = np.r_[np.eye(horizon), to_speed], np.repeat([1.0, 0.6], horizon)
        values, vectors = eigh(P, A.T @ A)

        def prox_f(v: Array, step: float) -> Array:
            return vectors @ (vectors.T @ (step * q + A.T @ v) / (step * values + 1))

        def prox_g(v: Array, step: float) -> Array:
            return np.clip(v, -limits, limits)

        x = cp.Variable(horizon)
        solution = by_clarabel(x, cp.quad_form(x, P) / 2 - q @ x, cp.abs(A @ x) <= limits)
        return Problem(f"{horizon} steps, {distance}", prox_f, prox_g, solution, A.__matmul__)

    for horizon, distance in product((20, 50), (0.3, 1, 3)):
        yield problem(horizon, distance)
