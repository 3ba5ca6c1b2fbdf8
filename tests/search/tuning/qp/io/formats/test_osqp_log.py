import gzip
import re
import shutil
import subprocess

import numpy as np
import osqp
import pytest

from admm_tune import InputError, read_qps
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


MATRICES = (
    b"osqp log\nP_data 2 3\nA_data 1 1\nP_indices 0 1\nP_indptr 0 1 2\n"
    b"A_indices 0 0\nA_indptr 0 1 2\n"
)


def steps(*numbers):
    return b"".join(b"q %d -1.5e-3\nl 0\nu 1\nsolve\n" % number for number in numbers)


def read(tmp_path, content, name="flight.log"):
    (tmp_path / name).write_bytes(content)
    return [qp.q[0] for qp in read_qps(tmp_path / name)]


@pytest.mark.parametrize(
    "after",
    [b"", b"\0", b"\0" * 4096, b"\xff" * 512, b"\n"],
    ids=["nothing", "a zero", "zeros", "erased flash", "a newline"],
)
def test_a_log_that_is_cut_anywhere_gives_its_whole_steps(tmp_path, capsys, after):
    last = MATRICES + steps(3)
    for length in range(len(b"osqp log\n") + 1, len(last) - 1):
        assert read(tmp_path, MATRICES + steps(1, 2) + last[:length] + after) == [1, 2]
        assert capsys.readouterr().err.count("cut short") == 1


@pytest.mark.parametrize("zeros", [0, 4096])
def test_a_run_that_was_appended_after_a_cut_is_read(tmp_path, zeros):
    for length in range(len(steps(2)) - 1):
        first_run = MATRICES + steps(1) + steps(2)[:length] + b"\0" * zeros
        assert read(tmp_path, first_run + MATRICES + steps(3, 4)) == [1, 3, 4]


def test_zeros_after_a_whole_step_may_be_of_any_length(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("lasso_bench.readers.text.MAX_LINE", 1000)
    log = MATRICES + steps(1, 2)
    assert read(tmp_path, log) == [1, 2] and not capsys.readouterr().err
    assert read(tmp_path, log[:-1] + b"\0" * 5000, "LOG00.TXT") == [1, 2]
    assert read(tmp_path, gzip.compress(log + b"\0" * 5000), "flight.log.gz") == [1, 2]
    assert capsys.readouterr().err.count("cut short") == 2


def test_steps_after_a_hole_are_left_out_until_the_matrices_are_known(tmp_path, capsys):
    log = MATRICES + steps(1) + b"\0" * 512 + steps(2, 3)[5:] + MATRICES + steps(4)
    assert read(tmp_path, log) == [1, 4] and "less 2 after zero bytes" in capsys.readouterr().err


def test_a_bad_number_in_a_whole_step_is_refused(tmp_path):
    with pytest.raises(InputError, match="line 12"):
        read(tmp_path, MATRICES + steps(1) + steps(2).replace(b"-1.5", b"x"))
