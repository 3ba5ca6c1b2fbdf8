"""After a call, the caller's process is as it was, and standard output holds nothing of ours."""

import gc
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from search.cluster.local import LOOPBACK_VARIABLES, private_home
from search.cluster.process_state import shut_down_ray
from search.siblings import ROOT


@pytest.mark.slow
def test_a_program_that_calls_us_in_every_way(tmp_path):
    """The program must not see pytest or CI, where MLflow mutes its telemetry by itself."""
    env = {k: v for k, v in os.environ.items() if not k.startswith(("PYTEST", "CI", "MLFLOW"))}
    env.pop("RAY_AUTH_TOKEN", None)  # that of `shared_ray`
    with tempfile.TemporaryDirectory(prefix="admm-", dir="/tmp") as home:
        done = subprocess.run(
            [sys.executable, ROOT / "tests/search/cluster/calling_program.py"],
            cwd=tmp_path,
            env=env | LOOPBACK_VARIABLES | private_home(Path(home)) | {"PYTHONPATH": str(ROOT)},
            capture_output=True,
            text=True,
            timeout=600,
        )
    assert done.returncode == 0, done.stderr
    assert done.stdout == "without_ray\nwith_their_mlflow\non_a_local_ray\non_their_ray\n"
    for words in ("from Python", "from C", "A worker died", "beside ours", "afterwards"):
        assert words in done.stderr
    assert "INFO mlflow.store" not in done.stderr


def test_no_garbage_is_collected_while_ray_shuts_down(monkeypatch):
    """Freeing a reference of Ray's at that moment, in any thread, ends the process."""
    seen = []
    monkeypatch.setattr("ray.shutdown", lambda: seen.append(gc.isenabled()))
    shut_down_ray()
    assert seen == [False] and gc.isenabled()
