"""Folders of LASSO tunings from earlier releases open and resume."""

import json
import shutil
from functools import partial

import pytest
from sklearn.datasets import load_diabetes

import lasso_bench
from certifier import verify
from search.tuning import tune_lasso
from tests.paths import FIXTURES
from tests.search.runs import assert_logged_once, optuna_trials

tune = partial(tune_lasso, workers=0)


def test_a_released_folder_opens_and_resumes(tmp_path):
    out = shutil.copytree(FIXTURES / "tune-1", tmp_path / "out")
    stored = json.loads((out / "tune.json").read_text())
    before = optuna_trials(out)
    assert verify(out / "certificates/tuned.json").rho == stored["rho"]
    F, b = load_diabetes(return_X_y=True)
    same = tune(F, b, 50.0, trials=16, out=out)
    assert len(before) == 16 and optuna_trials(out) == before
    assert same.parameters.nu1 == pytest.approx(stored["nu1"])
    longer = tune(F, b, 50.0, trials=25, out=out)
    after = optuna_trials(out)
    assert len(after) == 25 and all(after[key] == trial for key, trial in before.items())
    assert longer.front[0].iterations <= same.front[0].iterations
    assert_logged_once(out)


def test_a_folder_with_a_penalty_for_each_coordinate_opens(tmp_path, short_baselines):
    out = shutil.copytree(FIXTURES / "tune-2", tmp_path / "out")
    stored = json.loads((out / "tune.json").read_text())["recommended"]
    assert verify(out / "certificates/recommended.json").rho == stored["rho"]
    data = lasso_bench.bundled_data("wine")
    again = tune(data.F, data.B, 1.0, trials=20, out=out).recommended
    assert again["nu1"] == pytest.approx(stored["nu1"]) and len(optuna_trials(out)) == 20
