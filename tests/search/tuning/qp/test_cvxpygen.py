"""The recipes of docs/cvxpygen.md, in the code that the real cvxpygen generates and in CVXPY."""

import json
import os
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import cvxpy as cp
import numpy as np
import osqp
import pytest
import scipy.sparse as sp

from search.tuning import from_cvxpy, tune_qp
from tests.search.tuning.qp.controller import F, G

STATES = np.random.default_rng(0).normal(0, 0.5, (30, 2)).cumsum(axis=0)
VALUES = [{"state": state} for state in STATES]
WEIGHTED = [each | {"weight": 1.0 + step % 7} for step, each in enumerate(VALUES)]
ROOT_OF_Q = np.array([[2.0, 1], [0, 1]])
# Settings unlike OSQP's defaults in every key that a tuning may give.
UNUSUAL = {
    "rho": 0.003,
    "sigma": 1e-3,
    "alpha": 1.8,
    "scaling": 0,
    "adaptive_rho": True,
    "adaptive_rho_interval": 10,
    "adaptive_rho_tolerance": 2.0,
    "eps_abs": 1e-6,
    "eps_rel": 1e-5,
    "eps_prim_inf": 1e-7,
    "eps_dual_inf": 1e-7,
    "check_termination": 1,
    "check_dualgap": False,
    "max_iter": 900,
}
# A process of its own, since only one wrapper can be loaded in each.
WRAPPER_SCRIPT = """
import json, pickle
from pathlib import Path
from cvxpygen import cpg

problem, states, settings = pickle.loads(Path("given.pickle").read_bytes())
state = problem.param_dict["state"]
state.value = states[0]
cpg.generate_code(problem, code_dir="controller", solver="OSQP", solver_opts=settings)

from controller import cpg_module

cpg_module.set_solver_default_settings = lambda: None
counts = []
for state.value in states:
    problem.solve(method="CPG")
    assert problem.status == "solved"
    counts.append(problem.solver_stats.num_iters)
Path("counts.json").write_text(json.dumps(counts))
"""


def controller(final_cost=lambda x, state: 0):
    x, u = cp.Variable((2, 7), name="x"), cp.Variable((1, 6), name="u")
    state = cp.Parameter(2, name="state")
    cost = cp.sum_squares(x) + 0.1 * cp.sum_squares(u) + final_cost(x[:, -1], state)
    rules = [x[:, 0] == state, x[:, 1:] == F @ x[:, :-1] + G @ u, u <= 1, u >= -1]
    return cp.Problem(cp.Minimize(cost), rules)


def weight():
    return cp.Parameter(name="weight", nonneg=True)


def assign(problem, values):
    for name, value in values.items():
        problem.param_dict[name].value = np.array(value)


def in_osqp(problem, values, settings, matrices_first=False):
    """The iterations and the costs of one OSQP that solves the instances in turn."""
    qps, solver, counts, costs = from_cvxpy(problem, values), osqp.OSQP(), [], []
    first = qps[0]
    P = sp.triu(first.P, format="csc")
    solver.setup(P, first.q, first.A, first.l, first.u, verbose=False, **settings)
    for qp in qps:
        updates = [{"q": qp.q, "l": qp.l, "u": qp.u}]
        if "weight" in values[0]:
            updates.append({"Px": sp.triu(qp.P, format="csc").data})
        for update in reversed(updates) if matrices_first else updates:
            solver.update(**update)
        info = solver.solve(raise_error=True).info
        counts.append(info.iter)
        costs.append(info.obj_val)
    return counts, costs


def in_new_osqps(settings):
    problem = controller()
    return [in_osqp(problem, [each], settings)[0][0] for each in VALUES]


def in_cvxpy(problem, values, **keywords):
    counts = []
    for each in values:
        assign(problem, each)
        problem.solve(solver="OSQP", **keywords)
        counts.append(problem.solver_stats.num_iters)
    return counts


@pytest.fixture(scope="module")
def tuning():
    return tune_qp(controller(), VALUES, start="warm", trials=60, workers=0)


@pytest.fixture(scope="module")
def cpg():
    if not shutil.which("cc"):
        pytest.skip("needs a C compiler")
    return pytest.importorskip("cvxpygen.cpg", reason="run `make cvxpygen`")


@pytest.fixture
def in_c(cpg, tmp_path):
    """A function that returns the iterations and the costs of cvxpygen's C code.

    Its argument `before` is C that runs before each solve.
    """

    def run(problem, values, settings, before=""):
        assign(problem, values[0])
        cpg.generate_code(problem, str(tmp_path / "code"), "OSQP", settings, wrapper=False)
        folder = tmp_path / "code/c"
        lines = ['#include <stdio.h>\n#include "cpg_workspace.h"\n#include "cpg_solve.h"']
        lines.append("int main(void) {")
        for each in values:
            lines += [f"cpg_update_state({k}, {x:.17g});" for k, x in enumerate(each["state"])]
            if "weight" in each:
                lines.append(f"cpg_update_weight({each['weight']});")
            lines += [before, "cpg_solve();"]
            lines.append('printf("%d %.17g\\n", CPG_Info.iter, CPG_Info.obj_val);')
        (folder / "main.c").write_text("\n".join([*lines, "return 0; }"]))
        includes = ["include", "solver_code", "solver_code/inc/public", "solver_code/inc/private"]
        sources = ["main.c", "src/cpg_solve.c", "src/cpg_workspace.c", "solver_code/workspace.c"]
        sources += folder.glob("solver_code/src/*.c")
        flags = [f"-I{each}" for each in includes]
        subprocess.run(["cc", *flags, *sources, "-lm", "-o", "main"], cwd=folder, check=True)
        counts, costs = np.loadtxt(subprocess.check_output([folder / "main"]).splitlines()).T
        return counts.astype(int).tolist(), costs.tolist()

    return run


@pytest.mark.parametrize("name", ["plain_settings", "fixed_plain_settings"])
def test_the_c_code_has_the_tuned_counts_and_beats_its_defaults(tuning, in_c, name):
    settings = getattr(tuning, name)
    counts, costs = in_c(controller(), VALUES, settings)
    assert counts == in_osqp(controller(), VALUES, settings)[0]
    recorded = tuning.to_dict()[name.removesuffix("_settings")]["mean"]
    assert np.mean([counts[k] for k in tuning.split.held_out]) == pytest.approx(recorded, rel=0.05)

    tolerance = tuning.options.tolerance
    defaults = {"eps_abs": tolerance, "eps_rel": tolerance}
    default_counts, default_costs = in_c(controller(), VALUES, defaults)
    assert sum(counts) < sum(default_counts)
    assert costs == pytest.approx(default_costs, rel=1e-3, abs=1e-4)


@pytest.mark.slow
def test_the_python_wrapper_has_the_tuned_counts(tuning, cpg, tmp_path):
    if not (shutil.which("cmake") and shutil.which("c++")):
        pytest.skip("needs CMake and a C++ compiler")
    given = (controller(), STATES, dict(tuning.plain_settings))
    Path(tmp_path, "given.pickle").write_bytes(pickle.dumps(given))
    offline = {"PIP_NO_INDEX": "1", "PIP_DISABLE_PIP_VERSION_CHECK": "1"}
    command = [sys.executable, "-c", WRAPPER_SCRIPT]
    subprocess.run(command, cwd=tmp_path, env=os.environ | offline, check=True)
    counts = json.loads(Path(tmp_path, "counts.json").read_text())
    assert counts == in_osqp(controller(), VALUES, tuning.plain_settings)[0]


def test_every_setting_takes_effect_and_the_penalty_adapts(in_c):
    counts, _ = in_c(controller(), VALUES, UNUSUAL)
    assert counts == in_osqp(controller(), VALUES, UNUSUAL)[0]
    fixed_counts, _ = in_c(controller(), VALUES, UNUSUAL | {"adaptive_rho": False})
    assert sum(counts) < sum(fixed_counts) / 4


def test_a_cold_start_is_that_of_a_new_osqp_unless_an_adapted_penalty_is_kept(tuning, in_c):
    cold = {"warm_starting": False}
    fixed = tuning.fixed_plain_settings
    assert in_c(controller(), VALUES, fixed | cold)[0] == in_new_osqps(fixed)

    restart = f"osqp_update_rho(&solver, {UNUSUAL['rho']});"
    assert in_c(controller(), VALUES, UNUSUAL | cold, before=restart)[0] == in_new_osqps(UNUSUAL)
    assert in_c(controller(), VALUES, UNUSUAL | cold)[0] != in_new_osqps(UNUSUAL)


def test_the_reset_that_the_wrapper_calls_loses_the_settings(in_c):
    settings = UNUSUAL | {"scaling": 10}
    counts, _ = in_c(controller(), VALUES, settings, before="cpg_set_solver_default_settings();")
    assert all(count % 25 == 0 for count in counts)
    assert counts != in_osqp(controller(), VALUES, settings)[0]


@pytest.mark.parametrize("is_diagonal", [True, False])
def test_a_changing_cost_matrix_must_be_diagonal(in_c, is_diagonal):
    def final_cost(x, state):
        if is_diagonal:
            return weight() * cp.sum_squares(ROOT_OF_Q @ x)
        return weight() * cp.quad_form(x, ROOT_OF_Q.T @ ROOT_OF_Q)

    counts, costs = in_c(controller(final_cost), WEIGHTED, UNUSUAL)
    values = WEIGHTED if is_diagonal else [each | {"weight": 1.0} for each in WEIGHTED]
    expected_counts, expected_costs = in_osqp(controller(final_cost), values, UNUSUAL)
    assert counts == expected_counts and costs == pytest.approx(expected_costs)


def test_the_order_of_the_updates_matters_if_the_cost_is_scaled(in_c, tmp_path):
    problem = controller(lambda x, state: weight() * cp.sum_squares(x) + 30 * state @ x)
    settings = UNUSUAL | {"scaling": 10}
    counts, _ = in_c(problem, WEIGHTED, settings)
    source = (tmp_path / "code/c/src/cpg_solve.c").read_text()
    matrices_first = source.index("osqp_update_data_mat") < source.index("osqp_update_data_vec")
    assert counts == in_osqp(problem, WEIGHTED, settings, matrices_first)[0]
    assert counts != in_osqp(problem, WEIGHTED, settings, not matrices_first)[0]


def test_cvxpy_has_the_counts_of_a_new_osqp(tuning):
    for settings in (tuning.plain_settings, UNUSUAL):
        assert in_cvxpy(controller(), VALUES, warm_start=False, **settings) == in_new_osqps(
            settings
        )


def test_a_warm_cvxpy_sets_rho_again_and_ignores_a_new_scaling():
    def later_counts(settings):
        problem = controller()
        in_cvxpy(problem, VALUES[:1], warm_start=False, **UNUSUAL)
        return in_cvxpy(problem, VALUES[1:], **settings)

    without_rho = {key: value for key, value in UNUSUAL.items() if key != "rho"}
    counts = later_counts(without_rho)
    library = in_osqp(controller(), VALUES, UNUSUAL)[0][1:]
    assert sum(counts) == pytest.approx(sum(library), rel=0.1)
    assert later_counts(UNUSUAL) != counts
    assert later_counts(without_rho | {"scaling": 10, "sigma": 1, "adaptive_rho": False}) == counts
