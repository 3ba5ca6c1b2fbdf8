import numpy as np
import pytest
from clarabel import SolverStatus

from benchmarks.qp_families import FAMILIES
from search.tuning.qp.problem import Qp
from search.tuning.qp.reference import solution
from search.tuning.qp.reference.interior_point import ClarabelResult
from search.tuning.qp.reference.solution import is_unique, solve_accurately
from tests.search.tuning.qp.reference.programs import EYE, INF, SUM, UNITS, in_units, program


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


@pytest.mark.parametrize(
    "status", [SolverStatus.PrimalInfeasible, SolverStatus.DualInfeasible, SolverStatus.Solved]
)
def test_the_solvers_word_is_not_taken(monkeypatch, status):
    result = ClarabelResult(np.arange(5.0), status)
    monkeypatch.setattr(solution, "solve_with_clarabel", lambda _: result)
    monkeypatch.setattr(solution, "active_set_iterates", lambda *_, **__: [])
    assert not solve_accurately(program(None, [1, 2], SUM, [1, 0, 0], [2, 1, 1])).is_accurate
