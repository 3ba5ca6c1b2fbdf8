"""Each of OSQP's settings, given to an exported module, is honoured or refused in one line."""

import itertools
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import osqp
import pytest

from search.tuning.qp.reference.solution import solve_accurately
from search.tuning.qp.runtime.backends import Backend, open_solver
from search.tuning.qp.storage import export_qp
from tests.paths import FIXTURES
from tests.search.tuning.qp import plain
from tests.search.tuning.qp.running import needs_compiler

TIGHT = {"eps_abs": 1e-9, "eps_rel": 1e-9}
LOOSE = {"eps_abs": 1e-2, "eps_rel": 1e-2}


@pytest.fixture(scope="module")
def scaled(tuning, load_module):
    module = load_module(tuning.to_python("tuned"))
    assert module.SCALED_ROWS
    return module


@pytest.fixture(scope="module", params=["tuned", "plain", "defaults"])
def module(request, tuning, load_module):
    return load_module(tuning.to_python(request.param))


def given_at_first(module, **settings):
    return module.Solver(**settings)


def given_later(module, **settings):
    solver = module.Solver()
    solver.solve()
    solver.update_settings(**settings)
    return solver


def given_to_the_osqp_inside(module, **settings):
    solver = module.Solver()
    solver.osqp.update_settings(**settings)
    return solver


in_each_way = pytest.mark.parametrize(
    "make", [given_at_first, given_later, given_to_the_osqp_inside]
)


@in_each_way
@pytest.mark.parametrize("name", ["warm", "warm_start", "warm_starting"])
def test_each_name_of_the_start_decides_only_the_start(module, make, name):
    cold = module.Solver().solve().info.iter
    solver = make(module, **{name: False})
    assert [solver.solve().info.iter for _ in range(2)] == [cold, cold]
    solver = make(module, **{name: True, "check_termination": 1})
    solver.solve()
    assert solver.solve().info.iter <= 3


@in_each_way
def test_tolerances_hold_in_the_users_units(module, instances, make):
    usual, tight, loose = module.Solver(), make(module, **TIGHT), make(module, **LOOSE)
    saved = 0
    for qp in instances:
        result = tight.solve(qp.q, qp.l, qp.u)
        assert result.info.status == "solved" and plain.residual(qp, result.x, result.y) <= 1e-9
        result = loose.solve(qp.q, qp.l, qp.u)
        assert result.info.status == "solved" and plain.residual(qp, result.x, result.y) <= 1e-2
        saved += usual.solve(qp.q, qp.l, qp.u).info.iter - result.info.iter
    assert saved > 0


def test_an_absolute_tolerance_alone_bounds_the_reported_residuals(scaled, instances):
    qp, result = instances[0], scaled.Solver(eps_abs=1e-8, eps_rel=0).solve()
    Ax = qp.A @ result.x
    primal = abs(Ax - np.clip(Ax + result.y, qp.l, qp.u)).max()
    dual = abs(qp.P @ result.x + qp.q + qp.A.T @ result.y).max()
    assert result.info.status == "solved" and max(primal, dual) <= 1e-8
    assert [result.info.prim_res, result.info.dual_res] == pytest.approx([primal, dual], abs=1e-13)


@pytest.mark.parametrize("folder", ["qp-1/out", "qp-3"])
def test_a_tuning_of_an_earlier_release_exports_a_module_that_honours_them(folder, load_module):
    module = load_module(export_qp(FIXTURES / folder, "osqp", "tuned"))
    _, q, A, lower, upper = module.first_instance()
    qp = SimpleNamespace(P=module.Solver().P, q=q, A=A, l=lower, u=upper)
    result = module.Solver(**TIGHT).solve()
    assert result.info.status == "solved" and plain.residual(qp, result.x, result.y) <= 1e-9
    assert module.Solver(warm_start=False).solve().info.iter == module.Solver().solve().info.iter


@in_each_way
@pytest.mark.parametrize(
    "settings",
    [{"rho": 0.37}, {"sigma": 0.5}, {"alpha": 0.9}, {"scaling": 4}, {"rho_is_vec": True}],
    ids=str,
)
def test_the_iterates_are_those_of_plain_osqp(module, instances, make, settings):
    settings = settings | {"max_iter": 12, "check_termination": 0}
    result = make(module, **settings).solve()
    x, y, _ = plain.solve(instances[0], module.SETTINGS, module.ROW_SCALE, **settings)
    assert result.info.iter == 12
    np.testing.assert_allclose(np.r_[result.x, result.y], np.r_[x, y], rtol=1e-7, atol=1e-9)


@pytest.mark.parametrize("settings", [{"scaling": 10}, {"rho_is_vec": True}], ids=str)
def test_osqps_own_scaling_beside_a_row_scale_still_ends(scaled, instances, settings):
    solver = scaled.Solver(**settings, max_iter=100_000)
    for qp in instances:
        result = solver.solve(qp.q, qp.l, qp.u)
        assert result.info.status == "solved" and plain.residual(qp, result.x, result.y) <= 1e-5


@pytest.mark.parametrize("interval", [1, 7, 100])
def test_a_solve_ends_at_the_first_test_that_it_passes(scaled, instances, interval):
    solver = scaled.Solver(check_termination=interval, eps_abs=1e-7, eps_rel=1e-7)
    for qp in instances[:3]:
        first = next(
            count
            for count in itertools.count(interval, interval)
            if plain.residual_after(count, qp, scaled.SETTINGS, scaled.ROW_SCALE) <= 1e-7
        )
        assert solver.solve(qp.q, qp.l, qp.u).info.iter == first


def test_the_duality_gap_is_tested_on_request(scaled, instances):
    def gaps(**settings):
        solver = scaled.Solver(check_termination=1, eps_abs=1e-3, eps_rel=0, **settings)
        return [abs(solver.solve(qp.q, qp.l, qp.u).info.duality_gap) for qp in instances]

    assert max(gaps(check_dualgap=True)) <= 1e-3 < max(gaps())


def test_the_time_limit_is_for_the_whole_solve(scaled, monkeypatch):
    clock = SimpleNamespace(perf_counter=itertools.count(step=100).__next__)
    monkeypatch.setattr(scaled, "time", clock)
    result = scaled.Solver(time_limit=1000, check_termination=2, eps_abs=1e-30, eps_rel=0).solve()
    assert result.info.status == "run time limit reached" and result.info.iter == 10
    assert result.info.status_val == osqp.SolverStatus.OSQP_TIME_LIMIT_REACHED


def test_a_time_limit_ends_a_solve_that_is_never_paused(module):
    result = module.Solver(time_limit=1e-9, check_termination=0).solve()
    assert result.info.status == "run time limit reached"


@pytest.mark.parametrize("name", ["polish", "polishing"])
def test_every_solved_answer_is_polished(scaled, instances, name):
    rough, solver = scaled.Solver(), scaled.Solver(**{name: True})
    for qp in instances:
        result = solver.solve(qp.q, qp.l, qp.u)
        assert result.info.status == "solved" and result.info.status_polish == 1
        assert result.info.iter == rough.solve(qp.q, qp.l, qp.u).info.iter
        assert result.x == pytest.approx(solve_accurately(qp).x, abs=1e-8)
    assert scaled.Solver(polishing=True, max_iter=3).solve().info.status_polish == 0


def test_the_tolerance_of_infeasibility_is_the_users(scaled, instances):
    qp = instances[0]
    bounds = {side: np.where(qp.l == qp.u, 300, 1) * getattr(qp, side) for side in "lu"}
    counts = []
    for tolerance in (1e-2, 1e-7):
        result = scaled.Solver(eps_prim_inf=tolerance, max_iter=100_000).solve(**bounds)
        proof = result.prim_inf_cert
        assert "primal infeasible" in result.info.status
        assert abs(qp.A.T @ proof).max() <= tolerance * abs(proof).max()
        counts.append(result.info.iter)
    assert counts[0] < counts[1]


def test_a_verbose_solve_reports_one_status(scaled, capfd):
    result = scaled.Solver(verbose=True, **TIGHT).solve()
    printed = capfd.readouterr().out
    assert printed.count("status:") == 1 and "status: solved" in printed
    assert f"iter {result.info.iter}:" in printed


def test_every_setting_of_osqp_is_known(module):
    defaults = osqp.OSQP().ext.OSQPSettings()
    osqp.OSQP().ext.osqp_set_default_settings(defaults)
    settings = {name: getattr(defaults, name) for name in dir(defaults) if name[0] != "_"}
    solver = module.Solver(**settings | {"adaptive_rho": 0, "verbose": 0}, solver_type="direct")
    assert solver.solve().info.status == "solved"


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"eps_ab": 1e-9}, "no setting 'eps_ab'; did you mean 'eps_abs'"),
        ({"eps_abs": -1}, "eps_abs must be"),
        ({"eps_rel": np.nan}, "eps_rel must be"),
        ({"eps_abs": 0, "eps_rel": 0}, "both be 0"),
        ({"max_iter": 0}, "max_iter must be"),
        ({"max_iter": 2.5}, "max_iter must be"),
        ({"max_iter": None}, "max_iter must be"),
        ({"alpha": 2}, "alpha must be"),
        ({"rho": 1e-9}, "rho must be"),
        ({"warm_start": "False"}, "True or False"),
        ({"warm_start": False, "warm_starting": True}, "twice"),
        ({"solver_type": "indirect"}, "direct solver"),
        ({"adaptive_rho": True}, "--settings plain"),
        ({"scaled_termination": True}, "--settings plain"),
    ],
    ids=str,
)
def test_a_refused_setting_gets_one_line_and_changes_nothing(scaled, settings, cause, capfd):
    solver = scaled.Solver()
    before = solver.solve()
    for call in (scaled.Solver, solver.update_settings):
        with pytest.raises(ValueError, match=cause) as refusal:
            call(**{"sigma": 1.0} | settings)
        assert "\n" not in str(refusal.value)
    np.testing.assert_array_equal(solver.solve().x, before.x)
    assert capfd.readouterr().out == ""


@needs_compiler
@pytest.mark.parametrize(
    "settings",
    [TIGHT, LOOSE, {"rho": 0.37, "sigma": 0.5, "alpha": 0.9}, {"eps_rel": 0, "check_dualgap": 1}],
    ids=str,
)
def test_generated_code_has_the_given_settings(tuning, scaled, instances, settings):
    settings = settings | {"check_termination": 1, "warm_start": False}
    source = tuning.to_python("tuned") + (
        f"\nimport functools\nSolver = functools.partial(Solver, **{settings})\n"
    )
    solver = scaled.Solver(**settings)
    with open_solver(Backend.DOUBLE_C, source, matrices_vary=False) as solve:
        for qp in instances[:3]:
            in_c, in_python = solve(qp), solver.solve(qp.q, qp.l, qp.u)
            assert in_c.status == in_python.info.status_val == 1
            assert in_c.iterations == pytest.approx(in_python.info.iter, abs=1)
            assert plain.residual(qp, in_c.x, in_c.y) <= settings.get("eps_abs", 1e-5)


@pytest.mark.parametrize("settings", [{"polishing": True}, {"time_limit": 0.1}, {"scaling": 10}])
def test_codegen_refuses_what_the_code_would_ignore(scaled, settings, tmp_path):
    with pytest.raises(ValueError, match=next(iter(settings))):
        scaled.Solver(**settings).codegen(tmp_path / "code")
    assert not any(tmp_path.iterdir())


def test_codegen_warns_of_settings_that_were_not_measured(tuning, load_module, tmp_path):
    module = load_module(tuning.to_python("defaults"))
    module.FLOAT_CONFIRMED = True
    with pytest.warns(UserWarning, match="never confirmed in float"):
        module.Solver(**TIGHT).codegen(tmp_path / "float", use_float=True)
    with pytest.warns(UserWarning, match="adapt the penalty"):
        module.Solver(adaptive_rho=True).codegen(tmp_path / "adapting")


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def test_codegen_replaces_its_own_files_only_when_told(scaled, tmp_path):
    folder = Path(scaled.Solver().codegen(tmp_path / "it's new" / "code"))
    (folder / "mine.c").write_text("kept")
    before = contents(folder)
    with pytest.raises(FileExistsError):
        scaled.Solver().codegen(folder)
    scaled.Solver(**TIGHT).codegen(folder, force_rewrite=True)
    after = contents(folder)
    assert after.keys() == before.keys() and after[folder / "mine.c"] == b"kept"
    assert after[folder / "tuned.h"] != before[folder / "tuned.h"]


@pytest.mark.parametrize("with_sources", [True, False])
def test_codegen_on_a_full_disk_leaves_the_old_code(tuning, scaled, tmp_path, with_sources):
    pytest.importorskip("resource")
    (tmp_path / "tuned.py").write_text(tuning.to_python("tuned"))
    folder = Path(scaled.Solver().codegen(tmp_path / "code"))
    before = contents(folder)
    limit = len(before[folder / "workspace.c"]) // 2
    script = (
        "import resource, tuned\n"
        f"resource.setrlimit(resource.RLIMIT_FSIZE, ({limit}, {limit}))\n"
        f"tuned.Solver().codegen('code', force_rewrite=True, include_codegen_src={with_sources})"
    )
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert done.returncode == 1 and contents(folder) == before
