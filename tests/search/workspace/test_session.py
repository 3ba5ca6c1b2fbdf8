"""A search goes on while its MLflow server is down, and its log catches up later."""

import os

import pytest

from tests.commands import run_in_process
from tests.search.runs import assert_logged_once, best_rows
from tests.tracking.mlflow_server import MlflowServer


@pytest.mark.slow
def test_the_mlflow_server_is_down_and_catches_up_later(tmp_path, monkeypatch):
    server, out = MlflowServer(tmp_path / "server"), tmp_path / "out"
    uri = server.uri.replace("//", "//me:hunter2@")
    arguments = ("--kappa-range", 20, 50, "--points", 2, "--family", "free", "--trials", 9)
    arguments += ("--out", out, "--config", "quick", "--tracking-mode", "runs", "--workers", 0)
    down = run_in_process("search.run", *arguments, "--stop-after", "search", "--tracking-uri", uri)
    assert "lacks 18 trials" in down.stderr and len(best_rows(out)) == 2
    with server:
        monkeypatch.setenv("MLFLOW_TRACKING_URI", uri)
        monkeypatch.setenv("MLFLOW_TRACKING_TOKEN", "hunter2")
        up = run_in_process("search.run", *arguments)
    assert_logged_once(out, store=server.folder)
    assert not (out / "mlflow.db").exists()
    assert list((server.folder / "artifacts").rglob("report.html"))
    assert "hunter2" not in down.stdout + down.stderr + up.stdout + up.stderr
    for file in filter(os.path.isfile, tmp_path.rglob("*")):
        assert b"hunter2" not in file.read_bytes(), file
