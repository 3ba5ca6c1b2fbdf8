import re
import shutil
import subprocess

import numpy as np
import osqp
import pytest

from admm_tune import read_qps
from tests.paths import ROOT
from tests.search.tuning.qp.io.small_osqp import HIGH, LOW, A, P, set_up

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
