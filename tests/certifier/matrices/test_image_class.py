"""The m and L of a function's image under a matrix, against exact rational arithmetic."""

import math
import pickle
from fractions import Fraction

import numpy as np
import pylops
import pytest
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from certifier import (
    InputError,
    certify,
    enclosures,
    image_class,
    matrices,
)
from certifier.enclosures import Ball, quick_bounds
from certifier.matrices import image_class_and_obstacle
from certifier.matrices.obstacles import ObstacleKind
from certifier.matrices.validation import MatrixError
from tests.certifier.rational import eliminated, exact, is_positive_definite


def dual_hessian(P, A, E):
    """Return A H Aᵀ in fractions, where H is the inverse of P on the null space of E."""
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
    alone, obstacle = image_class_and_obstacle(P, A)
    assert alone.m == 0 and 2 <= alone.L < 2 + 1e-6
    assert obstacle.kind is ObstacleKind.NOT_STRONGLY_CONVEX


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
    assert "admm_tune.solve" in found.note


@pytest.mark.parametrize("f", [(0, 1), np.diag([1, 1e-11])])
def test_a_finite_l_without_a_rate_points_to_the_adaptive_solver_too(f):
    found = image_class(f, np.eye(2))
    assert found.L < math.inf and "admm_tune.solve" in found.note


@pytest.mark.parametrize(
    ("arguments", "kind", "cause"),
    [
        (((1, math.inf), np.eye(2)), ObstacleKind.NOT_SMOOTH, "the cost is not smooth"),
        (
            (np.eye(2), np.eye(2), [[1, 1]]),
            ObstacleKind.TOO_MANY_ROWS,
            "the 3 rows of A and the equalities exceed the 2 variables",
        ),
        (
            (np.eye(2), np.ones((2, 2))),
            ObstacleKind.DEPENDENT_ROWS,
            "the rows of A are linearly dependent, to working precision",
        ),
        (
            ((0, 1), np.eye(2)),
            ObstacleKind.NOT_STRONGLY_CONVEX,
            "the cost is not strongly convex, to working precision",
        ),
        (
            (np.diag([1, 1e-11]), np.eye(2)),
            ObstacleKind.KAPPA_TOO_LARGE,
            "κ = 1e+11 is beyond 1e+10",
        ),
    ],
)
def test_the_note_is_made_from_an_obstacle(arguments, kind, cause):
    found, obstacle = image_class_and_obstacle(*arguments)
    assert obstacle.kind is kind
    assert obstacle.cause(function="the cost") == cause
    assert found == image_class(*arguments)
    assert found.note == obstacle.note and found.note.startswith(obstacle.cause())


def test_a_class_with_a_linear_rate_has_no_obstacle():
    found, obstacle = image_class_and_obstacle((1, 9), np.eye(2))
    assert found.linear and obstacle is None


def test_a_refusal_keeps_its_cause_apart_from_its_advice():
    with pytest.raises(MatrixError) as refusal:
        image_class([[1, 1], [0, 1]], np.eye(2))
    for error in (refusal.value, pickle.loads(pickle.dumps(refusal.value))):
        assert (error.cause, error.advice) == ("P is not symmetric", "give both of its triangles")
        assert str(error) == "P is not symmetric; give both of its triangles"


def never_applied(x):
    raise AssertionError("the operator was applied")


class OnlyProducts:
    shape, matvec, rmatvec = (3, 3), never_applied, never_applied


@pytest.mark.parametrize("name", ["f", "A", "equalities"])
@pytest.mark.parametrize("kind", ["scipy", "pylops", "function", "with its adjoint", "own"])
def test_an_operator_is_refused_without_being_applied(name, kind):
    size = 10**6
    operator = {
        "scipy": lambda: LinearOperator((size, size), never_applied, dtype=float),
        "pylops": lambda: pylops.FunctionOperator(never_applied, size),
        "function": lambda: never_applied,
        "with its adjoint": lambda: (never_applied, never_applied),
        "own": OnlyProducts,
    }[kind]()
    with pytest.raises(InputError, match=rf"^{name} is an operator.*admm_tune\.solve.*\Z"):
        image_class(**{"f": (1, 2), "A": np.eye(3), name: operator})


def differences(side):
    """Return the difference operator D of a square image: ‖D‖² = 8 sin²((side − 1) π/(2 side))."""
    line = sparse.eye_array(side - 1, side, k=1) - sparse.eye_array(side - 1, side)
    unit = sparse.eye_array(side)
    return sparse.vstack([sparse.kron(line, unit), sparse.kron(unit, line)])


@pytest.fixture
def no_slow_bound(monkeypatch):
    monkeypatch.delattr(Ball, "floor")


@pytest.fixture
def all_is_large(monkeypatch):
    monkeypatch.setattr(matrices, "MAX_TALL_WORK", 0)
    monkeypatch.setattr(matrices, "MAX_TALL_NONZEROS", 0)


def test_an_image_needs_no_factorisation(no_slow_bound, monkeypatch):
    monkeypatch.delattr(quick_bounds, "definite_factors")
    D, unit = differences(256), sparse.eye_array(256**2)
    largest = 8 * math.sin(255 * math.pi / 512) ** 2
    for f, least in [((1, 1), 1), (3 * unit, 3), (2 * unit + 5 * D.T @ D, 2)]:
        found, obstacle = image_class_and_obstacle(f, D)
        assert 0.9999 < found.m * largest / least < 1
        assert found.L == math.inf and not found.tight
        assert obstacle.kind is ObstacleKind.TOO_MANY_ROWS
    for singular in D.T @ D, sparse.diags_array(np.arange(256**2) % 2.0), 0 * unit:
        assert image_class(singular, D).m == 0


def test_a_blur_needs_one_factorisation(no_slow_bound, monkeypatch):
    calls = []

    def counted(matrix):
        calls.append(matrix)
        return enclosures.definite_factors(matrix)

    monkeypatch.setattr(quick_bounds, "definite_factors", counted)
    line = sparse.diags_array([0.25, 0.5, 0.25], offsets=[-1, 0, 1], shape=(50, 50))
    blur = sparse.kron(line, line)
    found = image_class(blur.T @ blur + 0.01 * sparse.eye_array(2500), differences(50))
    assert 0.95 < found.m * 8 / 0.01 < 1 and len(calls) == 1


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
@pytest.mark.parametrize("condition", [1, 1e4, 1e10])
@pytest.mark.parametrize("seed", range(3))
def test_a_tall_matrix_gives_nearly_the_true_m(seed, condition, form, all_is_large, no_slow_bound):
    rng = np.random.default_rng(seed)
    units, none = 2.0 ** rng.integers(-20, 20, 6), np.empty((0, 6))
    P, A = hessian(rng, 6, condition) * units * units[:, None], rng.normal(size=(9, 6)) * units
    for f, truth in (form(P), P), ((3, 5), 3 * np.eye(6)):
        found = image_class(f, form(A))
        assert found.L == math.inf and not found.tight
        assert_encloses(found, dual_hessian(truth, A, none), 0.004)


@pytest.mark.parametrize("densified", [0, 100])
@pytest.mark.parametrize("condition", [2, 1e6, 1e13, 1e16])
def test_a_wrong_guess_costs_no_proof(condition, densified, all_is_large, monkeypatch):
    monkeypatch.setattr(matrices, "MAX_DENSIFIED_ORDER", densified)
    rng, guess = np.random.default_rng(0), quick_bounds._largest_eigenvalue
    for error in (0.01, 0.9, 0.9969, 0.997, 1, 1.031, 3):
        monkeypatch.setattr(
            quick_bounds, "_largest_eigenvalue", lambda *given, error=error: error * guess(*given)
        )
        P, A = hessian(rng, 5, condition), rng.normal(size=(7, 5))
        m = image_class(sparse.csr_array(P), sparse.csr_array(A)).m
        assert m > 0 or condition > 1e6
        assert m == 0 or is_positive_definite(exact(P) - Fraction(m) * exact(A).T @ exact(A))


@pytest.mark.parametrize("densified", [0, 100])
@pytest.mark.filterwarnings("error")
def test_a_tall_matrix_with_an_odd_hessian(densified, all_is_large, monkeypatch):
    monkeypatch.setattr(matrices, "MAX_DENSIFIED_ORDER", densified)
    A = sparse.csr_array([[1.0, 0], [0, 1], [1, 1]])
    for P in np.zeros((2, 2)), np.ones((2, 2)), np.diag([1, 0]), np.diag([1, 1e-310]):
        assert image_class(sparse.csr_array(P), A).m == 0
    assert 0 <= image_class(sparse.csr_array(np.diag([1, 1e-90])), A).m < 1e-90
    for P in np.diag([1.0, -1]), np.array([[1.0, 2], [2, 1]]), -np.eye(2):
        with pytest.raises(InputError, match="not convex"):
            image_class(sparse.csr_array(P), A)


def test_equalities_that_make_a_matrix_tall_still_count(all_is_large, monkeypatch):
    P, A, E = np.diag([2.0, 0, 1]), np.eye(3), np.array([[1.0, -1, 3]])
    assert image_class(P, A, E).m > 0 and image_class(P, A, E).tight
    monkeypatch.setattr(matrices, "MAX_TIGHT_ENTRIES", 0)
    found = image_class((2, 3), A[:2], np.r_[E, 2 * E])
    assert 1.99 < found.m < 2 and found.L == math.inf and not found.tight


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


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([[1, 1], [0, 1]], np.eye(2)), "both of its triangles"),
        ((np.diag([1, -1]), np.eye(2)), "not convex"),
        ((-np.eye(3), np.eye(3)), "not convex"),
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


@pytest.mark.parametrize("tiny", [1e-60, 1e-100, 1e-155, 1e-160, 1e-200, 1e-310])
@pytest.mark.filterwarnings("error")
def test_an_image_beyond_the_floats_has_no_linear_rate(tiny):
    unit, flat = np.eye(2), np.diag([1, tiny])
    for f, A in [(unit, flat), ((1, 2), flat), (flat, unit), (flat, flat)]:
        seen = image_class(f, A)
        assert 0 <= seen.m <= 1 <= seen.L and not seen.linear
