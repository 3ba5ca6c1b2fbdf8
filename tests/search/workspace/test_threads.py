"""Threads can sweep and tune at once, and no library's warning reaches the user."""

import os
import re
import subprocess
import sys
import warnings
from collections import Counter
from pathlib import Path

import pytest

from search.tuning import tune_solver
from tests.paths import ROOT
from tests.search.runs import finished_count, logged_trials, running_runs
from tracking.writing import writer

PROGRAM = Path(__file__).with_name("threaded_program.py")


def results_of_threads(folder, argument):
    environment = {**os.environ, "PYTHONPATH": str(ROOT)}
    environment.pop("RAY_AUTH_TOKEN", None)  # that of `shared_ray`
    done = subprocess.run(
        [sys.executable, PROGRAM, argument],
        cwd=folder,
        env=environment,
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert done.returncode == 0, done.stderr
    assert not re.search("Warning|MLflow|study created|Retrying", done.stderr), done.stderr
    return Counter(done.stdout.splitlines())


@pytest.mark.slow
@pytest.mark.parametrize("share_a_store", [False, True])
def test_threads_without_ray(tmp_path, share_a_store):
    uri = f"sqlite:///{tmp_path}/mlflow.db" if share_a_store else ""
    assert list(results_of_threads(tmp_path, uri).values()) == [2, 2, 2]
    outs = list(tmp_path.glob("*-[12]"))
    stores = [tmp_path] if share_a_store else outs
    logged = sum(len(logged_trials(store)) for store in stores)
    assert len(outs) == 6 and logged >= sum(map(finished_count, outs)) > 0
    assert not any(map(running_runs, stores))


@pytest.mark.slow
def test_threads_that_each_need_a_local_ray(tmp_path):
    assert list(results_of_threads(tmp_path, "ray").values()) == [2]


def test_a_warning_in_the_thread_that_logs_is_not_shown(tmp_path, monkeypatch, recwarn):
    """Importing MLflow there gives urllib3's warning that it lacks SOCKS."""
    opened = []

    def open_store(*arguments, original=writer.open_store):
        opened.append(warnings.warn("SOCKS support is missing", stacklevel=1))
        return original(*arguments)

    monkeypatch.setattr(writer, "open_store", open_store)
    tune_solver(
        lambda instance, step: step, [0], {"step": [1, 2]}, trials=6, workers=0, out=tmp_path
    )
    assert opened and not [each for each in recwarn if "SOCKS" in str(each.message)]
