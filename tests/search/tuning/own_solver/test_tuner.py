"""Tuning a user's own function: the search, the proof and the verdict."""

import json
import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from certifier import InputError, WorkError, load_certificate, verify
from search.tuning import ProblemClass
from search.tuning.acceptance import Reason
from tests.search.runs import assert_logged_once, optuna_trials, recommended_runs
from tests.search.tuning.own_solver.examples import CONVEX, PLAIN, bowl, tune_solver


def test_ranges_of_every_kind_and_then_more_trials(tmp_path):
    instances = [np.array([float(k)]) for k in range(6)]
    ranges = {"step": (1e-3, 1e3, "log"), "inner": (1, 12, "int"), "kind": ["slow", "fast", None]}

    def tune(trials, run=None, instances=instances):
        run = run or bowl()
        return tune_solver(run, instances, ranges, baseline={}, trials=trials, out=tmp_path)

    tune(20)
    before = optuna_trials(tmp_path)
    tuning = tune(81)
    after = optuna_trials(tmp_path)
    assert_logged_once(tmp_path)
    assert len(before) == 20 and all(after[key] == trial for key, trial in before.items())
    assert Counter(study for study, _ in after) == {"tune": 48, "refine": 33}
    assert after["refine", 32].user_attrs["proposer"] == "CmaEsSampler"

    assert tuning.parameters["inner"] == 7 and tuning.parameters["kind"] != "slow"
    assert tuning.parameters["step"] == pytest.approx(30, rel=0.5)
    assert sorted([*tuning.tuned_on, *tuning.held_out]) == [*range(6)] and len(tuning.held_out) == 2
    assert tuning.tuned.costs == [bowl()([k], **tuning.parameters) for k in tuning.held_out]
    assert tuning.baseline.costs == [bowl()([k]) for k in tuning.held_out]
    assert tuning.beats_baseline and tuning.reason is Reason.BEATS_BASELINE
    assert tuning.guarantee is None and "nothing is proven" in tuning.to_text(verbose=True)
    assert json.loads((tmp_path / "tune.json").read_text())["parameters"] == tuning.parameters

    with pytest.raises(InputError, match="function was"):
        tune(81, run=lambda instance, **parameters: 1)
    with pytest.raises(InputError, match="instances was"):
        tune(81, instances=[2 * instance for instance in instances])


def test_only_proven_parameters_are_run(tmp_path):
    def reckless(instance, rho, alpha):
        assert alpha < 2
        return 10 - alpha

    stated = ProblemClass(f=CONVEX, g=CONVEX, mapping={"nu1": lambda p: 1 / p["rho"], "nu2": 0})
    ranges = {"rho": [4.0], "alpha": (1, 3)}
    tuning = tune_solver(reckless, [0], ranges, problem_class=stated, trials=24, out=tmp_path)
    assert 1.8 < tuning.parameters["alpha"] < 2 and not tuning.failures
    assert tuning.trials["not run for want of a proof"] > 0
    assert tuning.reason is Reason.NO_BASELINE and tuning.beats_baseline is None
    assert tuning.guarantee == "sublinear" and "nothing was held out" in str(tuning)
    certificate = load_certificate(tmp_path / "certificates/tuned.json")
    assert verify(certificate).rho == 1
    assert certificate.parameters == {"nu1": 0.25, "nu2": 0, "alpha": tuning.parameters["alpha"]}


def test_a_bound_on_the_rate_and_a_baseline_that_wins():
    stated = ProblemClass(f=(1, 100), mapping=PLAIN, max_rho=0.92)
    tuning = tune_solver(
        lambda instance, step: instance * step,
        [1, 2],
        {"step": (1e-3, 10, "log")},
        problem_class=stated,
        baseline={"step": 1e-3},
        objective="worst",
        held_out=[3, 5],
        trials=8,
    )
    assert tuning.guarantee == "linear" and tuning.rho <= 0.92
    assert (tuning.tuning_cost, tuning.cost) == tuple(k * tuning.parameters["step"] for k in (2, 5))
    assert tuning.beats_baseline is False and tuning.reason is Reason.NO_GAIN
    assert tuning.answer == tuning.parameters and not tuning.rule.baseline_may_win
    # The summary must explain why the answer is not the cheaper baseline.
    assert "only for their proof" in tuning.verdict and "do not beat the baseline" in tuning.verdict


@pytest.mark.parametrize("stated", [None, ProblemClass(f=(1, 100), mapping=PLAIN)])
def test_a_baseline_that_wins_and_is_as_safe_is_the_answer(stated, tmp_path):
    options = {"baseline": {"step": 0.01}, "problem_class": stated, "trials": 2, "out": tmp_path}
    tuning = tune_solver(lambda size, step: size * step, [1, 2], {"step": (0.1, 1)}, **options)
    assert tuning.answer == {"step": 0.01} != tuning.parameters
    assert tuning.reason is Reason.NO_GAIN and tuning.choice == "baseline"
    assert "step=0.01" in repr(tuning) and "Keep the baseline" in repr(tuning)
    assert recommended_runs(tmp_path) == ["held out: baseline"]
    if stated:
        proof = load_certificate(tmp_path / "certificates/recommended.json")
        assert proof.parameters["nu1"] == 0.01 and verify(proof).guarantee == tuning.guarantee
        assert "nu1=0.01" in tuning.to_text(verbose=True) and tuning.rho < proof.rho


def test_the_cause_is_named_if_every_run_fails():
    with pytest.raises(WorkError) as error:
        tune_solver(lambda instance, step: instance["b"], [{}], {"step": (0, 1)}, trials=3)
    assert re.search(
        r"in each, the function raised KeyError: 'b' \(.*, line \d+\)", str(error.value)
    )
    assert "\n" not in str(error.value)


def test_the_result_takes_its_rule_by_the_released_keyword():
    tuning = tune_solver(lambda size, step: size * step, [1], {"step": (0.1, 1)}, trials=2)
    rule = replace(tuning.rule, min_gain=2.0)
    assert replace(tuning, contest=rule).rule is rule
