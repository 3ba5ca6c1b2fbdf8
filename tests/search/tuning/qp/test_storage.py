"""A folder of format 1, as a user stored it."""

import json
import shutil
import sys

import pytest

from certifier import load_certificate, verify
from search import tune
from search.tuning import check, read_qp
from search.tuning.qp.storage import export_qp
from search.workspace import progress
from tests.paths import FIXTURES
from tests.search.tuning.qp import plain

STORED = FIXTURES / "qp-1"


def test_it_exports_and_verifies(load_module):
    solver = load_module(export_qp(STORED / "out", "osqp")).Solver()
    qp = read_qp(STORED / "instances" / "step3.npz")
    result = solver.solve(q=qp.q)
    assert plain.residual(qp, result.x, result.y) <= 1e-5
    claim = verify(load_certificate(STORED / "out" / "certificates" / "rate.json"))
    assert claim.guarantee == "linear" and claim.iterations == 737


def test_the_command_resumes_it_with_no_new_trial(tmp_path, monkeypatch, capsys):
    out = shutil.copytree(STORED / "out", tmp_path / "out")
    words = [STORED / "instances", "--problem", "qp", "--trials", 28, "--out", out, "--json"]
    monkeypatch.setattr(sys, "argv", ["tune", "--workers", "0", *map(str, words)])
    monkeypatch.setattr(progress, "interrupt_on_signals", lambda: None)
    assert tune.main() == 0
    now, then = json.loads(capsys.readouterr().out), json.loads(export_qp(STORED / "out", "json"))
    assert now["osqp"]["row_scale"] == pytest.approx(then["osqp"]["row_scale"], rel=1e-3)
    assert now["guarantee"] == "sublinear" and now["tuned"]["rate"] < 1
    assert (out / "optuna.log").read_bytes() == (STORED / "out" / "optuna.log").read_bytes()


def test_its_json_has_the_paths_of_where_it_is_now():
    record = json.loads(export_qp(STORED / "out", "json"))
    kinds = [verify(path).guarantee for path in record["tuned"]["certificates"]]
    assert kinds == ["sublinear", "linear"] and record["out"] == str(STORED / "out")


def test_it_is_checked_and_exports_the_defaults(load_module):
    found = check(STORED / "out", STORED / "instances")
    assert found.unsolved == 0 and found.worst < found.to_dict()["defaults"]["worst"]
    assert not load_module(export_qp(STORED / "out", "osqp", "defaults")).TUNED
