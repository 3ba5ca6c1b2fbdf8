import re
import shutil
import subprocess

import numpy as np
import osqp
import pytest
import scipy.sparse as sp

from admm_tune import InputError, read_qps, record
from search.tuning.qp.io.instances import as_instances
from tests.paths import ROOT

P, A = np.array([[400.0, 1], [1, 2]]), np.array([[30.0, 1], [1, 0], [0, 0.1]])
LOW, HIGH = np.array([1, 0, -np.inf]), np.array([1, 0.7, 0.7])
MAIN = """
#include "workspace.h"
int main(void) {
  OSQPFloat q[2] = {1, 1}, Ax[4] = {20, 1, 1, 0.1};
  for (int k = 0; k < 3; k++) {
    q[0] = k;
    osqp_update_data_vec(&solver, q, NULL, NULL);
#if OSQP_EMBEDDED_MODE == 2
    if (k == 2) osqp_update_data_mat(&solver, NULL, NULL, 0, Ax, NULL, 4);
#endif
    log_qp(stdout, &solver, k != 1);
    osqp_solve(&solver);
  }
  fputs("q 7 8", stdout);
}
"""


def set_up(solver, **settings):
    data = sp.csc_matrix(P), np.ones(2), sp.csc_matrix(A), LOW, HIGH
    solver.setup(*data, verbose=False, **settings)
    return solver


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


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
@pytest.mark.parametrize(
    ("use_float", "parameters", "scaling"),
    [(False, "matrices", 10), (True, "vectors", 10), (False, "vectors", 0)],
)
def test_the_manuals_c_logs_the_users_own_data(tmp_path, use_float, parameters, scaling):
    page = (ROOT / "docs/qp-instances.md").read_text(encoding="utf-8")
    solver = set_up(osqp.OSQP(), scaling=scaling)
    solver.codegen(tmp_path, parameters, None, force_rewrite=True, use_float=use_float)
    (tmp_path / "main.c").write_text(re.search(r"```c\n(.*?)```", page, re.DOTALL)[1] + MAIN)
    build = "cc -I. -Iinc/public -Iinc/private main.c workspace.c src/*.c -lm && ./a.out > f.log"
    subprocess.run(build, shell=True, check=True, cwd=tmp_path)
    qps, close = read_qps(tmp_path / "f.log"), {"rel": 1e-6 if use_float else 1e-13}
    assert [qp.q[0] for qp in qps] == pytest.approx([0, 1, 2], **close)
    assert qps[1].P.toarray() == pytest.approx(P, **close) and qps[1].l[0] == qps[1].u[0]
    assert qps[1].A.toarray() == pytest.approx(A, **close)
    assert np.r_[qps[2].l, qps[2].u] == pytest.approx(np.r_[LOW, HIGH], **close)
    assert qps[2].A[0, 0] == pytest.approx(20 if parameters == "matrices" else 30, **close)
