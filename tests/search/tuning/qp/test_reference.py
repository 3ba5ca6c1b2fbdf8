import pickle
from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp

from benchmarks.qp_families import FAMILIES
from certifier import InputError
from search.tuning.qp.problem import Qp
from search.tuning.qp.reference.optimality import Scaled
from search.tuning.qp.reference.solution import (
    NoSolution,
    check_convex,
    is_unique,
    solve_accurately,
)

INF, EYE = np.inf, np.eye(2)
SUM = np.array([[1.0, 1], [1, 0], [0, 1]])
# Factors of the cost, the variables and the rows; a pair is a range, with a factor for each.
UNITS = [(1, 1, 1), (1e-8, 1, 1), (1e8, 1, 1), (1, 1e8, 1), (1, 1e-8, 1e8), (1, (1e-8, 1e8), 1)]
UNITS += [(1e4, (1e4, 1e-4), (1e-8, 1e8))]


def program(P, q, A, low, high):
    return Qp.of({"P": P, "q": q, "A": A, "l": low, "u": high}, "it")


def in_units(qp, units):
    """The same problem, and what its x must be multiplied by."""
    cost, columns, rows = units
    m, n = qp.A.shape
    d, e = (np.geomspace(*np.broadcast_to(f, 2), size) for f, size in [(columns, n), (rows, m)])
    D = sp.diags(d)
    P, A = sp.csc_matrix(cost * D @ qp.P @ D), sp.csc_matrix(sp.diags(e) @ qp.A @ D)
    return replace(qp, P=P, q=cost * d * qp.q, A=A, l=e * qp.l, u=e * qp.u), d


@pytest.mark.parametrize("units", UNITS)
@pytest.mark.parametrize(
    ("data", "x"),
    [
        ((np.diag([1, 3]), [0, 0], SUM, [8e6, 0, 0], [8e6, 7e6, 7e6]), [6e6, 2e6]),
        ((np.diag([1, 4]), [-1e8, -1e8], EYE, [0, 0], [INF, INF]), [1e8, 2.5e7]),
        ((EYE, [2, -3], EYE, [0, -1e9], [1, 1e9]), [0, 3]),
        ((None, [-1, -2], SUM, [-1e12, 0, 0], [3, 1e9, 2]), [1, 2]),
        ((None, [-1, 1], SUM, [-INF, 0, 1], [1e9, INF, 2]), [1e9 - 1, 1]),
        ((EYE, [0, 0], SUM, [-1, 0, 0], [1, 1, 1]), [0, 0]),
        ((np.diag([1, -1e-17]), [-2, 1], SUM, [1, -5, -5], [5, 5, 5]), [3, -2]),
        (([[1, 1e-17], [1e-17, 0]], [-2, 1], SUM, [1, -5, -5], [5, 5, 5]), [3, -2]),
    ],
)
def test_the_solution_is_found_in_any_units(data, x, units):
    qp, d = in_units(program(*data), units)
    solved = solve_accurately(qp)
    assert solved.is_accurate and solved.x * d == pytest.approx(x, rel=1e-7, abs=1e-9)


@pytest.mark.parametrize("name", FAMILIES)
def test_a_family_has_one_answer_in_any_units_and_no_force_on_slack_rows(name):
    plain = Qp.of(FAMILIES[name](np.random.default_rng(0))())
    solved = solve_accurately(plain)
    slack = np.minimum(plain.u - plain.A @ solved.x, plain.A @ solved.x - plain.l)
    assert is_unique(solved) and slack.min() > -1e-9 and not solved.y[slack > 1e-6].any()
    assert abs(plain.P @ solved.x + plain.q + plain.A.T @ solved.y).max() < 1e-8
    for units in UNITS[1:]:
        qp, d = in_units(plain, units)
        assert solve_accurately(qp).x * d == pytest.approx(solved.x, abs=1e-7)


@pytest.mark.parametrize("units", UNITS)
@pytest.mark.parametrize(
    ("data", "kind"),
    [
        ((EYE, [1, 1], SUM, [1, 0, 0], [1, 0.5, 0.499]), "infeasible"),
        ((None, [0, -1], [[1, 0], [1, 0]], [1, -INF], [INF, 0]), "infeasible"),
        ((np.diag([1, 0]), [1, -1e-3], SUM, [0, -1e9, 0], [INF, 1e9, INF]), "unbounded"),
        (([[1, -1], [-1, 1]], [-1, 0], SUM, [1, 0, 0], [INF] * 3), "unbounded"),
    ],
)
def test_no_solution_is_told_in_any_units(data, kind, units):
    with pytest.raises(NoSolution, match=f"^it: {kind}: ") as raised:
        solve_accurately(in_units(program(*data), units)[0])
    assert pickle.loads(pickle.dumps(raised.value)).kind == kind


@pytest.mark.parametrize("units", UNITS[:-1])
def test_a_zero_row_may_miss_its_bound_by_rounding_only(units):
    def solve(bound):
        qp = program(EYE, [-1, -1], [[1, 1], [0, 0]], [-1e9, -INF], [1, bound])
        return solve_accurately(in_units(qp, units)[0])

    assert solve(-1e-17).is_accurate and solve(-1e-17).y[1] == 0
    with pytest.raises(NoSolution, match="infeasible"):
        solve(-1e-3)


@pytest.mark.parametrize("status", ["PrimalInfeasible", "DualInfeasible", "Solved"])
def test_the_solvers_word_is_not_taken(monkeypatch, status):
    monkeypatch.setattr(Scaled, "interior_point", lambda _: (np.arange(5.0), status))
    monkeypatch.setattr(Scaled, "polished", lambda *_: [])
    assert not solve_accurately(program(None, [1, 2], SUM, [1, 0, 0], [2, 1, 1])).is_accurate


@pytest.mark.parametrize("units", UNITS)
@pytest.mark.parametrize(
    ("P", "q", "unique"),
    [(None, [1, 2], True), (None, [1, 1], False), (np.ones((2, 2)), [0, 0], False)],
)
def test_uniqueness_has_no_units(P, q, unique, units):
    qp, _ = in_units(program(P, q, SUM, [1, 0, 0], [2, 3, 3]), units)
    assert is_unique(solve_accurately(qp)) == unique


def test_noise_in_p_neither_settles_x_nor_hides_negative_curvature():
    noisy = program(np.diag([1, 1e-17]), [1, 0], EYE, [-2, -2], [2, 2])
    assert not is_unique(solve_accurately(noisy))
    for units in UNITS[:5]:
        with pytest.raises(InputError, match="not convex"):
            check_convex(in_units(replace(noisy, P=sp.diags([1, -1e-6])), units)[0])
