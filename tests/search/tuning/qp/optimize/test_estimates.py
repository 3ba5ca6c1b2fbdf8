"""The search's quick estimates, against the real quantities."""

from dataclasses import replace

import numpy as np
import pytest

from search.tuning import Qp
from search.tuning.qp.optimize import penalties, row_features
from search.tuning.qp.optimize.surrogate import IterationEstimator
from search.tuning.qp.options import QpOptions
from search.tuning.qp.reference.scales import ProblemScales
from search.tuning.qp.reference.solution import ReferenceSolution, solve_accurately
from search.tuning.qp.settings import SolverConfig, Termination
from tests.search.tuning.qp.running import runs_of

POINT = dict.fromkeys(penalties.FEATURES, 0.3) | {
    "level": 0,
    "equality": 3,
    "alpha": 1.5,
    "sigma": -3,
}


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


def test_random_probes_estimate_the_curvature_of_large_problems(instances, monkeypatch):
    qp = instances[0]
    qp = Qp.of({**vars(qp), "P": qp.P + qp.A.T @ qp.A})
    R, sigma = np.linspace(1, 9, len(qp.l)), np.full(len(qp.q), 1e-6)
    A = qp.A.toarray()
    truth = np.diag(A @ np.linalg.solve(qp.P.toarray() + A.T * R @ A, A.T))
    assert row_features._compliance(qp, R, sigma) == pytest.approx(truth, rel=1e-3)
    monkeypatch.setattr(row_features, "_MAX_EXACT_SIZE", 0)
    assert row_features._compliance(qp, R, sigma) == pytest.approx(truth, rel=0.5)
