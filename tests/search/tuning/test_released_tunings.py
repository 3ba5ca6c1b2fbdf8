"""Tunings of format 3, and the logs and checks of their release. Never regenerate a fixture."""

import json
import runpy
import shutil
import sys

import numpy as np
import pytest

from certifier import verify
from search.tuning import read_qps
from search.tuning.storage import FORMAT
from tests.commands import run_in_process
from tests.paths import FIXTURES
from tests.search.runs import assert_logged_once, optuna_trials
from tests.search.tuning.qp import plain

LASSO, QP, OWN = FIXTURES / "tune-3", FIXTURES / "qp-3", FIXTURES / "own-solver-3"
LOG = FIXTURES / "recordings-1/vectors.npz"
PROSE = {"verdict", "scope", "sides", "notes", "warnings"}  # its wording may change
OF_THE_MACHINE = {"seconds", "further"}  # times, and counts that need a C compiler


def read_json(file):
    return json.loads(file.read_text(encoding="utf-8"))


def assert_keeps(now, then, place="the top"):
    """Each released field is there, with its type and its value. New fields may join them."""
    assert type(now) is type(then), place
    if isinstance(then, dict):
        for name, value in then.items():
            assert name in now, f"{place} lacks {name}"
            if name in PROSE | OF_THE_MACHINE:
                assert type(now[name]) is type(value), f"{place}: {name}"
            else:
                assert_keeps(now[name], value, f"{place}: {name}")
    elif isinstance(then, list):
        assert len(now) == len(then), place
        for position, value in enumerate(then):
            assert_keeps(now[position], value, f"{place}: {position}")
    elif isinstance(then, float):
        assert now == pytest.approx(then, rel=1e-3, abs=1e-9), place
    else:
        assert now == then, place


def assert_resumed_as_it_was(out, released):
    assert (out / "optuna.log").read_bytes() == (released / "optuna.log").read_bytes()
    assert_keeps(
        read_json(out / "tune.json"), read_json(released / "tune.json") | {"format": FORMAT}
    )
    assert_logged_once(out)


def assert_extended(out, released, trials):
    before, after = optuna_trials(released), optuna_trials(out)
    assert len(before) < len(after) == trials
    assert all(after[key] == trial for key, trial in before.items())


@pytest.mark.parametrize("folder", [LASSO / "out", QP, OWN / "out"], ids=["lasso", "qp", "own"])
def test_its_certificates_prove_its_guarantee(folder):
    record = read_json(folder / "tune.json")
    files = {folder / name for name in record["certificates"]}
    assert record["format"] == 3 and files == set(folder.glob("certificates/*"))
    assert {verify(file).guarantee for file in files} == {record["guarantee"]}
    for stated in (record, record.get("recommended")):
        if isinstance(stated, dict) and "certificate" in stated:
            assert verify(folder / stated["certificate"]).rho == stated["rho"]


def test_a_lasso_tuning_resumes_and_takes_more_trials(tmp_path):
    released = LASSO / "out"
    out = shutil.copytree(released, tmp_path / "out")
    flags = LASSO / "data.csv", "--target", "y", "--tau", 5, "--workers", 0, "--out", out
    run_in_process("search.tune", *flags, "--trials", 16)
    assert_resumed_as_it_was(out, released)
    assert (out / "front.csv").read_text().split()[0] == "nu1,nu2,alpha,rho,iterations"
    run_in_process("search.tune", *flags, "--trials", 24)
    assert_extended(out, released, 24)


def test_a_qp_tuning_exports_a_module_that_takes_its_counts(tmp_path):
    record = read_json(QP / "tune.json")
    module = tmp_path / "tuned.py"
    module.write_text(run_in_process("search.export", QP, "--format", "osqp").stdout, "utf-8")
    solver_class = runpy.run_path(module)["Solver"]
    for qp, stored in zip(read_qps(LOG), record["instances"], strict=True):
        result = solver_class().solve(q=qp.q)
        assert plain.residual(qp, result.x, result.y) <= record["tolerance"]
        assert result.info.iter == stored["iterations"]["tuned"]
    exported = json.loads(run_in_process("search.export", QP, "--format", "json").stdout)
    assert exported["osqp"] == record["osqp"]
    assert verify(exported["certificates"][0]).guarantee == "sublinear"


def test_a_qp_tuning_resumes_from_its_recorded_log(tmp_path):
    out = shutil.copytree(QP, tmp_path / "out")
    flags = "--problem", "qp", "--trials", 24, "--workers", 0, "--out", out
    run_in_process("search.tune", LOG, *flags)
    assert_resumed_as_it_was(out, QP)
    assert (out / "report.html").exists()


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="the hash is of Python's bytecode")
def test_an_own_solver_that_calls_our_functions_resumes_by_its_hash(tmp_path, monkeypatch):
    """Ours are hashed by module and name, so one that moves must keep those that it had."""
    released = OWN / "out"
    folder = shutil.copytree(OWN, tmp_path / "moved")
    monkeypatch.chdir(folder)
    monkeypatch.syspath_prepend(folder)
    try:
        runpy.run_path("script.py", run_name="__main__")
        assert_resumed_as_it_was(folder / "out", released)
        runpy.run_path("script.py", {"TRIALS": 6}, "__main__")
    finally:
        sys.modules.pop("lab", None)
    assert_extended(folder / "out", released, 6)


@pytest.mark.parametrize(("name", "flags"), [("draws", ["--independent"]), ("one-infeasible", [])])
def test_check_still_prints_each_released_field(name, flags):
    instances = FIXTURES / f"checks-1/{name}.npz"
    printed = run_in_process("search.check", QP, instances, *flags, "--json").stdout
    assert_keeps(json.loads(printed), read_json(instances.with_suffix(".json")))


def test_a_recorded_log_of_vectors_reads():
    qps = read_qps(LOG)
    (first,) = read_qps(QP / "instance.npz")
    assert len(qps) == 12 and qps[11].q.tolist() == [0.54, 0.21, 0.36]
    assert first.q.tolist() == qps[0].q.tolist() == [0.13, -0.13, 0.64]
    for qp in (first, *qps):
        assert qp.P.toarray().tolist() == [[40, 1, 0], [1, 2, 0.5], [0, 0.5, 0.3]]
        assert qp.A.toarray().tolist() == [[1, 1, 1], [10, 0, 0], [0, 1, 0], [0, 0, 0.1]]
        assert (qp.l.tolist(), qp.u.tolist()) == ([1, 0, 0, -np.inf], [1, 7, 0.7, 0.07])


def test_a_recorded_log_of_changing_matrices_reads():
    qps = read_qps(FIXTURES / "recordings-1/matrices.npz")
    assert len(qps) == 3  # as many as variables, so only `by_rows` tells rows from columns
    for step, qp in enumerate(qps):
        assert qp.P.toarray().tolist() == [[40 + step, 1, 0], [1, 2, 0.5], [0, 0.5, 0.3]]
        assert qp.A.toarray().tolist() == [[1, 1, 1], [10 + step, 0, 0], [0, 1, 0], [0, 0, 0.1]]
        assert (qp.q.tolist(), qp.u.tolist()) == ([step, 1, -1], [1, 7 + step, 0.7, 0.07])
