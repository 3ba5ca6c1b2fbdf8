"""Compute accurate LASSO solutions without ADMM, by active sets and coordinate descent."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from certifier.support.errors import WorkError
from certifier.support.threads import warnings_ignored
from lasso_bench.inputs import MAX_SHORTER_SIDE, Array, as_targets, check_number
from lasso_bench.solver.factorization import Factorization
from lasso_bench.solver.linear_algebra import cholesky
from lasso_bench.solver.polishing import polish
from lasso_bench.solver.proximal import smoothed_gradient

# Relative errors, as the optimality conditions bound them.
_TARGET_ERROR = 1e-10
_ACCEPTABLE_ERROR = 1e-6
_SMOOTHED_ERROR = _ACCEPTABLE_ERROR / 100

_OPTIMAL_RESIDUAL = 1e-13  # a relative residual that is zero to working precision
_ILL_CONDITIONED = 1e6  # above this κ, the costly error bound is tried too
_ZERO_MARGIN = 1e-12  # by which ‖Fᵀb‖∞ may exceed τ, relatively, while x* is taken to be 0

_SWEEP_SCHEDULE = (25, 25, 50, 100, 200, 400, 800, 1600, 3200, 6400)
_SWEEPS_BEFORE_ACTIVE_SET = 25  # a round must be longer than this to end with an active-set solve
_ACTIVE_SET_STEPS = 200
_POLISHING_ROUNDS = 12
_MAX_NESTEROV_STEPS = 1e5


class Reference(NamedTuple):
    """An accurate LASSO solution, and whether it is shown to be the only one."""

    x: Array
    unique: bool


def reference_solution(factors: Factorization, b: ArrayLike, tau: float) -> Reference:
    """Solve LASSO accurately, with a column of x for each right-hand side.

    If the solution x* is shown to be unique, each column is within 1e-6 ‖x*‖ of it (usually
    1e-10). Otherwise it is optimal to working precision. Raise WorkError if neither is reached.
    """
    tau = check_number("tau", tau)
    targets = as_targets(b, len(factors.F))
    correlations = factors.correlate(targets)
    solutions = [
        _solve_one(factors, target, correlation, tau)
        for target, correlation in zip(targets.T, correlations.T, strict=True)
    ]
    return Reference(
        x=np.column_stack([solution.x for solution in solutions]),
        unique=all(solution.unique for solution in solutions),
    )


def _solve_one(factors: Factorization, b: Array, correlation: Array, tau: float) -> Reference:
    """Solve LASSO for one right-hand side, trying ever more costly methods."""
    correlation_column = correlation[:, None]

    def is_accurate(x: Array, relative_error: float) -> bool:
        allowed = relative_error * np.linalg.norm(x)
        if factors.error_bound(x[:, None], correlation_column, tau)[0] <= allowed:
            return True
        if factors.kappa > _ILL_CONDITIONED:
            return bool(factors.support_error_bound(x, correlation, tau) <= allowed)
        return False

    def is_optimal(x: Array) -> bool:
        gradient = factors.multiply(x[:, None]) - correlation_column
        residual = factors.residual(x[:, None], gradient, correlation_column, tau)[0]
        return residual < _OPTIMAL_RESIDUAL

    x = np.zeros_like(correlation)
    # Two ways of summing Fᵀb differ in the last digits, and τ = largest_tau(F, b) must give 0.
    if np.abs(correlation).max() <= tau * (1 + _ZERO_MARGIN):
        return Reference(x, unique=True)

    if not factors.wide:  # polishing from zero often suffices, and saves loading scikit-learn
        hessian = factors.hessian_of(np.arange(len(x))) if factors.l2 else factors.gram
        is_polished = polish(hessian, correlation, tau, x, max_rounds=_POLISHING_ROUNDS)
        if is_polished and is_accurate(x, _TARGET_ERROR):
            return Reference(x, unique=True)

    for sweeps in _SWEEP_SCHEDULE:
        x = coordinate_descent(factors, b, correlation, tau, start=x, sweeps=sweeps)
        if is_accurate(x, _TARGET_ERROR):
            return Reference(x, unique=True)
        if sweeps > _SWEEPS_BEFORE_ACTIVE_SET and np.count_nonzero(x) <= MAX_SHORTER_SIDE:
            x = _active_set_descent(factors, correlation, tau, start=x)
            if is_accurate(x, _ACCEPTABLE_ERROR):
                return Reference(x, unique=True)
        if factors.m == 0 and is_optimal(x):
            return Reference(x, unique=is_accurate(x, _ACCEPTABLE_ERROR))
    if is_accurate(x, _ACCEPTABLE_ERROR):
        return Reference(x, unique=True)
    raise WorkError(
        f"found no solution accurate enough to count iterations against (κ = {factors.kappa:.3g}); "
        "try --standardize, a larger --l2 or another --tau"
    )


def smoothed_solution(factors: Factorization, b: ArrayLike, tau: float) -> Array:
    """Minimise the least-squares loss plus a smoothed ℓ1 term, by Nesterov's method.

    Each of the two terms has a curvature in [m, L], the eigenvalue bounds of `factors`. So their
    sum has one in [2m, 2L].
    """
    correlation = factors.correlate(b)
    root_kappa = factors.kappa**0.5
    momentum = (root_kappa - 1) / (root_kappa + 1)
    max_steps = int(min(100 * root_kappa + 100, _MAX_NESTEROV_STEPS))
    x = y = np.zeros_like(correlation)
    for _ in range(max_steps):
        gradient = factors.multiply(y) - correlation + smoothed_gradient(factors, tau, y)
        error_bound = np.linalg.norm(gradient, axis=0) / (2 * factors.m)
        if np.all(error_bound <= _SMOOTHED_ERROR * np.linalg.norm(y, axis=0)):
            return y
        x_prev = x
        x = y - gradient / (2 * factors.L)
        y = x + momentum * (x - x_prev)
    raise WorkError(f"found no solution to count iterations against (κ = {factors.kappa:.3g})")


def coordinate_descent(
    factors: Factorization, b: Array, correlation: Array, tau: float, *, start: Array, sweeps: int
) -> Array:
    """Run sweeps of scikit-learn's coordinate descent for one right-hand side, and return x."""
    from sklearn.linear_model import enet_path

    weight = tau + factors.l2
    gram_options: dict[str, object] = {"precompute": False}
    if not factors.wide:
        gram_options = {"precompute": factors.gram, "Xy": np.ascontiguousarray(correlation)}
    with warnings_ignored():  # with tol = 0 it always warns that it ran out of sweeps
        _, path, _ = enet_path(
            factors.F,
            np.ascontiguousarray(b),
            l1_ratio=tau / weight if weight else 1.0,
            alphas=np.array([weight / len(b)]),
            coef_init=start.copy(),
            check_input=False,
            max_iter=sweeps,
            tol=0.0,
            **gram_options,
        )
    return path[:, 0]


def _active_set_descent(
    factors: Factorization, correlation: Array, tau: float, *, start: Array
) -> Array:
    """Descend to LASSO's solution by linear solves with fixed signs, changing one sign at a time.

    Unlike coordinate descent, this is not slowed by ill-conditioning.
    """
    x = start.copy()
    signs = np.sign(start)
    for _ in range(_ACTIVE_SET_STEPS):
        support = np.flatnonzero(signs)
        hessian = factors.hessian_of(support)
        if factors.m == 0 and support.size and cholesky(hessian) is None:
            break
        try:
            minimizer = np.linalg.solve(hessian, correlation[support] - tau * signs[support])
        except np.linalg.LinAlgError:  # l2 is lost in rounding
            break

        flipped = support[minimizer * signs[support] < 0]
        if flipped.size and tau > 0:  # go as far as the signs hold, and drop the entry that hit 0
            direction = -x
            direction[support] += minimizer
            step_lengths = -x[flipped] / direction[flipped]
            x += step_lengths.min() * direction
            x[flipped[step_lengths.argmin()]] = 0
            signs = np.sign(x)
            continue

        x[support] = minimizer
        negative_gradient = correlation - factors.multiply(x[:, None])[:, 0]
        negative_gradient[support] = 0
        entering = np.abs(negative_gradient).argmax()
        if abs(negative_gradient[entering]) <= tau:
            break
        signs[entering] = np.sign(negative_gradient[entering])
    return x
