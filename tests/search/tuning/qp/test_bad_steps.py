"""What the handed-out code does on steps that go wrong, and what `check` says of them."""

from dataclasses import replace

import numpy as np
import pytest
from osqp import SolverStatus

from admm_tune import check, record, tune_qp
from search.tuning import Qp
from search.tuning.qp.check.findings import CheckCaveat, Conclusion
from search.tuning.qp.findings import Caveat
from search.tuning.qp.reference.scales import ProblemScales
from search.tuning.qp.reference.solution import solve_accurately, with_uniqueness
from search.tuning.qp.runtime.backends import Backend, open_solver
from tests.search.tuning.qp.running import needs_compiler


@needs_compiler
@pytest.mark.parametrize("backend", [Backend.DOUBLE_C, Backend.FLOAT_C])
def test_nan_is_never_solved_and_spoils_no_later_step(tuning, instances, backend):
    good = instances[0]
    with open_solver(backend, tuning.to_python("tuned"), False) as solve:
        before = solve(good)
        assert solve(replace(good, q=good.q * np.nan)).status is SolverStatus.OSQP_UNSOLVED
        np.testing.assert_array_equal(solve(good).x, before.x)


@pytest.mark.parametrize("factor", [30, 300])
def test_the_module_finds_an_infeasible_step(tuning, instances, factor):
    good = instances[0]
    sides = (np.where(good.l == good.u, factor * side, side) for side in (good.l, good.u))
    with open_solver(Backend.MODULE, tuning.to_python("tuned"), False) as solve:
        answer = solve(replace(good, l=next(sides), u=next(sides)))
        assert answer.status is SolverStatus.OSQP_PRIMAL_INFEASIBLE and answer.iterations < 1000
        assert solve(good).status is SolverStatus.OSQP_SOLVED


def test_a_variable_in_small_units_is_judged_by_its_own_size():
    units, rng = np.array([1e-3, 1e3]), np.random.default_rng(0)
    box = {"P": np.diag(units**-2), "A": np.eye(2), "l": -units, "u": units}
    solved = [solve_accurately(Qp.of(box | {"q": rng.normal(size=2) / units})) for _ in range(9)]
    sizes, solved = ProblemScales.of(solved), [*map(with_uniqueness, solved)]
    assert sizes.error(solved[0], solved[0].x + np.array([1e-4, 0])) >= 0.099
    assert sizes.error(solved[0], solved[0].x + np.array([0, 1e-4])) < 1e-6


def test_an_exported_solver_is_recorded_in_the_users_units(tuning, instances, load_module):
    solver = load_module(tuning.to_python("tuned")).Solver()
    with record(solver) as log:
        for qp in instances[:3]:
            solver.solve(qp.q, qp.l, qp.u)
    np.testing.assert_array_equal(log.arrays["u"], [qp.u for qp in instances[:3]])


def test_a_check_ends_in_a_conclusion_and_prints_no_void_bound(tuning, instances):
    found = check(tuning, instances, independent=True, settings="tuned")
    assert found.conclusion is Conclusion.HOLD_UP
    assert found.caveats == [CheckCaveat.SAME_AS_TUNED_ON] and "confidence" not in str(found)


def test_a_check_of_a_capped_tuning_is_about_errors(instances):
    capped = tune_qp(instances, cap=8, trials=12, workers=0)
    told = str(check(capped, instances, settings="tuned"))
    assert "Error after 8 iterations" in told and "Largest errors" in told
    assert "unsolved" not in told and Caveat.CAPPED in capped.caveats
