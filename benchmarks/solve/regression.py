"""Families from statistics, on scikit-learn's data sets and on the paper's problem."""

from collections.abc import Iterator
from itertools import product

import cvxpy as cp
import numpy as np
from scipy.optimize import linprog, nnls
from scipy.special import expit
from sklearn.linear_model import LogisticRegression

from benchmarks.solve.problem import (
    Array,
    Problem,
    Prox,
    by_clarabel,
    by_long_run,
    label,
    quadratic,
    regression_data,
    shrink,
    shrink_groups,
)
from lasso_bench import Instance, largest_tau, synthetic_data

_SETS = [("diabetes", True), *product(("breast-cancer", "digits", "wine"), (True, False))]


def _least_squares() -> Iterator[tuple[str, Array, Array]]:
    for name, scaled in _SETS:
        yield label(name, scaled), *regression_data(name, scaled)
    paper = synthetic_data(0, rows=240, columns=200)
    yield "the paper's", paper.F, paper.B[:, 0]


def _l1(weight: float) -> Prox:
    return lambda v, step: shrink(v, step * weight)


def _wide(rows: int, columns: int, seed: int) -> tuple[Array, Array]:
    random = np.random.default_rng(seed)
    F = random.normal(size=(rows, columns))
    x = random.normal(size=columns) * (random.random(columns) < 0.05)
    return F, F @ x + 0.1 * random.normal(size=rows)


def lasso() -> Iterator[Problem]:
    for name, F, b in [*_least_squares(), ("wide", *_wide(60, 200, 0))]:
        prox_f, slopes = quadratic(F.T @ F, F.T @ b)
        for share in (0.1, 0.003):
            tau = share * largest_tau(F, b)
            solution = Instance(F, b, tau).solution[:, 0]
            yield Problem(f"{name}, {share}", prox_f, _l1(tau), solution, **slopes)


def elastic_net() -> Iterator[Problem]:
    for name, F, b in [*_least_squares(), ("wide", *_wide(50, 200, 1))]:
        for share, ridge in ((0.03, 1e-2), (0.001, 1e-4)):
            tau, l2 = share * largest_tau(F, b), ridge * np.median(np.sum(F * F, axis=0))
            prox_f, slopes = quadratic(F.T @ F + l2 * np.eye(F.shape[1]), F.T @ b)
            solution = Instance(F, b, tau, l2=l2).solution[:, 0]
            yield Problem(f"{name}, {share}", prox_f, _l1(tau), solution, **slopes)


def nonnegative_least_squares() -> Iterator[Problem]:
    for name, F, b in _least_squares():
        for target, (G, c) in {"target": (F, b), "first column": (F[:, 1:], F[:, 0])}.items():
            prox_f, slopes = quadratic(G.T @ G, G.T @ c)
            solution = nnls(G, c)[0]
            if solution.any():
                prox_g = lambda v, step: np.maximum(v, 0)  # noqa: E731
                yield Problem(f"{name}, {target}", prox_f, prox_g, solution, **slopes)


def group_lasso() -> Iterator[Problem]:
    """Groups of three neighbouring columns."""

    def problem(name: str, F: Array, b: Array) -> Problem:
        prox_f, slopes = quadratic(F.T @ F, F.T @ b)
        tau = 0.03 * np.linalg.norm((F.T @ b).reshape(-1, 3), axis=1).max()

        def prox_g(v: Array, step: float) -> Array:
            return shrink_groups(v.reshape(-1, 3), step * tau, axis=1).ravel()

        solution = by_long_run(prox_f, prox_g, np.zeros(F.shape[1]))
        return Problem(name, prox_f, prox_g, solution, **slopes)

    for name, F, b in _least_squares():
        yield problem(name, F[:, : F.shape[1] // 3 * 3], b)


def _two_classes(name: str, rows: int) -> tuple[Array, Array]:
    F, b = regression_data(name, True)
    chosen = np.random.default_rng(0).permutation(len(F))[:rows]
    return F[chosen], np.where(b[chosen] > 0, 1.0, -1.0)


def consensus_logistic() -> Iterator[Problem]:
    """Four agents, each with a part of the rows and of the ridge term, agree on one x."""

    def problem(name: str, F: Array, signs: Array, l2: float) -> Problem:
        parts = (F * signs[:, None]).reshape(4, -1, F.shape[1])
        identity = np.eye(F.shape[1])

        def prox_f(v: Array, step: float) -> Array:
            """Newton's method from the solution of the ridge term alone, with backtracking."""
            weight = l2 / 4 + 1 / step
            centre = v / (step * weight)

            def gradient(x: Array) -> tuple[Array, Array]:
                misses = expit(-np.einsum("aij,aj->ai", parts, x))
                return weight * (x - centre) - np.einsum("aij,ai->aj", parts, misses), misses

            x, (slope, misses) = centre, gradient(centre)
            for _ in range(200):
                curved = parts * (misses * (1 - misses))[..., None]
                hessian = curved.transpose(0, 2, 1) @ parts + weight * identity
                move = np.linalg.solve(hessian, slope[..., None])[..., 0]
                if np.linalg.norm(move) <= 1e-9 * np.linalg.norm(x):
                    break
                before = np.linalg.norm(slope)
                for _ in range(40):
                    slope, misses = gradient(x - move)
                    if np.linalg.norm(slope) < before:
                        break
                    move = move / 2
                x = x - move
            return x - move

        def prox_g(v: Array, step: float) -> Array:
            return np.tile(v.mean(axis=0), (4, 1))

        fit = LogisticRegression(C=1 / l2, fit_intercept=False, solver="newton-cholesky", tol=1e-12)
        solution = np.tile(fit.fit(F, signs).coef_, (4, 1))
        L = l2 / 4 + max(np.linalg.norm(part, 2) for part in parts) ** 2 / 4
        return Problem(f"{name}, {l2}", prox_f, prox_g, solution, m=l2 / 4, L=L)

    for name, l2 in product(("breast-cancer", "wine", "diabetes"), (0.1, 10)):
        yield problem(name, *_two_classes(name, 176), l2)


def svm_dual() -> Iterator[Problem]:
    """A support vector machine with a Gaussian kernel and no bias: a quadratic on a box."""
    for name, limit in product(("breast-cancer", "digits", "wine"), (1, 100)):
        F, signs = _two_classes(name, 120)
        distances = np.sum((F[:, None] - F) ** 2, axis=2)
        P = np.exp(-distances / F.shape[1]) * np.outer(signs, signs)
        prox_f, slopes = quadratic(P, np.ones(len(P)))
        x = cp.Variable(len(P))
        cost = cp.quad_form(x, cp.psd_wrap(P)) / 2 - cp.sum(x)
        solution = by_clarabel(x, cost, x >= 0, x <= limit)
        prox_g = lambda v, step, limit=limit: np.clip(v, 0, limit)  # noqa: E731
        yield Problem(f"{name}, {limit}", prox_f, prox_g, solution, **slopes)


def svm_primal() -> Iterator[Problem]:
    """½‖x‖² plus the hinge loss of z = Ax."""

    def problem(name: str, A: Array, weight: float) -> Problem:
        values, vectors = np.linalg.eigh(A.T @ A)

        def prox_f(v: Array, step: float) -> Array:
            return vectors @ (vectors.T @ (A.T @ v) / (values + step))

        def prox_g(v: Array, step: float) -> Array:
            return v + np.clip(1 - v, 0, step * weight)

        x = cp.Variable(A.shape[1])
        solution = by_clarabel(x, cp.sum_squares(x) / 2 + weight * cp.sum(cp.pos(1 - A @ x)))
        return Problem(f"{name}, {weight}", prox_f, prox_g, solution, A.__matmul__)

    for name, weight in product(("breast-cancer", "digits", "diabetes"), (0.01, 1)):
        F, signs = _two_classes(name, 200)
        yield problem(name, F * signs[:, None], weight)


def _robust_fits() -> Iterator[tuple[str, Array, Array]]:
    """With an intercept. One column is predicted from the others, as class labels would tie."""
    F, b = regression_data("diabetes", True)
    yield "diabetes", np.c_[F, np.ones(len(F))], b
    for name, scaled in product(("breast-cancer", "wine"), (True, False)):
        F, _ = regression_data(name, scaled)
        yield label(name, scaled), np.c_[F[:, 1:], np.ones(len(F))], F[:, 0]
    random = np.random.default_rng(2)
    F = random.normal(size=(300, 30))
    yield "outliers", F, F @ random.normal(size=30) + random.standard_t(1.5, size=300)


def _fit(name: str, A: Array, prox_g: Prox, solution: Array) -> Problem:
    """f = 0, and g is a loss of z = Ax."""
    inverse = np.linalg.pinv(A)
    return Problem(name, lambda v, step: inverse @ v, prox_g, solution, A.__matmul__)


def least_absolute_deviations() -> Iterator[Problem]:
    for name, A, b in _robust_fits():
        dual = linprog(-b, A_eq=A.T, b_eq=np.zeros(A.shape[1]), bounds=(-1, 1))
        prox_g = lambda v, step, b=b: b + shrink(v - b, step)  # noqa: E731
        yield _fit(name, A, prox_g, -dual.eqlin.marginals)


def huber_regression() -> Iterator[Problem]:
    def problem(name: str, A: Array, b: Array) -> Problem:
        corner = np.median(np.abs(b - A @ np.linalg.lstsq(A, b)[0])) / 2

        def prox_g(v: Array, step: float) -> Array:
            return v - step * np.clip((v - b) / (1 + step), -corner, corner)

        x = cp.Variable(A.shape[1])
        return _fit(name, A, prox_g, by_clarabel(x, cp.sum(cp.huber(A @ x - b, corner))))

    for name, A, b in _robust_fits():
        yield problem(name, A, b)
