import numpy as np
import pytest

from benchmarks.qp_families import generate
from search.tuning import Qp
from search.tuning.qp import penalties
from search.tuning.qp.comparison import measure_sequence, methods
from search.tuning.qp.estimates import Samples, counts_in_osqp
from search.tuning.qp.goal import Goal
from search.tuning.qp.reference import Solved, solve_accurately
from search.tuning.qp.solver import Setting
from tests.tuning.qp import plain

POINT = dict.fromkeys(penalties.FEATURES, 0.3) | {
    "level": 0,
    "equality": 3,
    "alpha": 1.5,
    "sigma": -3,
}


def test_stepping_gives_the_iterates_of_one_solve_whose_rho_adapts():
    (qp,) = generate("portfolio", 1, assets=40, factors=4)
    defaults = {}, np.ones(len(qp.l))
    (run,) = measure_sequence([qp], Setting(*defaults), Goal(tolerance=1e-7))
    assert plain.solve(qp, *defaults, max_iter=run.iterations, check_termination=0)[2].rho_updates
    for step in (1, 50, 51, run.iterations - 1, run.iterations):
        assert run.residuals[step - 1] == pytest.approx(plain.residual_after(step, qp, *defaults))
    assert run.residuals[-1] <= 1e-7 < run.residuals[:-1].min()


def test_a_warm_start_follows_the_sequence(instances):
    defaults, twice = Setting({}, np.ones(len(instances[0].l))), [instances[0]] * 2
    cold, warm = (measure_sequence(twice, defaults, Goal(start=s)) for s in ("cold", "warm"))
    assert cold[0].iterations == cold[1].iterations == warm[0].iterations > 10
    assert warm[1].iterations <= 3


@pytest.mark.parametrize("is_warm", [False, True])
def test_the_search_sees_the_counts_of_real_osqp(instances, is_warm):
    solved = [*map(solve_accurately, instances)]
    if is_warm:
        solved = [Solved(s.qp, s.x, s.y, (solved[0].x, solved[0].y)) for s in solved[1:]]
    samples, setting = Samples.of(solved), penalties.study_rows(solved).setting(POINT)
    assert samples.is_batched
    counts = samples.counts(setting, 1e-5, 1000)
    assert counts == pytest.approx(counts_in_osqp(solved, setting, 1e-5, 1000), rel=1e-4)
    if not is_warm:
        exact = [run.iterations for run in measure_sequence(instances, setting, Goal())]
        assert counts.mean() == pytest.approx(np.mean(exact), rel=0.1)


def test_random_probes_estimate_the_curvature_of_large_problems(instances, monkeypatch):
    qp = instances[0]
    qp = Qp.of({**vars(qp), "P": qp.P + qp.A.T @ qp.A})
    R, sigma = np.linspace(1, 9, len(qp.l)), np.full(len(qp.q), 1e-6)
    A = qp.A.toarray()
    truth = np.diag(A @ np.linalg.solve(qp.P.toarray() + A.T * R @ A, A.T))
    assert penalties._compliance(qp, R, sigma) == pytest.approx(truth, rel=1e-3)
    monkeypatch.setattr(penalties, "_EXACT_SIZE", 0)
    assert penalties._compliance(qp, R, sigma) == pytest.approx(truth, rel=0.5)


def test_a_zero_row_that_rounding_violates_is_no_proof_of_infeasibility():
    qp = Qp.of({"P": np.eye(2), "q": [-1, -2], "G": [[1, 1], [0, 0]], "h": [9, -1e-17]})
    fixed = Setting({"rho": 1.0, "scaling": 0, "adaptive_rho": False}, np.ones(2))
    hasty = fixed.changed(check_termination=1, warm_starting=True)
    tuned = methods(fixed, Goal(start="warm"), 1, [qp])["tuned"]
    moved = Qp.of({**vars(qp), "q": [-30, -20]})
    runs = [measure_sequence([moved, qp], each, Goal(start="warm"))[1] for each in (hasty, tuned)]
    assert runs[0].iterations == runs[1].iterations < 100
    assert runs[0].stops_after is None and runs[1].stops_after >= runs[1].iterations
