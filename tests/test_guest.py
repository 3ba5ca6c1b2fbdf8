"""After a call, the caller's process is as it was, and standard output holds nothing of ours."""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from certifier import InputError
from search.cluster.local import LOOPBACK, private_home
from search.settings.machines import Machines
from search.siblings import ROOT


def test_a_program_that_calls_us_in_every_way(tmp_path):
    """Outside pytest and CI, where MLflow mutes its telemetry by itself."""
    env = {k: v for k, v in os.environ.items() if not k.startswith(("PYTEST", "CI", "MLFLOW"))}
    env.pop("RAY_AUTH_TOKEN", None)  # that of `shared_ray`
    with tempfile.TemporaryDirectory(prefix="admm-", dir="/tmp") as home:
        done = subprocess.run(
            [sys.executable, ROOT / "tests/guest/caller.py"],
            cwd=tmp_path,
            env=env | LOOPBACK | private_home(Path(home)) | {"PYTHONPATH": str(ROOT)},
            capture_output=True,
            text=True,
            timeout=600,
        )
    assert done.returncode == 0, done.stderr
    assert done.stdout == "without_ray\nwith_their_mlflow\non_a_local_ray\non_their_ray\n"
    for words in ("from Python", "from C", "A worker died", "beside ours", "afterwards"):
        assert words in done.stderr
    assert "INFO mlflow.store" not in done.stderr


@pytest.mark.parametrize("workers", [-1, 1.5, True, "2", 10**6])
def test_workers_is_a_whole_number(workers):
    with pytest.raises(InputError, match="workers must be a whole number from 0 to"):
        Machines(workers)


def test_no_workers_means_no_cluster(monkeypatch):
    monkeypatch.setenv("RAY_ADDRESS", "127.0.0.1:9")
    flags = argparse.Namespace(workers=0, ray_address=None, tracking_uri=None)
    assert Machines.from_flags(flags) == Machines(0)
    with pytest.raises(InputError, match="0 workers means no Ray"):
        Machines(0, "127.0.0.1:9")
