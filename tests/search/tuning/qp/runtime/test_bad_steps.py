"""What the exported solvers do on steps that go wrong."""

from dataclasses import replace

import numpy as np
import pytest
from osqp import SolverStatus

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
