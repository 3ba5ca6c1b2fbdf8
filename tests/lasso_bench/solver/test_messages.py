import re

import numpy as np
import pytest

from lasso_bench import Factorization, bundled_data, standardize
from tests.lasso_bench.matrices import BASE

NAMES = ["a", "b", "c", "d"]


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
