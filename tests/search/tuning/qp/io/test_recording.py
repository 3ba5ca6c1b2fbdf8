import numpy as np
import osqp
import pytest
import scipy.sparse as sp

from admm_tune import InputError, read_qps, record
from search.tuning.qp.io.instances import as_instances
from search.tuning.qp.reference.solution import solve_accurately
from tests.search.tuning.qp.io.small_osqp import HIGH, LOW, A, P, set_up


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


EXACT = {"eps_abs": 1e-10, "eps_rel": 1e-10, "max_iter": 100_000}


def assert_is_what_osqp_solved(recording, answers):
    qps = as_instances(recording)
    assert len(qps) == len(answers)
    for qp, x in zip(qps, answers, strict=True):
        assert solve_accurately(qp).x == pytest.approx(x, abs=1e-6)


def as_matrix(values):
    return sp.csc_matrix(np.reshape(values, (-1, 1))).todense()


@pytest.mark.parametrize(
    "form",
    [
        lambda values: np.reshape(values, (-1, 1)),
        as_matrix,
        lambda values: np.array(values, np.float32),
    ],
)
def test_a_setup_may_have_columns(form):
    solver = osqp.OSQP()
    with record(solver) as recording:
        data = sp.csc_matrix(P), form([1.0, 1]), sp.csc_matrix(A), form(LOW), form(HIGH)
        solver.setup(*data, verbose=False, **EXACT)
        answers = [solver.solve(raise_error=True).x]
        solver.update(q=form([-30.0, 2]))
        answers.append(solver.solve(True).x)
    assert_is_what_osqp_solved(recording, answers)


NEW_Q = np.array([-30.0, 2])
NEW_PX = np.array([5.0, 1, 900])
UPDATES = {
    "a row": {"q": NEW_Q[None], "u": np.array([[1, 0.01, 0.7]])},
    "matrices": {"q": as_matrix(NEW_Q).T, "Px": as_matrix(NEW_PX)},
    "lists": {"q": [-30, 2], "l": [1, 0.03, -np.inf], "u": None},
    "integers": {"q": NEW_Q.astype(int), "Ax": np.array([2, 1, 1, 1])},
    "a longer q": {"q": np.r_[NEW_Q, 5]},
    "a view with gaps": {"q": np.array([[-30.0, 40], [2, 3]])[:, 0]},
    "a column of positions": {"Px": NEW_PX[1:, None], "Px_idx": np.array([[1], [2]])},
    "None": {"Px": NEW_PX, "Px_idx": None, "Ax": None},
    "crossed bounds, which also stop q": {"q": NEW_Q, "l": HIGH + 1, "u": HIGH},
    "l above the old u": {"q": NEW_Q, "l": HIGH + 1},
    "u below the old l, but a P": {"u": np.array([0.5, 0.7, 0.7]), "Px": NEW_PX},
    "too few of P, but a q": {"q": NEW_Q, "Px": NEW_PX[:2]},
    "too many of P": {"Px": np.r_[NEW_PX, 1]},
    "too few of A, which also stop P": {"Px": NEW_PX, "Ax": np.ones(2)},
    "too many positions": {"Px": np.ones(4), "Px_idx": np.array([0, 1, 2, 2])},
}


@pytest.mark.parametrize("update", UPDATES.values(), ids=UPDATES)
def test_a_recording_has_what_osqp_made_of_an_update(update):
    def drive(solver):
        answers = [solver.solve(raise_error=True).x]
        solver.update(**update)
        return [*answers, solver.solve(raise_error=True).x]

    solver = set_up(osqp.OSQP(), **EXACT)
    with record(solver) as recording:
        answers = drive(solver)
    assert np.array_equal(answers, drive(set_up(osqp.OSQP(), **EXACT)))
    assert_is_what_osqp_solved(recording, answers)


def test_an_update_that_raises_after_it_was_applied_is_recorded():
    solver = set_up(osqp.OSQP(), **EXACT)
    with record(solver) as recording:
        with pytest.raises(IndexError):
            solver.update(Px=np.array([900.0]), Px_idx=np.array([2.0]))
        answers = [solver.solve(raise_error=True).x]
    assert_is_what_osqp_solved(recording, answers)


def test_solves_are_left_out_while_osqps_data_are_unknown(capsys):
    solver = set_up(osqp.OSQP(), **EXACT)
    solver.update(l=HIGH + 1, u=HIGH)
    with record(solver) as recording:
        solver.solve(raise_error=True)
        solver.solve(raise_error=True)
        solver.update(q=NEW_Q[:1], l=LOW, u=HIGH)  # OSQP reads beyond this view's end
        solver.solve(raise_error=True)
        solver.update(q=NEW_Q)
        answers = [solver.solve(raise_error=True).x]
    assert_is_what_osqp_solved(recording, answers)
    assert capsys.readouterr().err.count("leaves solves out") == 2


def test_a_later_setup_may_have_another_pattern_but_no_other_shape(tmp_path):
    solver, answers = osqp.OSQP(), []
    with record(solver) as recording:
        for cost, rows in ((np.diag([4, 2]), A), (P, A[:, ::-1]), (P, A)):
            data = sp.csc_matrix(cost), NEW_Q, sp.csc_matrix(rows), LOW, HIGH
            solver.setup(*data, verbose=False, **EXACT)
            answers.append(solver.solve(raise_error=True).x)
        recording.save(tmp_path / "log.npz")
        assert_is_what_osqp_solved(tmp_path / "log.npz", answers)
        solver.setup(sp.csc_matrix(P), NEW_Q, None, None, None, verbose=False)
        solver.solve(raise_error=True)
    with pytest.raises(InputError, match="3 entries at first, and 0 at solve 4"):
        recording.save(tmp_path / "log.npz")


def test_a_fault_of_the_recording_never_reaches_the_controller(monkeypatch, capsys):
    def out_of_memory():
        raise MemoryError

    solver = set_up(osqp.OSQP())
    with record(solver) as recording:
        solver.solve(raise_error=True)
        monkeypatch.setattr(recording, "note_solve", out_of_memory)
        assert [solver.solve(raise_error=True).info.status for _ in range(2)] == ["solved"] * 2
    assert len(recording) == 1 and capsys.readouterr().err.count("the recording stops") == 1


def test_recordings_may_overlap_and_leave_the_solver_as_it_was():
    solver = set_up(osqp.OSQP())
    before = dict(vars(solver))
    with record(solver) as outer, record(solver) as inner:
        fly(solver)
    assert len(outer) == len(inner) == 3 and vars(solver) == before

    first, second = record(solver), record(solver)
    first.stop()
    fly(set_up(solver))
    assert (len(first), len(second)) == (0, 3)


def test_saving_on_a_full_disk_keeps_the_earlier_log(tmp_path):
    resource = pytest.importorskip("resource")
    solver, path = set_up(osqp.OSQP()), tmp_path / "log.npz"
    with record(solver) as recording:
        fly(solver)
    recording.save(path)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    with pytest.raises(OSError, match=r"log\.npz"):
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, limits[1]))
        try:
            recording.save(path)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert len(read_qps(path)) == 3 and list(tmp_path.iterdir()) == [path]
