"""The exported module and its generated C, run as a user runs them."""

import json
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp

from admm_tune import record
from certifier import InputError
from search import export
from search.tuning import Qp, from_cvxpy, tune_qp
from search.tuning.qp.reference.solution import solve_accurately
from search.tuning.qp.runtime.backends import Backend, open_solver
from search.tuning.qp.storage import SavedTuning, export_qp
from tests.search.tuning.qp import plain
from tests.search.tuning.qp.running import needs_compiler

MAIN = """
#include <stdio.h>
#include "my_tuned.h"
int main(void) {
  OSQPFloat l[] = {%s}, u[] = {%s}, Ax[] = {%s};
  my_tuned_init();
#if OSQP_EMBEDDED_MODE == 2
  if (my_tuned_update_matrices(OSQP_NULL, Ax)) return 1;
#endif
  if (osqp_update_data_vec(&my_solver, OSQP_NULL, l, u) || osqp_solve(&my_solver)) return 1;
  printf("%%d %%d ", (int)my_solver.info->status_val, (int)my_solver.info->iter);
  for (int i = 0; i < %d; i++) printf("%%.17g ", my_solver.solution->x[i]);
  for (int i = 0; i < %d; i++) printf("%%.17g ", my_solver.solution->y[i]);
  return 0;
}
"""


@pytest.fixture(scope="module")
def module(tuning, load_module):
    return load_module(export_qp(tuning.out, "osqp"))


def test_an_exported_solver_is_recorded_in_the_users_units(tuning, instances, load_module):
    solver = load_module(tuning.to_python("tuned")).Solver()
    with record(solver) as log:
        for qp in instances[:3]:
            solver.solve(qp.q, qp.l, qp.u)
        with pytest.raises(ValueError, match="cross"):  # which is no solve
            solver.solve(l=qp.u + 1)
    np.testing.assert_array_equal(log.arrays["u"], [qp.u for qp in instances[:3]])


def test_the_command_prints_the_module_or_json(tuning, capsys, tmp_path):
    export.main([str(tuning.out), "--format", "osqp"])
    source = capsys.readouterr().out
    assert source == tuning.to_python() and source.isascii()
    export.main([str(tuning.out), "--format", "json"])
    assert json.loads(capsys.readouterr().out) == tuning.to_dict()
    for folder, kind, cause in [(tmp_path, "osqp", "no finished"), (tuning.out, "c", "osqp or")]:
        with pytest.raises(InputError, match=cause):
            export.main([str(folder), "--format", kind])


def test_the_module_solves_in_the_users_units(tuning, module, instances):
    solver = module.Solver()
    for qp, run in zip(instances, tuning.runs["tuned"], strict=True):
        result = solver.solve(qp.q, qp.l, qp.u)
        assert result.info.status == "solved" and plain.residual(qp, result.x, result.y) <= 1e-5
        assert result.info.iter == run.iterations
    changed = replace(qp, P=2 * qp.P)
    result = solver.solve(P=changed.P)
    assert plain.residual(changed, result.x, result.y) <= 1e-5
    assert "infeasible" in solver.solve(l=qp.l + 50, u=qp.u + 50).info.status
    assert module.Solver(max_iter=3).solve().info.status == "maximum iterations reached"
    with pytest.raises(ValueError, match="q has 1 entries"):
        solver.update(q=[1])
    with pytest.raises(ValueError, match="upper triangle"):
        solver.update(P=np.tril(np.ones(qp.P.shape)))


def test_a_warm_start_counts_once_after_a_cold_tuning(module):
    solver = module.Solver()
    cold = solver.solve()
    solver.warm_start(cold.x, cold.y)
    assert solver.solve().info.iter < cold.info.iter / 2
    assert solver.solve().info.iter == cold.info.iter


def test_float_code_that_was_never_confirmed_warns(module, tmp_path):
    with pytest.warns(UserWarning, match="never confirmed in float"):
        folder = Path(
            module.Solver().codegen(tmp_path / "code", use_float=True, extension_name="mine")
        )
    assert all(
        "tuned_init();" in (folder / name).read_text() for name in ("emosqp.c", "bindings.cpp")
    )


def test_a_row_that_osqp_barely_sees_is_still_met(tuning, load_module):
    qp = Qp.of({"P": np.eye(2), "q": [-1, -1], "G": [[1, 0]], "h": [0], "ub": [9, 9]})
    settings = {"rho": 1e4, "scaling": 0, "adaptive_rho": False, "check_termination": 1}
    osqp = {"settings": settings | {"eps_abs": 1e-5, "eps_rel": 1e-5}, "row_scale": [1e-3] * 3}
    x, y, info = plain.solve(qp, **osqp, check_dualgap=False)
    assert info.status == "solved" and plain.residual(qp, x, y) > 1e-4

    osqp["settings"]["check_dualgap"] = False
    record = tuning.to_dict() | {"tuned": {"osqp": osqp}, "blocks": qp.blocks}
    solver = load_module(SavedTuning.from_record(record, qp.arrays).module()).Solver()
    result = solver.solve()
    assert result.info.status == "solved" and plain.residual(qp, result.x, result.y) <= 1e-5
    assert solver.solve(h=[0.5], ub=[9, 0.25]).x == pytest.approx([0.5, 0.25], abs=1e-4)


def test_the_module_solves_a_cvxpy_problem(tuning, load_module):
    x, target = cp.Variable(2), cp.Parameter(2, value=[0, 0])
    budget = cp.sum(x) == 1
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x) - target @ x + 3), [budget, x >= 0])
    (qp,) = from_cvxpy(problem)
    osqp = {"settings": {"scaling": 0, "check_termination": 5}, "row_scale": [5, 2, 3]}
    record = tuning.to_dict() | {"tuned": {"osqp": osqp}}
    target.value = [1, 0]
    value = (
        load_module(SavedTuning.from_record(record, qp.arrays).module())
        .Solver()
        .solve_cvxpy(problem)
    )
    assert [value, *x.value, budget.dual_value] == pytest.approx([2.875, 0.75, 0.25, -0.5], 1e-3)


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
@pytest.mark.parametrize("parameters", ["vectors", "matrices"])
def test_the_generated_c_code_solves_in_the_users_units(
    tuning, module, instances, tmp_path, parameters
):
    qp, folder = instances[1], tmp_path / "code"
    if parameters == "matrices":
        qp = replace(qp, A=1.1 * qp.A)
    module.Solver().codegen(folder, parameters, prefix="my_")
    lists = (", ".join(map(repr, vector.tolist())) for vector in (qp.l, qp.u, qp.A.data))
    (folder / "main.c").write_text(MAIN % (*lists, len(qp.q), len(qp.l)))
    build = "cc main.c my_workspace.c src/*.c -I. -Iinc/public -Iinc/private -lm -o main"
    subprocess.run(build, shell=True, cwd=folder, check=True)
    status, iterations, *numbers = map(float, subprocess.check_output(folder / "main").split())
    x, y = np.split(np.array(numbers), [len(qp.q)])
    assert status == 1 and plain.residual(qp, x, y) <= 1e-5
    same = plain.residual_after(int(iterations), qp, tuning.settings, tuning.row_scale)
    assert plain.residual(qp, x, y) == pytest.approx(same, rel=1e-3)


@needs_compiler
def test_matrix_updates_cover_an_entry_that_the_first_instance_lacks():
    def instance(coupling):
        A = sp.csc_matrix(([1.0, coupling, 1.0], ([0, 0, 1], [0, 1, 1])))
        return Qp.of({"P": [[2, coupling], [coupling, 3]], "q": [-4, -4], "A": A, "u": [1, 1]})

    tuning = tune_qp([*map(instance, (0, 0.3, 0.5, 0.9))], trials=8, workers=0)
    new = instance(0.7)
    for settings in ("tuned", "defaults"):
        with open_solver(Backend.DOUBLE_C, tuning.to_python(settings), matrices_vary=True) as solve:
            assert solve(new).x == pytest.approx(solve_accurately(new).x, abs=1e-3)
