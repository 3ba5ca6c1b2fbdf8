"""The command `search.tune` on LASSO data."""

import json
import re

import numpy as np
import pytest
from sklearn.datasets import load_diabetes

import lasso_bench
from certifier import InputError, get_algorithm, verify
from search.tune import main
from tests.commands import refusal
from tests.search.runs import assert_logged_once, optuna_trials


@pytest.fixture
def diabetes(tmp_path):
    load_diabetes(as_frame=True).frame.to_csv(tmp_path / "diabetes.csv", sep=";", decimal=",")
    return tmp_path / "diabetes.csv"


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Return a function that runs `search.tune` in this process and gives what it printed."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("search.workspace.progress.interrupt_on_signals", lambda: None)

    def call(*arguments):
        monkeypatch.setattr("sys.argv", ["search.tune", "--workers", "0", *map(str, arguments)])
        assert main() == 0
        return capsys.readouterr()

    return call


def test_diabetes_from_a_file_and_then_with_more_trials(diabetes, tmp_path, command):
    arguments = (diabetes, "--target", "Target", "--trials")
    first = command(*arguments, 24)
    assert "a tenth of the smallest τ" in first.err and "Peaceman–Rachford" in first.out
    assert "442 rows and 10 columns ('age', 'sex'" in first.err
    result = json.loads(command(*arguments, 33, "--json").out)

    F, b = load_diabetes(return_X_y=True)
    spectrum = np.linalg.eigvalsh(F.T @ F)
    assert (result["rows"], result["columns"], result["names"][2]) == (442, 10, "bmi")
    assert len(result["notes"]) > 2 and all(note in first.err for note in result["notes"])
    assert result["m"] <= spectrum[0] and result["L"] >= spectrum[-1]
    assert result["kappa"] == pytest.approx(spectrum[-1] / spectrum[0])
    assert result["tau"] == pytest.approx(abs(F.T @ b).max() / 10)
    instance = lasso_bench.Instance(F, b, result["tau"])
    presets = [instance.count_admm(name).mean for name in get_algorithm("a-admm").presets]
    assert instance.count_admm(result).mean <= min(filter(None, presets))

    (out,) = (tmp_path / "results-tune").iterdir()
    assert verify(tmp_path / result["certificate"]).rho == result["rho"]
    assert (out / "figures" / "front.png").stat().st_size
    assert_logged_once(out)
    proposers = [trial.user_attrs["proposer"] for trial in optuna_trials(out).values()]
    assert len(proposers) == 33
    assert set(proposers) == {"warm start", "TPESampler", "CmaEsSampler"}


def test_max_rho_is_met(diabetes, command):
    arguments = ("--target", "target", "--standardize", "--max-rho", 0.93, "--trials", 40, "--json")
    result = json.loads(command(diabetes, *arguments, "--out", "out").out)
    assert verify(result["certificate"]).rho <= 0.93
    tuned, _, safest, _ = result["methods"]
    assert tuned["iterations"] < safest["iterations"]


def test_a_bound_below_the_floor_is_refused_with_the_floor(diabetes, tmp_path):
    line = refusal("search.tune", diabetes, "--target", "target", "--max-rho", 0.5, cwd=tmp_path)
    root = np.linalg.cond(load_diabetes().data)
    floor = float(re.search(r"certified is ([\d.]+)", line)[1])
    assert (root - 1) / (root + 1) <= floor <= (root - 1) / (root + 1) + 1e-4
    assert not (tmp_path / "results-tune").exists()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--problem", "qp", "--target", "y"], "--target is for LASSO data"),
        (["--tolerance", 1], "--tolerance is for --problem qp"),
        (["second.csv"], "one file"),
    ],
)
def test_flags_of_the_other_problem_are_refused(command, flags, cause):
    with pytest.raises(InputError, match=cause):
        command("data.csv", *flags)
