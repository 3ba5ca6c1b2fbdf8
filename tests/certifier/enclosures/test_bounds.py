"""Bounds on eigenvalues and norms hold in spite of rounding."""

from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse

from certifier.enclosures import Ball, quick_bounds
from tests.certifier.rational import exact, is_positive_definite


def test_the_quick_norm_covers_its_own_rounding():
    rng = np.random.default_rng(0)
    for _ in range(50):
        A = np.outer(rng.uniform(size=7), rng.uniform(size=3))  # for rank 1 the bound is exact
        ceiling = Fraction(quick_bounds.squared_norm_ceiling(sparse.csr_array(A)))
        assert is_positive_definite(ceiling * np.eye(3, dtype=object) - exact(A).T @ exact(A))
        assert ceiling < np.linalg.norm(A, 2) ** 2 * (1 + 1e-12)


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
def test_a_product_that_cancels_is_enclosed(form):
    left, right = np.array([[1e16, 1, -1e16]]), np.ones((3, 1))
    product = Ball.of(form(left)) @ Ball.of(form(right))
    assert product.floor() <= 1 <= product.ceiling()
