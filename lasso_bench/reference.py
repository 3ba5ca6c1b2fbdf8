"""The solution x* by methods that share nothing with ADMM: coordinate descent and an active set."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from certifier.errors import WorkError
from lasso_bench.factorization import Factorization
from lasso_bench.inputs import MAX_SHORTER_SIDE, Array, as_targets, check_number

_AIM = 1e-10  # relative errors, as the optimality conditions bound them
_ACCEPTABLE = 1e-6
_SWEEPS = (25, 25, 50, 100, 200, 400, 800, 1600, 3200, 6400)
_ACTIVE_SET_STEPS = 200


def reference_solution(factors: Factorization, b: ArrayLike, tau: float) -> Array:
    """x*, one column per right-hand side, each shown to be within 1e-6 ‖x*‖ (usually 1e-10)."""
    tau = check_number("tau", tau)
    targets = as_targets(b, len(factors.F))
    correlation = factors.correlate(targets)
    return np.column_stack(
        [_solve(factors, *pair, tau) for pair in zip(targets.T, correlation.T, strict=True)]
    )


def _solve(factors: Factorization, b: Array, correlation: Array, tau: float) -> Array:
    def within(share: float, x: Array) -> bool:
        bound = factors.error_bound(x[:, None], correlation[:, None], tau)[0]
        return bool(bound <= share * np.linalg.norm(x))

    x = np.zeros_like(correlation)
    # Two ways of summing Fᵀb differ in the last digits, and τ = largest_tau(F, b) must give 0.
    if np.abs(correlation).max() <= tau * (1 + 1e-12):
        return x
    for sweeps in _SWEEPS:
        x = coordinate_descent(factors, b, correlation, tau, x, sweeps)
        if within(_AIM, x):
            return x
        if sweeps > _SWEEPS[0] and np.count_nonzero(x) <= MAX_SHORTER_SIDE:
            x = _active_set(factors, correlation, tau, x)
            if within(_ACCEPTABLE, x):
                return x
    if within(_ACCEPTABLE, x):
        return x
    raise WorkError(
        f"found no solution accurate enough to count iterations against (κ = {factors.kappa:.3g}); "
        "try --standardize, a larger --l2 or another --tau"
    )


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
        block = factors.gram_of(support)
        block[np.diag_indices_from(block)] += factors.l2
        try:
            goal = np.linalg.solve(block, correlation[support] - tau * signs[support])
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
