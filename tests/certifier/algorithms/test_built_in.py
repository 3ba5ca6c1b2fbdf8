"""The Lur'e systems of the built-in algorithms are sound, and match the real iteration."""

import itertools

import numpy as np
import pytest

import lasso_bench
from certifier.algorithms import BUILT_IN
from certifier.kernel.soundness import checked_system
from tests.certifier.random_cases import WITHOUT_OPERATOR, random_cases


@pytest.mark.parametrize("method", ["lifted", "ozf"])
@pytest.mark.parametrize("algorithm", WITHOUT_OPERATOR)
def test_built_in_systems_pass_the_checks_on_users_systems(algorithm, method):
    for _, kappa, parameters in random_cases(algorithm, 3, seed=7):
        system = BUILT_IN[algorithm].exact_system(kappa, parameters, method)
        assert checked_system(system) == system


@pytest.mark.parametrize("method", ["lifted", "ozf"])
def test_the_lasso_solver_is_the_lure_system(method):
    rng = np.random.default_rng(8)
    F, b, tau = rng.normal(size=(30, 12)), rng.normal(size=(30, 1)), 2.0
    nu1, nu2, alpha = 0.04, 0.35, 1.3
    system = BUILT_IN["a-admm"].exact_system(50, {"nu1": nu1, "nu2": nu2, "alpha": alpha}, method)
    A, B, C, D = (np.array(M, dtype=float) for M in (system.A, system.B, system.C, system.D))
    steps = lasso_bench.admm_steps(lasso_bench.Factorization(F), b, tau, (nu1, nu2, alpha))
    run = [[part[:, 0].copy() for part in step] for step in itertools.islice(steps, 40)]

    def lure_step(xi):
        """Close the loop with LASSO's own subgradients."""
        v, w = {}, np.zeros((2, 12))
        for i, name in enumerate(system.slopes):
            given, step = C[i] @ xi + D[i] @ w, -D[i, i]
            if name == "f":
                v[name] = np.linalg.solve(np.eye(12) + step * F.T @ F, given + step * F.T @ b[:, 0])
            else:
                v[name] = np.sign(given) * np.maximum(abs(given) - step * tau, 0)
            w[i] = (given - v[name]) / step
        return A @ xi + B @ w, v["f"]

    def state(k):
        (_, z, u), (_, z_prev, u_prev) = run[k], run[k - 1]
        known = {"y": z + u, "z": z, "u": u, "z_prev": z_prev, "u_prev": u_prev}
        return np.array([known[name] for name in system.state_names])

    xi = state(1)
    for k in range(2, len(run)):
        xi, x = lure_step(xi)
        np.testing.assert_allclose(xi, state(k), atol=1e-12)
        np.testing.assert_allclose(x, run[k][0], atol=1e-12)
    assert 0 < np.count_nonzero(run[-1][1]) < 12
