"""Tuning on a user's LASSO data."""

import json
import math
import re
import shutil
from functools import partial

import numpy as np
import pytest
from sklearn.datasets import load_diabetes

import lasso_bench
from benchmarks.lasso_solver import mixed_units, sparse_signal
from certifier import InputError, get_algorithm, load_certificate, verify
from search.tune import main
from search.tuning import tune_lasso
from search.tuning.lasso.formulations import plain_form
from search.tuning.lasso.pareto import Choice, in_split_class
from search.tuning.lasso.targets import split_sides
from search.tuning.lasso.trial import score
from search.tuning.stage import TrialRecord
from search.workspace.progress import progress_bar
from tests.commands import refusal
from tests.paths import FIXTURES
from tests.search.runs import assert_logged_once, optuna_trials

tune = partial(tune_lasso, workers=0)


@pytest.fixture
def diabetes(tmp_path):
    load_diabetes(as_frame=True).frame.to_csv(tmp_path / "diabetes.csv", sep=";", decimal=",")
    return tmp_path / "diabetes.csv"


def test_the_papers_problem_on_right_hand_sides_it_never_saw():
    data = lasso_bench.synthetic_data(5, targets=11)
    tuning = tune(data.F, data.B[:, 0], tau=1, trials=48)
    assert verify(tuning.certificate).rho == tuning.rho < 1
    assert tuning.certificate.parameters["nu1"] == tuning.parameters.nu1 * tuning.m
    assert lasso_bench.Instance(data.F, data.B[:, 1:], 1).count_admm(tuning.parameters).mean <= 25


@pytest.fixture
def short_baselines(monkeypatch):
    monkeypatch.setattr("search.tuning.lasso.tuner.MAX_ITERATIONS", 1000)


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs `search.tune` in this process, and returns what it printed."""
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
    assert "442 rows and 10 columns ('age', 'sex'" in first.err and "442 rows" in first.out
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


def test_the_number_of_workers_changes_nothing(shared_ray):
    F, b = load_diabetes(return_X_y=True)
    one, two = (tune(F, b, 50, trials=np.int64(26), workers=count) for count in (1, 2))
    assert one.parameters == two.parameters and one.front == two.front


def test_a_released_folder_opens_and_resumes(tmp_path):
    out = shutil.copytree(FIXTURES / "tune-1", tmp_path / "out")
    stored, before = json.loads((out / "tune.json").read_text()), optuna_trials(out)
    assert verify(out / "certificates/tuned.json").rho == stored["rho"]
    F, b = load_diabetes(return_X_y=True)
    same = tune(F, b, 50.0, trials=16, out=out)
    assert len(before) == 16 and optuna_trials(out) == before
    assert same.parameters.nu1 == pytest.approx(stored["nu1"])
    longer, after = tune(F, b, 50.0, trials=25, out=out), optuna_trials(out)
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
    ("shape", "options", "cause"),
    [
        ((5, 9), {"max_rho": 0.99}, "no linear rate.*--l2"),
        ((20, 3), {"tau": 1e9}, "gives x = 0"),
        ((20, 3), {"tau": -1}, "tau must be at least 0"),
        ((20, 3), {"tau": math.nan}, "finite"),
        ((20, 3), {"max_rho": 1.5}, "at most 1"),
        ((20, 3), {"trials": 0}, "trials must be"),
    ],
)
def test_problems_outside_the_theory(shape, options, cause):
    rng = np.random.default_rng(0)
    with pytest.raises(InputError, match=cause):
        tune(rng.normal(size=shape), rng.normal(size=shape[0]), **options)


def test_wide_data_are_tuned_with_no_ridge(tmp_path):
    F, B = sparse_signal(80, 700, 3)
    tuning = tune(F, B[:, 0], trials=24, out=tmp_path)
    result = json.loads(tuning.to_json())
    assert (result["m"], result["kappa"], result["guarantee"]) == (0, None, "sublinear")
    claim = verify(result["certificate"])
    assert (
        claim.guarantee == "sublinear"
        and tuning.certificate.parameters == tuning.parameters._asdict()
    )
    tuned, plain, _ = tuning.methods
    assert tuned.iterations <= 70 and tuned.own_iterations <= 70 and plain.iterations > 3000
    assert lasso_bench.solve(F, B, tuning.tau, result).converged


def test_columns_in_mixed_units_get_a_penalty_each(tmp_path, short_baselines):
    F, B = mixed_units(100, 6, 1)
    result = json.loads(tune(F, B, np.array(30.0), trials=np.array(32), out=tmp_path).to_json())
    best, instance = result["recommended"], lasso_bench.Instance(F, B, 30)
    assert best["per_coordinate"] and best["kappa"] < 1e3 and result["kappa"] > 1e7
    assert verify(best["certificate"]).rho == best["rho"] < 0.999
    root = np.sqrt(best["nu1"])
    seen = np.linalg.eigvalsh(root[:, None] * (F.T @ F) * root)
    proven = load_certificate(best["certificate"])
    assert (
        proven.parameters["nu1"] <= seen[0] <= seen[-1] <= proven.parameters["nu1"] * proven.kappa
    )
    assert lasso_bench.solve(F, B, 30, best).x == pytest.approx(instance.solution)
    # The fields at the top are still those of one penalty.
    assert load_certificate(result["certificate"]).parameters["nu1"] == result["nu1"] * result["m"]
    assert instance.count_admm(result).mean == result["methods"][0]["own_iterations"]
    assert result["answer"]["nu1"] == best["nu1"]
    assert len(optuna_trials(tmp_path)) == 32


def test_a_bound_that_only_a_penalty_for_each_coordinate_meets(short_baselines):
    rng = np.random.default_rng(0)
    F, b = rng.normal(size=(50, 3)) * [1, 1, 2e5], rng.normal(size=50)
    tuning = tune(F, b, 0.1, max_rho=np.float32(0.5), trials=8)
    assert tuning.kappa > 1e10 and verify(tuning.certificate).rho == tuning.rho <= 0.5
    assert lasso_bench.solve(F, b, 0.1, tuning.parameters).converged


@pytest.mark.parametrize(("step", "is_better"), [(0.1, False), (0.9, True)])
def test_the_split_class_is_taken_where_it_proves_more(step, is_better):
    data = lasso_bench.synthetic_data(0, rows=10, columns=30, targets=2)
    instance = lasso_bench.Instance(data.F, data.B, 0.5, l2=1.5)
    form, parameters = plain_form(instance.factors), lasso_bench.Parameters(step, 0.0, 1.5)
    found = score(instance, form, parameters, 0, 2000)
    standard = TrialRecord(
        "tune", 0, {}, parameters._asdict(), found.status, vars(found), found.effort
    )
    split = in_split_class(Choice.tuned(form, standard), instance)
    assert bool(split) == is_better
    if split:
        proven = split.form.certify(parameters)
        assert proven.algorithm == "a-admm@split" and proven.rho < found.rho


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


@pytest.mark.parametrize("targets", [1, 3, 10])
def test_no_right_hand_side_is_both_tuned_and_measured_on(targets):
    data = lasso_bench.synthetic_data(1, rows=60, columns=20, targets=targets)
    sides = split_sides(lasso_bench.Factorization(data.F), data.B, 0.3, seed=0)
    tuned, measured, own = ({*map(tuple, B.T)} for B in (sides.tuning.B, sides.held_out.B, data.B))
    assert len(tuned) >= 4 and len(measured) >= 4 and not tuned & measured
    assert (tuned | measured == own) if targets == 10 else not tuned & own


def test_the_measurement_shows_its_progress(monkeypatch, capsys):
    rng, bars = np.random.default_rng(0), {}

    def eager_bar(label, total, units, delay):
        bars[label] = progress_bar(label, total, units)
        return bars[label]

    monkeypatch.setattr("search.tuning.lasso.tuner.progress_bar", eager_bar)
    tuning = tune_lasso(rng.normal(size=(8, 30)), rng.normal(size=8), trials=4, workers=0)
    assert "Measuring each method" in capsys.readouterr().err
    assert bars.keys() == {f"Measuring {name}" for name in tuning.measurements}
    assert bars["Measuring tuned"].n >= tuning.measurements["tuned"].worst
