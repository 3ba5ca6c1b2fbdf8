from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse

from certifier import InputError
from lasso_bench import Factorization
from lasso_bench.inputs import check_size


def is_positive_definite(matrix):
    matrix = matrix.copy()
    for k in range(len(matrix)):
        if matrix[k, k] <= 0:
            return False
        matrix[k + 1 :] -= np.outer(matrix[k + 1 :, k] / matrix[k, k], matrix[k])
    return True


@pytest.mark.parametrize("seed", range(30))
def test_m_and_L_enclose_the_spectrum_in_exact_arithmetic(seed):
    generator = np.random.default_rng(seed)
    rows, l2 = [(9, 0.0), (5, 0.0), (9, 1e-3), (3, 0.1)][seed % 4]
    rotation = np.linalg.qr(generator.normal(size=(5, 5)))[0]
    F = generator.normal(size=(rows, 5)) * np.logspace(0, -generator.uniform(0, 4), 5) @ rotation
    factors = Factorization(F, l2)
    exact, identity = np.vectorize(Fraction)(F), np.eye(5, dtype=object)
    hessian = exact.T @ exact + Fraction(l2) * identity
    assert is_positive_definite(hessian - Fraction(factors.m) * identity)
    assert is_positive_definite(Fraction(factors.L) * identity - hessian)
    assert Fraction(factors.kappa) >= Fraction(factors.L) / Fraction(factors.m)
    m, L, _ = map(Fraction, factors.scaled_slopes())
    penalties = np.diag(1 / np.vectorize(Fraction)(0.3 / factors.curvatures)) * Fraction(0.3)
    assert is_positive_definite(hessian - m * penalties) and m > 0
    assert is_positive_definite(L * penalties - hessian)
    squares = np.linalg.svd(F, compute_uv=False) ** 2
    assert squares[0] + l2 == pytest.approx(factors.L, rel=1e-12)
    assert factors.m == pytest.approx(l2 + squares[-1] * (rows >= 5), abs=1e-13 * factors.L)


def test_the_size_limit_applies_before_a_matrix_is_made_dense():
    check_size(50_000, 4_000)
    with pytest.raises(InputError, match="200,000,000 entries"):
        Factorization(scipy.sparse.eye_array(1_000_000))
