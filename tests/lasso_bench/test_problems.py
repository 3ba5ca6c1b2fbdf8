import numpy as np

from lasso_bench import standardize
from tests.lasso_bench.matrices import BASE


def test_standardize_centres_and_scales():
    F, b = standardize(BASE * [1, 1e200, 1e-200] + [5, 0, 0], BASE[:, 0] + 3)
    np.testing.assert_allclose(F, (BASE - BASE.mean(axis=0)) / BASE.std(axis=0))
    np.testing.assert_allclose(b, BASE[:, 0] - BASE[:, 0].mean())
