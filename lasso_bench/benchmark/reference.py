"""The solution x* by methods that share nothing with ADMM: active sets and coordinate descent."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from certifier.support.errors import WorkError
from lasso_bench.inputs import MAX_SHORTER_SIDE, Array, as_targets, check_number
from lasso_bench.solver.factorization import Factorization
from lasso_bench.solver.iterations import smoothed_gradient
from lasso_bench.solver.least_squares import cholesky, correct_signs

_AIM = 1e-10  # relative errors, as the optimality conditions bound them
_ACCEPTABLE = 1e-6
_SWEEPS = (25, 25, 50, 100, 200, 400, 800, 1600, 3200, 6400)
_ACTIVE_SET_STEPS, _CORRECTIONS = 200, 12


def reference_solution(factors: Factorization, b: ArrayLike, tau: float) -> tuple[Array, bool]:
    """x*, one column per right-hand side, and whether each is shown to be the only solution.

    Each is then within 1e-6 ‖x*‖ (usually 1e-10). Otherwise it is optimal to working precision.
    """
    tau = check_number("tau", tau)
    targets = as_targets(b, len(factors.F))
    correlation = factors.correlate(targets)
    found = [_solve(factors, *pair, tau) for pair in zip(targets.T, correlation.T, strict=True)]
    return np.column_stack([x for x, _ in found]), all(unique for _, unique in found)


def _solve(factors: Factorization, b: Array, correlation: Array, tau: float) -> tuple[Array, bool]:
    column = correlation[:, None]

    def within(share: float, x: Array) -> bool:
        allowed = share * np.linalg.norm(x)
        if factors.error_bound(x[:, None], column, tau)[0] <= allowed:
            return True
        return factors.kappa > 1e6 and factors.support_error_bound(x, correlation, tau) <= allowed

    x = np.zeros_like(correlation)
    # Two ways of summing Fᵀb differ in the last digits, and τ = largest_tau(F, b) must give 0.
    if np.abs(correlation).max() <= tau * (1 + 1e-12):
        return x, True
    if not factors.wide:  # often enough, and then scikit-learn need not even be loaded
        hessian = factors.hessian_of(np.arange(len(x))) if factors.l2 else factors.gram
        if correct_signs(hessian, correlation, tau, x, _CORRECTIONS) and within(_AIM, x):
            return x, True
    for sweeps in _SWEEPS:
        x = coordinate_descent(factors, b, correlation, tau, x, sweeps)
        if within(_AIM, x):
            return x, True
        if sweeps > _SWEEPS[0] and np.count_nonzero(x) <= MAX_SHORTER_SIDE:
            x = _active_set(factors, correlation, tau, x)
            if within(_ACCEPTABLE, x):
                return x, True
        gradient = factors.multiply(x[:, None]) - column
        if factors.m == 0 and factors.residual(x[:, None], gradient, column, tau)[0] < 1e-13:
            return x, within(_ACCEPTABLE, x)
    if within(_ACCEPTABLE, x):
        return x, True
    raise WorkError(
        f"found no solution accurate enough to count iterations against (κ = {factors.kappa:.3g}); "
        "try --standardize, a larger --l2 or another --tau"
    )


def smoothed_solution(factors: Factorization, b: ArrayLike, tau: float) -> Array:
    """x* of the `both` class's problem, by Nesterov's method on the sum of its two smooth terms."""
    correlation, root = factors.correlate(b), factors.kappa**0.5
    x = y = np.zeros_like(correlation)
    for _ in range(int(min(100 * root + 100, 1e5))):
        gradient = factors.multiply(y) - correlation + smoothed_gradient(factors, tau, y)
        error = np.linalg.norm(gradient, axis=0) / (2 * factors.m)
        if np.all(error <= _ACCEPTABLE / 100 * np.linalg.norm(y, axis=0)):
            return y
        x_prev, x = x, y - gradient / (2 * factors.L)
        y = x + (root - 1) / (root + 1) * (x - x_prev)
    raise WorkError(f"found no solution to count iterations against (κ = {factors.kappa:.3g})")


def coordinate_descent(
    factors: Factorization, b: Array, correlation: Array, tau: float, start: Array, sweeps: int
) -> Array:
    """Sweeps of scikit-learn's coordinate descent, for one right-hand side."""
    from sklearn.linear_model import enet_path

    weight = tau + factors.l2
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # with tol = 0 it always warns that it ran out of sweeps
        _, path, _ = enet_path(
            factors.F,
            np.ascontiguousarray(b),
            l1_ratio=tau / weight if weight else 1.0,
            alphas=np.array([weight / len(b)]),
            precompute=False if factors.wide else factors.gram,
            Xy=None if factors.wide else np.ascontiguousarray(correlation),
            coef_init=start.copy(),
            check_input=False,
            max_iter=sweeps,
            tol=0.0,
        )
    return path[:, 0]


def _active_set(factors: Factorization, correlation: Array, tau: float, start: Array) -> Array:
    """Descend to x* by linear solves with fixed signs, which ill-conditioning does not slow."""
    x, signs = start.copy(), np.sign(start)
    for _ in range(_ACTIVE_SET_STEPS):
        support = np.flatnonzero(signs)
        block, signed = factors.hessian_of(support), correlation[support] - tau * signs[support]
        if factors.m == 0 and support.size and cholesky(block) is None:
            break
        try:
            goal = np.linalg.solve(block, signed)
        except np.linalg.LinAlgError:  # l2 is lost in rounding
            break
        flips = support[goal * signs[support] < 0]
        direction = -x
        direction[support] += goal
        if flips.size and tau > 0:  # go as far as the signs hold, and drop the entry that hit 0
            shares = -x[flips] / direction[flips]
            x += shares.min() * direction
            x[flips[shares.argmin()]] = 0
            signs = np.sign(x)
            continue
        x[support] = goal
        pull = correlation - factors.multiply(x[:, None])[:, 0]
        pull[support] = 0
        entering = np.abs(pull).argmax()
        if abs(pull[entering]) <= tau:
            break
        signs[entering] = np.sign(pull[entering])
    return x
