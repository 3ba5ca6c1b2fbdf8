"""Signals, killed workers and broken solvers, each really caused in a run on real Ray."""

import os
import signal

import psutil
import pytest

from tests.commands import run, run_in_process
from tests.search.cluster.gated_sweep import GatedSweep
from tests.search.runs import (
    assert_logged_once,
    best_rows,
    finished_count,
    hold_busy_worker,
    optuna_trials,
    running_runs,
    started,
)
from tests.waiting import alive, wait_until


def end_a_run_with(number, sweep, out):
    goal = finished_count(out) + sweep.TRIALS
    sweep.allow(goal // sweep.TRIALS)
    with started(*sweep.arguments, "--out", out, "--workers", 1) as driver:
        wait_until(lambda: finished_count(out) >= goal, driver)
        family = psutil.Process(driver.pid).children(recursive=True)
        assert any("raylet" in process.name() for process in alive(family))
        if number == signal.SIGINT:  # a terminal sends it to the whole process group
            os.killpg(driver.pid, number)
        else:
            os.kill(driver.pid, number)
        errors = driver.communicate(timeout=120)[1]
    if number != signal.SIGKILL:
        assert driver.returncode == 130 and "Traceback" not in errors, errors
        assert "the same command resumes" in errors
        assert not (out / "mlflow.db").exists() or running_runs(out) == []
    wait_until(lambda: not alive(family), seconds=40)
    assert not (out / "best.csv").exists()


def test_a_sweep_survives_signals_a_second_driver_and_a_killed_worker(tmp_path):
    sweep, out, kept = GatedSweep(tmp_path), tmp_path / "out", {}
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGKILL):
        end_a_run_with(number, sweep, out)
        for key, trial in optuna_trials(out).items():
            if trial.state.is_finished():
                kept.setdefault(key, trial.user_attrs)

    arguments = (*sweep.arguments, "--out", out)
    with started(*arguments, "--workers", 2) as driver:
        assert "Resuming" in driver.stderr.readline()  # so it has claimed the folder
        assert "another run is using" in run_in_process("search.run", *arguments, code=2).stderr
        wait_until(lambda: hold_busy_worker(psutil.Process(driver.pid)), driver).kill()
        sweep.allow(sweep.STUDIES)
        errors = driver.communicate(timeout=300)[1]
    assert driver.returncode == 0 and "Retrying" in errors and "Traceback" not in errors, errors
    assert (out / "best.csv").read_text() == sweep.undisturbed()
    trials = optuna_trials(out)
    assert len(kept) >= 45 and all(trials[key].user_attrs == kept[key] for key in kept)
    assert_logged_once(out)
    refused = run_in_process("search.run", *arguments, "--seed", 7, code=2)
    assert "search.seed was 0, and is now 7" in refused.stderr


TROUBLE = """
import ctypes, os, signal, time
from pathlib import Path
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


def test_a_solver_that_crashes_raises_hangs_and_freezes(tmp_path):
    (tmp_path / "mine.py").write_text(TROUBLE.format(marks=str(tmp_path)))
    (tmp_path / "mine.toml").write_text(OWN_FAMILY)
    # Python would take this search.py before ours, and so would Ray's workers.
    (tmp_path / "search.py").write_text("raise SystemExit('the wrong search.py')")
    arguments = ("--config", "mine.toml", "--out", "out", "--workers", 2)
    done = run("admm-tune", "run", *arguments, "--verbose", cwd=tmp_path)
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
