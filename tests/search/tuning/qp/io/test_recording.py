import numpy as np
import osqp
import pytest

from admm_tune import InputError, read_qps, record
from search.tuning.qp.io.instances import as_instances
from tests.search.tuning.qp.io.small_osqp import LOW, P, set_up


def fly(solver):
    q, answers = np.ones(2), []
    for k in range(3):
        q[0] = k
        solver.update(q=q)
        q[0] = 99  # OSQP has taken its copy
        if k == 2:
            solver.update(Ax=np.array([20.0]), Ax_idx=np.array([0]))
        answers.append(solver.solve(raise_error=True).x.copy())
    return answers


@pytest.mark.parametrize("is_set_up", [True, False])
def test_a_recording_has_every_solve_and_changes_none(tmp_path, is_set_up):
    solver = set_up(osqp.OSQP()) if is_set_up else osqp.OSQP()
    with record(solver) as recording:
        answers = fly(solver if is_set_up else set_up(solver))
    solver.solve(raise_error=True)
    assert np.array_equal(answers, fly(set_up(osqp.OSQP())))
    recording.save(tmp_path / "log.npz")
    for qps in (as_instances(recording), read_qps(tmp_path / "log.npz")):
        assert [(qp.q[0], qp.A[0, 0]) for qp in qps] == [(0, 30), (1, 30), (2, 20)]
        assert (qps[2].P.toarray() == P).all() and (qps[2].l == LOW).all() and qps[0].A is qps[1].A


def test_there_must_be_a_solver_and_a_solve():
    with pytest.raises(InputError, match="not a dict"):
        record({})
    with pytest.raises(InputError, match="no solve"):
        as_instances(record(osqp.OSQP()))
