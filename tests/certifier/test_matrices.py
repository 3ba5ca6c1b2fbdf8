"""The class that ADMM sees, against exact rational arithmetic."""

import math
from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse

from certifier import InputError, certify, matrices
from certifier.enclosures import Ball
from certifier.matrices import image_class

exact = np.vectorize(Fraction, otypes=[object])


def eliminated(matrix, pivots):
    """The Schur complement after so many pivots, and the pivots."""
    found = []
    for _ in range(pivots):
        found.append(matrix[0, 0])
        matrix = matrix[1:, 1:] - np.outer(matrix[1:, 0] / matrix[0, 0], matrix[0, 1:])
    return matrix, found


def is_positive_definite(matrix):
    return min(eliminated(matrix, len(matrix))[1]) > 0


def dual_hessian(P, A, E):
    """A H Aᵀ, exactly."""
    P, A, E = map(exact, (P, A, E))
    C = np.vstack([E, A])
    kkt = np.block([[P + E.T @ E, C.T], [C, np.zeros((len(C), len(C)), dtype=object)]])
    return -eliminated(kkt, len(P) + len(E))[0]


def assert_encloses(found, M, slack):
    identity = np.eye(len(M), dtype=object)
    assert is_positive_definite(identity / Fraction(found.m) - M)
    assert not is_positive_definite(identity / Fraction(found.m * (1 + slack)) - M)
    if found.L < math.inf:
        assert is_positive_definite(M - identity / Fraction(found.L))
        assert not is_positive_definite(M - identity / Fraction(found.L / (1 + slack)))


def hessian(rng, size, condition):
    rotation = np.linalg.qr(rng.normal(size=(size, size)))[0]
    P = rotation * np.geomspace(1, condition, size) @ rotation.T
    return (P + P.T) / 2


@pytest.mark.parametrize(("condition", "slack"), [(10, 1e-10), (1e7, 1e-5), (1e12, 0.5)])
@pytest.mark.parametrize("equalities", [0, 2])
@pytest.mark.parametrize("rows", [1, 4, 9])
def test_a_quadratic_is_enclosed_tightly_in_any_units(rows, equalities, condition, slack):
    rng = np.random.default_rng([rows, equalities])
    units = 2.0 ** rng.integers(-20, 20, 6)
    P = hessian(rng, 6, condition) * units * units[:, None]
    A = rng.normal(size=(rows, 6)) * units * np.geomspace(1, 30, rows)[:, None]
    E = rng.normal(size=(equalities, 6)) * units * 1e5
    found = image_class(P, sparse.csc_matrix(A), E)
    assert (found.L < math.inf) == (rows < 9) and found.tight
    assert_encloses(found, dual_hessian(P, A, E), slack)


@pytest.mark.parametrize("gap", [1e-3, 1e-7, 1e-11])
def test_rows_that_are_nearly_dependent(gap):
    rng = np.random.default_rng(0)
    P, A = hessian(rng, 5, 100), rng.normal(size=(3, 5))
    A[2] = A[0] + gap * A[2]
    found = image_class(P, A)
    assert found.L < math.inf and found.linear == (gap > 1e-5)
    assert_encloses(found, dual_hessian(P, A, np.empty((0, 5))), 1e-12 / gap)
    assert certify(nu1=1, nu2=0, alpha=1, f=found.slopes).lower_bound <= 1


def test_a_singular_hessian_that_the_equalities_make_strongly_convex():
    P, A, E = np.diag([2.0, 0, 1]), np.eye(3)[:2], np.array([[1.0, -1, 3]])
    assert_encloses(image_class(P, A, E), dual_hessian(P, A, E), 1e-10)
    assert image_class(P, A, np.r_[E, 2 * E, 0 * E]).m == pytest.approx(image_class(P, A, E).m)
    alone = image_class(P, A)
    assert alone.m == 0 and 2 <= alone.L < 2 + 1e-6 and "not strongly convex" in alone.note


@pytest.mark.parametrize("form", [np.array, sparse.coo_array])
@pytest.mark.parametrize("shape", [(3, 7, 0), (5, 5, 0), (7, 3, 0), (2, 6, 2)])
def test_slopes_are_divided_by_squared_singular_values(shape, form):
    rng = np.random.default_rng(shape)
    A, E = rng.normal(size=shape[:2]), rng.normal(size=(shape[2], shape[1]))
    found = image_class((np.array(2.0), np.float32(64)), form(A), E)
    M = dual_hessian(np.eye(shape[1]), A, E)
    assert_encloses(matrices.ImageClass(found.m / 2, found.L / 64, None), M, 1e-5)
    assert found.linear == (shape[0] <= shape[1])


@pytest.mark.parametrize(
    ("f", "A", "cause"),
    [
        ((1, 9), np.ones((3, 2)), "3 rows of A exceed the 2 variables"),
        ((1, 9), [[1, 2, 3], [-1, -2, -3]], "linearly dependent"),
        (np.eye(3), [[1, 2, 3], [-1, -2, -3]], "linearly dependent"),
        (np.eye(3), [[1, 2, 3], [0, 0, 0]], "linearly dependent"),
        ((1, math.inf), np.eye(2), "not smooth"),
    ],
)
def test_it_says_why_there_is_no_linear_rate(f, A, cause):
    found = image_class(f, A)
    assert found.m > 0 and found.L == found.kappa == math.inf
    assert not found.linear and cause in found.note and "no linear rate" in found.note


def test_a_long_difference_operator_stays_sparse():
    n = 4000
    D = sparse.eye_array(n - 1, n, k=1) - sparse.eye_array(n - 1, n)
    least, largest = (4 * math.sin(k * math.pi / (2 * n)) ** 2 for k in (1, n - 1))
    found = image_class(3 * sparse.eye_array(n), D)
    assert not found.tight and found.linear
    assert 0.9999 < found.m * largest / 3 < 1 < found.L * least / 3 < 1.0001


def test_bounds_taken_apart_hold_too(monkeypatch):
    rng = np.random.default_rng(1)
    P, A, E = hessian(rng, 6, 50), rng.normal(size=(2, 6)), rng.normal(size=(2, 6))
    tight = image_class(P, A, E)
    monkeypatch.setattr(matrices, "MAX_TIGHT_ENTRIES", 0)
    for form in np.array, sparse.csr_array:
        loose = image_class(form(P), form(A), form(E))
        assert 0 < loose.m < tight.m and tight.L < loose.L < math.inf


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
def test_a_product_that_cancels_is_enclosed(form):
    left, right = np.array([[1e16, 1, -1e16]]), np.ones((3, 1))
    product = Ball.of(form(left)) @ Ball.of(form(right))
    assert product.floor() <= 1 <= product.ceiling()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([[1, 1], [0, 1]], np.eye(2)), "both of its triangles"),
        ((np.diag([1, -1]), np.eye(2)), "not convex"),
        ((np.eye(3), np.eye(2)), "P has 3 columns, but A has 2"),
        (((1, 2), [[math.nan]]), "A has a missing"),
        (((1, 2), np.zeros((2, 2))), "A is zero"),
        (((2, 1), np.eye(2)), "m ≤ L"),
        (("P", np.eye(2)), "a pair"),
        (((1, 2), [1, 2]), "A must be a non-empty matrix"),
        (((1, 2), np.eye(2), [[1, 2], [3]]), "equalities must be a matrix"),
    ],
)
def test_bad_input_is_named(arguments, cause):
    with pytest.raises(InputError, match=cause):
        image_class(*arguments)
