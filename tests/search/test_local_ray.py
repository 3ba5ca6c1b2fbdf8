"""A Ray that dies, does not start, or loses a node that had nothing to do."""

import errno
import gc
import ntpath
import os
import sys
import time

import psutil
import pytest
import ray
from ray.core.generated.common_pb2 import NodeDeathInfo

from certifier.support.files import write_atomically
from search.cluster import local, ray_pool
from search.cluster.process_state import shut_down_ray
from search.studies.journal import Journal
from tests.commands import run
from tests.search.gated_sweep import GatedSweep
from tests.search.runs import finished_count, optuna_trials, started
from tests.waiting import alive, wait_until


@pytest.mark.slow
@pytest.mark.parametrize("service", ["raylet", "gcs_server"])
def test_its_death_ends_the_run_with_an_error_line(service, tmp_path):
    sweep, out = GatedSweep(tmp_path), tmp_path / "out"
    sweep.allow(1)
    with started(*sweep.arguments, "--out", out, "--workers", 1) as driver:
        wait_until(lambda: finished_count(out) >= sweep.TRIALS, driver)
        family = psutil.Process(driver.pid).children(recursive=True)
        next(process for process in family if process.name() == service).kill()
        errors = driver.communicate(timeout=300)[1]
    assert driver.returncode == 1 and f"\nerror: Ray's {service} on this" in errors, errors
    assert all(trial.state.name != "FAIL" for trial in optuna_trials(out).values())
    wait_until(lambda: not alive(family), seconds=40)


@pytest.mark.slow
def test_a_start_that_times_out_is_one_line(tmp_path):
    (tmp_path / "slow.py").write_text(
        "import ray, runpy\n"
        "def init(**options): raise Exception('The current node timed out during startup.')\n"
        "ray.init = init\n"
        "runpy.run_module('search.run', run_name='__main__')"
    )
    errors = run("slow", "--config", "quick", cwd=tmp_path, code=1).stderr
    assert errors.splitlines()[-1].startswith("error: Ray did not start on this machine (The")


@pytest.mark.parametrize(
    ("reason", "is_loss"),
    [(NodeDeathInfo.AUTOSCALER_DRAIN_IDLE, False), (NodeDeathInfo.UNEXPECTED_TERMINATION, True)],
)
def test_only_a_node_that_was_not_idle_costs_a_retry(shared_ray, monkeypatch, reason, is_loss):
    real, notices = ray.nodes(), []
    other = {**real[0], "NodeID": "other", "Resources": {}}
    listings = iter([[*real, other]] * 3)
    gone = [*real, {**other, "Alive": False, "DeathReason": reason}]
    monkeypatch.setattr(ray, "nodes", lambda: next(listings, gone))
    monkeypatch.setattr(ray_pool, "_COUNT_SECONDS", 0.2)
    pool = ray_pool.RayPool(notify=notices.append, borrowed=False)
    assert pool.map(time.sleep, [2.5]) == [None]
    assert any("Retrying" in notice for notice in notices) == is_loss


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere Ray's own agent runs")
def test_no_dashboard_agent_delays_the_workers(shared_ray):
    assert ray.__version__.startswith(local._KNOWN_RAY), "see whether its services still fit"
    (raylet,) = (p for p in psutil.Process().children() if p.name() == "raylet")
    commands = [" ".join(process.cmdline()) for process in raylet.children()]
    assert sum("open(0, 'rb').read()" in command for command in commands) == 1
    assert not any("DashboardAgent" in command for command in commands)
    assert ray.nodes()[0]["MetricsAgentPort"] == -1


def test_the_private_home_holds_on_windows_too(tmp_path, monkeypatch):
    for name, value in local.private_home(tmp_path).items():
        monkeypatch.setenv(name, value)
    assert os.path.isfile(ntpath.expanduser("~/ray_bootstrap_config.yaml"))  # noqa: PTH113


def test_a_full_disk_names_the_file(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    journal = Journal(tmp_path / "optuna.log")
    journal.open_study("a", 1)
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"No space left.*optuna\.log"):
        journal.commit()
    with pytest.raises(OSError, match=r"No space left.*best\.csv'"):
        write_atomically(tmp_path / "best.csv", "kappa")


def test_no_garbage_is_collected_while_ray_shuts_down(monkeypatch):
    """Freeing a reference of Ray's at that moment, in any thread, ends the process."""
    seen = []
    monkeypatch.setattr("ray.shutdown", lambda: seen.append(gc.isenabled()))
    shut_down_ray()
    assert seen == [False] and gc.isenabled()
