import re
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse

from certifier import InputError
from lasso_bench import Factorization, bundled_data, standardize
from lasso_bench.inputs import check_size

BASE = np.random.default_rng(0).normal(size=(30, 3))
NAMES = ["a", "b", "c", "d"]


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


@pytest.mark.parametrize(
    ("F", "message"),
    [
        (BASE[:4].T, r"more columns \(4\) than rows \(3\)"),
        (np.c_[BASE, np.zeros(30)], "column 'd' is all zero"),
        (standardize(np.c_[BASE, np.full(30, 0.1)], BASE)[0], "column 'd' .*constant"),
        (np.c_[BASE[:, :2], np.ones(30), np.full(30, 7)], "columns 'c', 'd' are constant"),
        (np.c_[BASE, BASE[:, 1]], "column 'd' repeats column 'b'"),
        (np.c_[BASE, -2.54 * BASE[:, 0]], "column 'd' is a multiple of column 'a'"),
        (np.c_[BASE, BASE[:, 0] + BASE[:, 2]], "columns 'a', 'c', 'd' are linearly dependent"),
    ],
)
def test_m_zero_names_its_cause_and_l2_mends_it(F, message):
    factors = Factorization(F, names=NAMES)
    assert (factors.m, factors.kappa) == (0, np.inf)
    assert re.search(f"{message}.*no linear rate.*--l2", factors.hint)
    assert 0.5 - 1e-12 < Factorization(F, 0.5).m <= 0.5


def test_columns_without_names_are_numbered():
    assert "column 4 repeats column 2" in Factorization(np.c_[BASE, BASE[:, 1]]).hint


def test_scales_that_drown_m_are_not_called_dependence():
    assert re.search(r"lost in rounding.*--standardize", Factorization(BASE * [1, 1, 1e10]).hint)


def test_a_huge_kappa_gets_advice_that_fits():
    assert "--standardize" in Factorization(bundled_data("wine").F).hint
    assert Factorization(bundled_data("wine").standardized().F).hint is None
    assert "centred; try --standardize" in Factorization(BASE + 1000).hint
    assert "--l2" in Factorization(np.c_[BASE[:, :2], BASE[:, 0] + 1e-4 * BASE[:, 2]]).hint


def test_standardize_centres_and_scales():
    F, b = standardize(BASE * [1, 1e200, 1e-200] + [5, 0, 0], BASE[:, 0] + 3)
    np.testing.assert_allclose(F, (BASE - BASE.mean(axis=0)) / BASE.std(axis=0))
    np.testing.assert_allclose(b, BASE[:, 0] - BASE[:, 0].mean())


def test_the_size_limit_applies_before_a_matrix_is_made_dense():
    check_size(50_000, 4_000)
    with pytest.raises(InputError, match="200,000,000 entries"):
        Factorization(scipy.sparse.eye_array(1_000_000))
