import numpy as np
import pytest

from lasso_bench import Instance, bundled_data, largest_tau
from lasso_bench.problems import DATASETS


@pytest.mark.parametrize("name", DATASETS)
def test_the_reference_solution_is_optimal_on_raw_data(name):
    data = bundled_data(name)
    tau, l2 = largest_tau(data.F, data.B) / 1000, float(name == "digits")
    x = Instance(data.F, data.B, tau, l2=l2).solution
    pull = (data.F.T @ (data.B - data.F @ x) - l2 * x) / tau
    assert np.abs(pull).max() < 1 + 1e-7
    np.testing.assert_allclose(pull[x != 0], np.sign(x[x != 0]), atol=1e-7)
