"""Starting the main job, and reading what it left."""

import csv
import sqlite3
import subprocess
from contextlib import closing, contextmanager, suppress

import optuna
import psutil
from optuna.storages.journal import JournalFileBackend

from tests.commands import command_line


def best_rows(out):
    with (out / "best.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def optuna_trials(out):
    """Read with Optuna's own backend: the journal is in its format."""
    storage = optuna.storages.JournalStorage(JournalFileBackend(str(out / "optuna.log")))
    return {
        (study.study_name, trial.number): trial
        for study in storage.get_all_studies()
        for trial in storage.get_all_trials(study._study_id)
    }


def query(folder, statement):
    with closing(sqlite3.connect(folder / "mlflow.db", timeout=60)) as database:
        return database.execute(statement).fetchall()


def logged_trials(folder):
    """The study and number of every trial run, repeats included."""
    return sorted(
        query(
            folder,
            "SELECT study.value, CAST(trial.value AS INTEGER) FROM tags study "
            "JOIN tags trial USING (run_uuid) WHERE study.key = 'study' AND trial.key = 'trial'",
        )
    )


def running_runs(folder):
    return query(folder, "SELECT name FROM runs WHERE status = 'RUNNING'")


def recommended_runs(folder):
    marked = "SELECT run_uuid FROM tags WHERE key = 'recommended' AND value = 'true'"
    return sorted(
        name for (name,) in query(folder, f"SELECT name FROM runs WHERE run_uuid IN ({marked})")
    )


def assert_logged_once(out, store=None):
    trials = optuna_trials(out)
    assert all(trial.state.is_finished() for trial in trials.values())
    assert logged_trials(store or out) == sorted(trials)
    assert running_runs(store or out) == []


def finished_count(out):
    journal = out / "optuna.log"
    return journal.read_bytes().count(b'"outcome"') if journal.exists() else 0


def hold_busy_worker(parent):
    """Suspend a worker in the middle of a task, and return it; None if none is in one."""
    for process in parent.children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            if "_run_batch" in process.name():
                process.suspend()
                if "_run_batch" in process.name():
                    return process
                process.resume()


@contextmanager
def started(*arguments, **options):
    """The main job in the background, in a process group of its own as in a terminal."""
    driver = subprocess.Popen(
        command_line("search.run", *arguments),
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        **options,
    )
    try:
        yield driver
    finally:
        driver.kill()
        driver.wait()
