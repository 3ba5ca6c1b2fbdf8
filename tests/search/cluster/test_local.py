"""A local Ray: its settings, and what happens when it dies or does not start."""

import ntpath
import os
import sys
import tempfile

import psutil
import pytest
import ray

from search.cluster import local
from tests.commands import run
from tests.search.cluster.gated_sweep import GatedSweep
from tests.search.runs import finished_count, optuna_trials, started
from tests.waiting import alive, wait_until


@pytest.mark.slow
@pytest.mark.parametrize("service", ["raylet", "gcs_server"])
def test_the_death_of_a_service_ends_the_run_with_an_error_line(service, tmp_path):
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


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere Ray's own agent runs")
def test_no_dashboard_agent_delays_the_workers(shared_ray):
    assert ray.__version__.startswith(local._KNOWN_RAY_VERSION), (
        "see whether its services still fit"
    )
    (raylet,) = (p for p in psutil.Process().children() if p.name() == "raylet")
    commands = [" ".join(process.cmdline()) for process in raylet.children()]
    assert sum("open(0, 'rb').read()" in command for command in commands) == 1
    assert not any("DashboardAgent" in command for command in commands)
    assert ray.nodes()[0]["MetricsAgentPort"] == -1


def test_the_private_home_holds_on_windows_too(tmp_path, monkeypatch):
    for name, value in local.private_home(tmp_path).items():
        monkeypatch.setenv(name, value)
    assert os.path.isfile(ntpath.expanduser("~/ray_bootstrap_config.yaml"))  # noqa: PTH113


@pytest.mark.parametrize(
    ("platform", "gigabytes", "switches"),
    [
        ("darwin", 3, {"RAY_ENABLE_MAC_LARGE_OBJECT_STORE": "1"}),
        ("darwin", 1, {}),
        ("linux", 3, {}),
    ],
)
def test_the_object_store_holds_the_data_on_any_system(platform, gigabytes, switches):
    size, given = local.object_store_settings(gigabytes * 2**30, platform)
    assert size > gigabytes * 2**30 and given == switches


def test_a_long_temporary_folder_is_replaced_but_not_on_windows(monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", "C:/Users/someone/AppData/Local/Temp")
    assert local.short_temp_folder("win32") == tempfile.tempdir
    assert local.short_temp_folder("darwin") == "/tmp"
    monkeypatch.setattr(tempfile, "tempdir", "/scratch")
    assert local.short_temp_folder("linux") == "/scratch"
