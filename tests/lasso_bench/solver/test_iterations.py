import itertools

import numpy as np
import pytest

from lasso_bench import Factorization, admm_steps, solve
from tests.lasso_bench.solver.problems import B, F, optimality


def test_steps_are_the_stated_iteration():
    nu1, nu2, alpha, tau, l2 = 0.7, 0.3, 1.4, 0.2, 0.1
    z = z_prev = u = u_prev = np.zeros((25, 3))
    system = nu1 * (F.T @ F + l2 * np.eye(25)) + np.eye(25)
    for step in itertools.islice(admm_steps(Factorization(F, l2), B, tau, (nu1, nu2, alpha)), 15):
        z_hat, u_hat = z + nu2 * (z - z_prev), u + nu2 * (u - u_prev)
        x = np.linalg.solve(system, z_hat - u_hat + nu1 * F.T @ B)
        y = alpha * x + (1 - alpha) * z_hat + u_hat
        z_prev, u_prev, z = z, u, np.sign(y) * np.maximum(np.abs(y) - nu1 * tau, 0)
        u = y - z
        np.testing.assert_allclose(step, (x, z, u), atol=1e-12)


@pytest.mark.parametrize("rows", [40, 10])
def test_a_step_for_each_coordinate_is_the_stated_iteration(rows):
    nu1, hessian = np.geomspace(0.1, 10, 25)[:, None], F[:rows].T @ F[:rows] + 0.2 * np.eye(25)
    factors, z, u = Factorization(F[:rows], 0.2), 0, 0
    for step in itertools.islice(admm_steps(factors, B[:rows], 0.1, (nu1, 0, 1)), 5):
        x = np.linalg.solve(hessian + np.eye(25) / nu1, F[:rows].T @ B[:rows] + (z - u) / nu1)
        z = np.sign(x + u) * np.maximum(abs(x + u) - 0.1 * nu1, 0)
        u = u + x - z
        np.testing.assert_allclose(step, (x, z, u), atol=1e-12)


def test_the_split_class_solves_the_same_problem_with_the_net_first():
    factors = Factorization(F[:10], 0.5)
    first = next(admm_steps(factors, B[:10], 0.1, "balanced", "split"))
    assert first.z.all() and not first.x.any()
    solution = solve(factors, B[:10], 0.1, "balanced", problem_class="split")
    assert solution.converged and optimality(F[:10], B[:10], solution.x, 0.1, 0.5) < 1e-8
