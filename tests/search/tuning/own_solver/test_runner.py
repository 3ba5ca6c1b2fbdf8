"""Runs of a user's function that raise, hang, crash or return no number."""

import math

import optuna

from tests.search.runs import optuna_trials
from tests.search.tuning.own_solver.examples import tune_solver


def test_runs_that_fail_in_every_way_are_failed_trials(shared_ray, tmp_path):
    def fragile(instance, way):
        import os
        import signal
        import sys
        import time

        if way == "hang in compiled code":
            signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGALRM])
        if way.startswith("hang"):
            time.sleep(600)
        ways = {"crash": lambda: os._exit(1), "exit": sys.exit, "raise": lambda: 1 / 0}
        return ways.get(way, lambda: {"nan": math.nan, "fine": 1 / instance}.get(way))()

    ways = ["fine", "nan", "none", "raise", "exit", "hang", "hang in compiled code", "crash"]

    def tune(trials):
        options = {"timeout": 0.5, "attempts": 1, "held_out": [0], "baseline": {"way": "fine"}}
        options["workers"] = None
        return tune_solver(fragile, [1], {"way": ways}, trials=trials, out=tmp_path, **options)

    tune(1)
    journal = optuna.storages.journal.JournalFileBackend(str(tmp_path / "optuna.log"))
    study = optuna.load_study(study_name="tune", storage=optuna.storages.JournalStorage(journal))
    for way in ways[1:]:
        study.enqueue_trial({"way": way})
    tuning = tune(8)
    assert [t.state.name for t in optuna_trials(tmp_path).values()] == ["COMPLETE"] + ["FAIL"] * 7
    assert tuning.failures["crashed its process, or hung for over 0.5 s"] == 2
    for cause in ("returned nan", "returned None", "ZeroDivisionError", "SystemExit", "ran for"):
        assert sum(cause in found for found in tuning.failures) == 1
    assert tuning.cost is None and "1 of 1 runs failed: one raised ZeroDivision" in str(tuning)
