"""Running given settings, in each back end and step by step."""

from dataclasses import replace

import numpy as np
import osqp
import pytest

from benchmarks.qp_families import generate
from search.tuning import Qp
from search.tuning.qp.options import QpOptions
from search.tuning.qp.reference.solution import solve_accurately
from search.tuning.qp.runtime.backends import Backend
from search.tuning.qp.runtime.stepping import residual_curve
from search.tuning.qp.settings import OsqpSettings, SolverConfig, Termination
from tests.search.tuning.qp import plain
from tests.search.tuning.qp.running import family_of, needs_compiler, runs_of


def test_stepping_gives_the_iterates_of_one_solve_whose_rho_adapts():
    (qp,) = generate("portfolio", 1, assets=40, factors=4)
    defaults = {}, np.ones(len(qp.l))
    curve = residual_curve(OsqpSettings(*defaults), solve_accurately(qp), 1.0, 120)
    assert plain.solve(qp, *defaults, max_iter=120, check_termination=0)[2].rho_updates
    for step in (50, 51, 119, 120):
        assert curve[step - 1] == pytest.approx(plain.residual_after(step, qp, *defaults))


def test_a_warm_start_follows_the_sequence(instances):
    stop, twice = Termination(1e-5, interval=1), [instances[0]] * 2
    defaults = SolverConfig(OsqpSettings({"check_termination": 1}, np.ones(len(twice[0].l))), stop)
    cold, warm = (runs_of(defaults, twice, QpOptions(start=start)) for start in ("cold", "warm"))
    assert cold[0].iterations == cold[1].iterations == warm[0].iterations > 10
    assert warm[1].iterations <= 3


@pytest.mark.parametrize(
    "backend", [Backend.MODULE, Backend.PLAIN, pytest.param(Backend.DOUBLE_C, marks=needs_compiler)]
)
def test_a_zero_row_that_rounding_violates_is_no_proof_of_infeasibility(backend):
    qp = Qp.of({"P": np.eye(2), "q": [-1, -2], "G": [[1, 1], [0, 0]], "h": [9, -1e-17]})
    steps, options = [replace(qp, q=np.array([-30.0, -20])), qp], QpOptions(start="warm")
    settings = {"rho": 1.0, "scaling": 0, "adaptive_rho": False, "rho_is_vec": False}
    assert family_of(steps, options).has_noisy_row
    tuned = SolverConfig.tuned(
        OsqpSettings(settings, np.ones(2)), Termination(1e-5, interval=1, first=1), options, True
    )
    assert runs_of(tuned, steps, options, backend)[1].iterations < 100

    solver = osqp.OSQP()  # which shows that the case is a trap
    solver.setup(qp.P, steps[0].q, qp.A, qp.l, qp.u, verbose=False, check_termination=1, **settings)
    first = solver.solve(raise_error=False).info.status
    solver.update(q=qp.q)
    assert "primal infeasible" in (first, solver.solve(raise_error=False).info.status)
