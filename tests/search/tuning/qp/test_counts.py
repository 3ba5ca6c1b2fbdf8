from dataclasses import replace

import numpy as np
import osqp
import pytest

from benchmarks.qp_families import generate
from search.tuning import Qp
from search.tuning.qp.optimize import penalties, row_features
from search.tuning.qp.optimize.score import Score
from search.tuning.qp.optimize.surrogate import IterationEstimator
from search.tuning.qp.optimize.training_set import hardest
from search.tuning.qp.options import QpOptions
from search.tuning.qp.reference.scales import ProblemScales
from search.tuning.qp.reference.solution import ReferenceSolution, solve_accurately
from search.tuning.qp.runtime.backends import Backend
from search.tuning.qp.runtime.stepping import residual_curve
from search.tuning.qp.settings import OsqpSettings, SolverConfig, Termination
from tests.search.tuning.qp import plain
from tests.search.tuning.qp.running import family_of, needs_compiler, runs_of

POINT = dict.fromkeys(penalties.FEATURES, 0.3) | {
    "level": 0,
    "equality": 3,
    "alpha": 1.5,
    "sigma": -3,
}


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


@pytest.mark.parametrize("is_warm", [False, True])
def test_the_search_sees_the_counts_of_real_osqp(instances, is_warm):
    solved = [*map(solve_accurately, instances)]
    if is_warm:
        solved = [ReferenceSolution(s.qp, s.x, s.y, (solved[0].x, solved[0].y)) for s in solved[1:]]
    setting = row_features.analyse_rows(solved, ProblemScales.of(solved)).setting(POINT)
    samples, stop = IterationEstimator.of(solved), Termination(1e-5, interval=1, first=1)
    assert samples.is_batched
    counts, in_osqp = (
        samples.estimate(setting, stop, 1000).counts,
        replace(samples, is_batched=False),
    )
    assert counts == pytest.approx(in_osqp.estimate(setting, stop, 1000).counts, rel=0.02)
    assert samples.errors(setting, ProblemScales(), 9) == pytest.approx(
        in_osqp.errors(setting, ProblemScales(), 9)
    )
    if not is_warm:
        runs = runs_of(
            SolverConfig.tuned(setting, stop, QpOptions(), False), instances, QpOptions()
        )
        assert counts.mean() == pytest.approx(np.mean([run.iterations for run in runs]), rel=0.1)


def test_a_low_mean_is_worth_a_higher_worst_count_but_not_a_spike():
    score = Score("mean", np.full(100, 0.01), np.full(100, True), ceiling=500)
    even, easy, spiked = (
        np.r_[np.full(99, usual), worst] for usual, worst in ((20, 90), (2, 270), (1, 1200))
    )
    assert score(easy) < score(even) < score(spiked)
    assert replace(score, objective="worst")(even) < replace(score, objective="worst")(easy)


def test_hard_steps_come_from_different_places():
    costs = dict(enumerate([1, 90, 99, 91, 1, 1, 1, 50, 1, 1, 1, 40]))
    assert hardest(costs, 2) == [2, 7] and hardest(costs, 2, known=[7]) == [2, 11]


def test_random_probes_estimate_the_curvature_of_large_problems(instances, monkeypatch):
    qp = instances[0]
    qp = Qp.of({**vars(qp), "P": qp.P + qp.A.T @ qp.A})
    R, sigma = np.linspace(1, 9, len(qp.l)), np.full(len(qp.q), 1e-6)
    A = qp.A.toarray()
    truth = np.diag(A @ np.linalg.solve(qp.P.toarray() + A.T * R @ A, A.T))
    assert row_features._compliance(qp, R, sigma) == pytest.approx(truth, rel=1e-3)
    monkeypatch.setattr(row_features, "_MAX_EXACT_SIZE", 0)
    assert row_features._compliance(qp, R, sigma) == pytest.approx(truth, rel=0.5)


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
