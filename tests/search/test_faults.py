"""Each fault is really caused, to a real run on real Ray."""

import json
import os
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import psutil
import pytest

from search.cluster import local as cluster
from tests.commands import refusal, run
from tests.search.runs import (
    assert_logged_once,
    best_rows,
    finished_count,
    hold_busy_worker,
    logged_trials,
    optuna_trials,
    running_runs,
    started,
)
from tests.tracking.mlflow_server import MlflowServer, free_port
from tests.waiting import alive, wait_until

ROOT = Path(__file__).parents[2]
# Small κ needs many solves, so the search lasts long enough to be disturbed.
SWEEP = "--kappa-range 1.5 8 --points 5 --family a-admm or-a-admm --trials 45 --stop-after search"


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    out = tmp_path_factory.mktemp("undisturbed")
    run("search.run", *SWEEP.split(), "--out", out, "--workers", 1)
    return (out / "best.csv").read_text()


def end_a_run_with(number, out):
    goal = finished_count(out) + 15
    with started(*SWEEP.split(), "--out", out) as driver:
        wait_until(lambda: finished_count(out) >= goal, driver)
        family = psutil.Process(driver.pid).children(recursive=True)
        assert any("raylet" in process.name() for process in alive(family))
        (os.killpg if number == signal.SIGINT else os.kill)(driver.pid, number)
        errors = driver.communicate(timeout=120)[1]
    if number != signal.SIGKILL:
        assert driver.returncode == 130 and "Traceback" not in errors, errors
        assert "the same command resumes" in errors
        assert not (out / "mlflow.db").exists() or running_runs(out) == []
    wait_until(lambda: not alive(family), seconds=40)
    assert not (out / "best.csv").exists()


def test_a_sweep_survives_signals_a_second_driver_and_a_killed_worker(tmp_path, undisturbed):
    kept = {}
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGKILL):
        end_a_run_with(number, tmp_path)
        for key, trial in optuna_trials(tmp_path).items():
            if trial.state.is_finished():
                kept.setdefault(key, trial.user_attrs)

    arguments, before = (*SWEEP.split(), "--out", tmp_path), finished_count(tmp_path)
    with started(*arguments, "--workers", 3) as driver:
        assert "Resuming" in driver.stderr.readline()  # so it has claimed the folder
        assert "another run is using" in refusal("search.run", *arguments)
        wait_until(lambda: finished_count(tmp_path) > before, driver)
        wait_until(lambda: hold_busy_worker(psutil.Process(driver.pid)), driver).kill()
        errors = driver.communicate(timeout=300)[1]
    assert driver.returncode == 0 and "Retrying" in errors and "Traceback" not in errors, errors
    assert (tmp_path / "best.csv").read_text() == undisturbed
    trials = optuna_trials(tmp_path)
    assert len(kept) >= 45 and all(trials[key].user_attrs == kept[key] for key in kept)
    assert_logged_once(tmp_path)
    assert "search.seed was 0, and is now 7" in refusal("search.run", *arguments, "--seed", 7)


TROUBLE = """
import ctypes, os, signal, time
from pathlib import Path
import certifier
from certifier import LureSystem
from certifier.finding import solvers

MARKS = Path({marks!r})

def first_time(name, after):
    # Spread over the run: one trial that met every fault would rightly be given up.
    if len(list(MARKS.glob("solved-*"))) < after:
        return False
    try:
        (MARKS / name).touch(exist_ok=False)
    except FileExistsError:
        return False
    return True

def troubled(rows, cones, solve=solvers._clarabel):
    if first_time("crash", 1):
        ctypes.string_at(0)
    if first_time("raise", 5):
        raise MemoryError("the solver ran out")
    if first_time("hang", 9):
        ctypes.PyDLL(None).sleep(3600)  # holds the interpreter's lock, as a stuck solver does
    if first_time("freeze", 13):
        os.kill(os.getpid(), signal.SIGSTOP)
    (MARKS / f"solved-{{time.time_ns()}}").touch()
    return solve(rows, cones)

if os.environ.get("RAY_RAYLET_PID"):  # in workers only
    (MARKS / "code").write_text(certifier.__file__)
    if {trouble}:
        solvers._clarabel = troubled

def descent(kappa, step):
    return LureSystem([[1]], [[-step]], [[1]], [[0]], {{"f": (1, kappa)}})
"""
OWN_FAMILY = """
[search]
kappa_range = [3, 30]
points = 2
trials = 13
prune = false
task_timeout = 2

[families."=own"]
algorithm = "mine.py:descent"
step = { range = [0, 3], kappa_power = -1 }
"""


def own_algorithm(folder, trouble):
    (folder / "mine.py").write_text(TROUBLE.format(marks=str(folder), trouble=trouble))
    (folder / "mine.toml").write_text(OWN_FAMILY)
    return "--config", folder / "mine.toml", "--out", folder / "out"


def test_a_solver_that_crashes_raises_hangs_and_freezes(tmp_path):
    done = run("search.run", *own_algorithm(tmp_path, trouble=True), "--workers", 2)
    assert all((tmp_path / name).exists() for name in ("crash", "raise", "hang", "freeze"))
    assert "LASSO check was skipped" in done.stdout
    rows = best_rows(tmp_path / "out")
    assert list(rows[0]) == [
        "family",
        "kappa",
        "step",
        "rho",
        "lower_bound",
        "trials",
        "certificate",
    ]
    for row in rows:
        kappa = float(row["kappa"])
        assert row["family"] == "'=own"
        assert float(row["rho"]) == pytest.approx((kappa - 1) / (kappa + 1), abs=1e-3)
    assert_logged_once(tmp_path / "out")


def test_the_mlflow_server_is_down_and_catches_up_later(tmp_path):
    server, out = MlflowServer(tmp_path / "server"), tmp_path / "out"
    uri = server.uri.replace("//", "//me:hunter2@")
    arguments = ("--kappa-range", 20, 50, "--points", 2, "--family", "free", "--trials", 9)
    arguments += ("--out", out, "--config", "quick", "--workers", 1)
    down = run("search.run", *arguments, "--stop-after", "search", "--tracking-uri", uri)
    assert "lacks 18 trials" in down.stderr and len(best_rows(out)) == 2
    with server:
        secrets = {"MLFLOW_TRACKING_URI": uri, "MLFLOW_TRACKING_TOKEN": "hunter2"}
        up = run("search.run", *arguments, env={**os.environ, **secrets})
    assert_logged_once(out, store=server.folder)
    assert not (out / "mlflow.db").exists()
    assert list((server.folder / "artifacts").rglob("report.html"))
    assert "hunter2" not in down.stdout + down.stderr + up.stdout + up.stderr
    for file in filter(os.path.isfile, tmp_path.rglob("*")):
        assert b"hunter2" not in file.read_bytes(), file


CLUSTER = """
import psutil
from ray.cluster_utils import Cluster
from tests.search.runs import hold_busy_worker
from tests.waiting import wait_until

small = {"num_cpus": 1, "object_store_memory": 80 * 2**20}
cluster = Cluster(True, head_node_args={**small, "include_dashboard": False})
second = cluster.add_node(**small)
cluster.wait_for_nodes()
print(cluster.address, flush=True)
if input() == "remove":
    # A machine is lost whole, and here in the middle of a task.
    raylet = psutil.Process(second.all_processes["raylet"][0].process.pid)
    wait_until(lambda: hold_busy_worker(raylet))
    for child in raylet.children(recursive=True):
        child.kill()
    cluster.remove_node(second, allow_graceful=False)
    input()
cluster.shutdown()
"""


@pytest.fixture
def two_nodes():
    """A cluster on loopback, its process, and the environment in which to join it."""
    with tempfile.TemporaryDirectory(
        prefix="admm-", dir="/tmp", ignore_cleanup_errors=True
    ) as home:
        env = {**os.environ, **cluster.QUIET, **cluster.LOOPBACK, "RAY_AUTH_TOKEN": "a1" * 32}
        env |= cluster.private_home(Path(home)) | {"RAY_TMPDIR": home}
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        with subprocess.Popen([sys.executable, "-c", CLUSTER], env=env, cwd=ROOT, **pipes) as nodes:
            try:
                yield nodes.stdout.readline().strip(), nodes, env
            finally:
                nodes.communicate("stop\n", timeout=120)


def test_a_cluster_gets_the_code_and_loses_a_node(tmp_path, two_nodes, undisturbed):
    address, nodes, env = two_nodes
    assert address.startswith("127.0.0.1:")
    own = (*own_algorithm(tmp_path, trouble=False), "--stop-after", "search")
    run("search.run", *own, env={**env, "RAY_ADDRESS": address}, cwd=tmp_path)
    assert "py_modules_files" in (tmp_path / "code").read_text()

    out = tmp_path / "lost"
    with started(*SWEEP.split(), "--out", out, "--ray-address", address, env=env) as driver:
        wait_until(lambda: finished_count(out) >= 15, driver)
        print("remove", file=nodes.stdin, flush=True)
        errors = driver.communicate(timeout=400)[1]
    assert driver.returncode == 0 and "Retrying" in errors, errors
    assert (out / "best.csv").read_text() == undisturbed
    assert len(logged_trials(out)) == 450
    assert env["RAY_AUTH_TOKEN"] not in json.dumps([errors, (out / "run.json").read_text()])


def test_a_cluster_that_is_not_there(tmp_path):
    address = f"127.0.0.1:{free_port()}"
    done = run("search.run", "--ray-address", address, "--out", tmp_path, code=1)
    assert f"cannot join the Ray cluster at {address}" in done.stderr
