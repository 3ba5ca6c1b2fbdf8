"""Several named baselines: which one must be beaten, their proofs, and their names."""

import json

import numpy as np
import pytest

from certifier import InputError, load_certificate, verify
from search.tuning import Measurement, ProblemClass
from search.tuning.acceptance import Reason
from search.tuning.own_solver.baselines import best_baseline
from tests.search.runs import assert_logged_once, recommended_runs
from tests.search.tuning.own_solver.examples import PLAIN, tune_solver


def tune(**options):
    """Tune a cost that rises with the step, which may be from 0.1 to 1."""
    options = {"trials": 4} | options
    return tune_solver(
        lambda size, step=2: size * step, range(1, 19), {"step": (0.1, 1)}, **options
    )


def test_all_are_measured_and_tried_first_and_the_best_must_be_beaten():
    tuning = tune(baseline={}, baselines={"paper": {"step": 0.9}, "ours": {"step": 0.8}}, trials=8)
    assert list(tuning.to_frame().index) == ["tuned", "baseline", "paper", "ours"]
    assert [trial.parameters["step"] for trial in tuning.tried[:2]] == [0.9, 0.8]
    assert tuning.baselines["paper"].costs == [0.9 * (k + 1) for k in tuning.held_out]
    assert tuning.baseline_name == "ours" and tuning.baseline == tuning.baselines["ours"]
    low, high = tuning.gain_interval
    assert tuning.beats_baseline and 1 < low < 0.8 / tuning.answer["step"] < high


def test_the_best_is_the_answer_under_any_name_and_its_folder_resumes(tmp_path):
    name = "_v2/../$\\x$ 'ρ' 100% 既定"
    baselines = {np.str_("slow"): {}, name: {"step": 0.01}}
    tuning = tune(baselines=baselines, out=tmp_path)
    assert (tuning.choice, tuning.reason, tuning.beats_baseline) == (name, Reason.NO_GAIN, False)
    assert tuning.answer == {"step": 0.01} and name in str(tuning)
    assert recommended_runs(tmp_path) == [f"held out: {name}"]
    record = json.loads((tmp_path / "tune.json").read_text())
    assert list(record["baselines"]) == ["slow", name] and record["baseline_name"] == name
    assert record["baseline"] == record["baselines"][name]

    assert len(tune(baselines=baselines, out=tmp_path, trials=6).tried) == 6
    assert_logged_once(tmp_path)
    with pytest.raises(InputError, match="different configuration: baselines"):
        tune(baselines={"slow": {}}, out=tmp_path)


def test_one_baseline_keeps_the_released_configuration(tmp_path):
    first = tune(baseline={"step": 1}, out=tmp_path / "{run}")
    config = json.loads((first.out / "run.json").read_text())["config"]
    assert config["baseline"] == {"step": 1} and "baselines" not in config
    assert tune(baseline={"step": 1}, baselines={}, out=tmp_path / "{run}").out == first.out


def test_each_has_its_own_proof_and_only_a_proven_one_may_win(tmp_path):
    stated = ProblemClass(f=(1, 100), mapping=PLAIN, max_rho=0.96)
    baselines = {"reckless": {"step": 1e-4}, "safe": {"step": 0.05}, "slow": {"step": 0.2}}
    tuning = tune(baselines=baselines, problem_class=stated, out=tmp_path)
    assert tuning.choice == tuning.baseline_name == "safe"
    assert tuning.baselines["reckless"].rho is None and "'reckless'" in str(tuning)
    files = tuning.to_dict()["baseline_certificates"]
    assert files.keys() == {"safe", "slow"}
    for name, file in files.items():
        assert load_certificate(file).parameters["nu1"] == baselines[name]["step"]
        assert verify(file).rho == tuning.baselines[name].rho
    assert verify(tmp_path / "certificates/recommended.json").rho == tuning.baseline.rho

    unproven = tune(baselines={"a": {"step": 1e-3}, "b": {"step": 1e-4}}, problem_class=stated)
    assert (unproven.choice, unproven.baseline_name) == ("tuned", "b")
    assert unproven.beats_baseline is False


@pytest.mark.parametrize(
    ("costs", "objective", "best"),
    [
        ({"a": [1, 9], "b": [6, 6]}, "mean", "a"),
        ({"a": [1, 9], "b": [6, 6]}, "worst", "b"),
        ({"a": [1, None], "b": [6, 6], "c": [6, 6]}, "mean", "b"),
        ({"a": [None, None], "b": [6, None], "c": [None, 5]}, "mean", "c"),
    ],
)
def test_the_best_has_the_fewest_failures_and_then_the_lowest_cost(costs, objective, best):
    measured = {name: Measurement.of({}, each) for name, each in costs.items()}
    assert best_baseline(measured, objective) == best
