import numpy as np
import pytest

from lasso_bench import largest_tau, solve
from tests.lasso_bench.solver.problems import optimality


@pytest.mark.parametrize("seed", range(24))
def test_auto_solves_data_of_any_shape_and_scale(seed):
    rng = np.random.default_rng(seed)
    shape, l2 = [(40, 12), (20, 150), (170, 140)][seed % 3], 0.1 * (seed % 4 == 0)
    matrix = (rng.normal(size=shape) + rng.normal(size=(shape[0], 1))) * 10 ** rng.uniform(
        -1, 1, shape[1]
    )
    b = rng.normal(size=(shape[0], 1 + seed % 2))
    tau = largest_tau(matrix, b) * 10 ** rng.uniform(-3, -0.5)
    solution = solve(matrix, b, tau, "auto", l2=l2)
    assert solution.converged and solution.iterations < 2000
    assert optimality(matrix, b, solution.x, tau, l2) < 1e-8
    early = solve(matrix, b, tau, "auto", l2=l2, max_iterations=9)
    assert np.linalg.norm(early.x - solution.x, axis=0).max() <= early.error_bound + 1e-10
