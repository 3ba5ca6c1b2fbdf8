"""Tuning a user's own function."""

import json
import math
import re
import shutil
from collections import Counter
from functools import partial, update_wrapper

import numpy as np
import optuna
import pytest

import search.tuning
from certifier import InputError, WorkError, load_certificate, verify
from search.studies.samplers import FailureAvoidingTPESampler
from search.tuning import ProblemClass
from tests.paths import FIXTURES
from tests.search.runs import assert_logged_once, optuna_trials, recommended_runs

CONVEX = (0, math.inf)
PLAIN = {"nu1": "step", "nu2": 0, "alpha": 1}
tune_solver = partial(search.tuning.tune_solver, workers=0)


def bowl():
    """Nested, so that the workers need not import this module."""

    def cost(instance, step=1.0, inner=1, kind="slow"):
        instance[0] += 1  # which no other run may see
        return instance[0] + math.log10(step / 30) ** 2 + abs(inner - 7) + 5 * (kind == "slow")

    return cost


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
    assert tuning.beats_baseline and tuning.guarantee is None and "nothing is proven" in str(tuning)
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
    assert tuning.guarantee == "sublinear" and "Nothing was held out" in str(tuning)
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
    assert tuning.beats_baseline is False and "do not beat the baseline" in str(tuning)
    assert tuning.answer == tuning.parameters and "only for their proof" in tuning.verdict


@pytest.mark.parametrize("stated", [None, ProblemClass(f=(1, 100), mapping=PLAIN)])
def test_a_baseline_that_wins_and_is_as_safe_is_the_answer(stated, tmp_path):
    options = {"baseline": {"step": 0.01}, "problem_class": stated, "trials": 2, "out": tmp_path}
    tuning = tune_solver(lambda size, step: size * step, [1, 2], {"step": (0.1, 1)}, **options)
    assert tuning.answer == {"step": 0.01} != tuning.parameters
    assert tuning.verdict.startswith("Keep the baseline") and "step=0.01" in repr(tuning)
    assert recommended_runs(tmp_path) == ["held out: baseline"]
    if stated:
        proof = load_certificate(tmp_path / "certificates/recommended.json")
        assert proof.parameters["nu1"] == 0.01 and verify(proof).guarantee == tuning.guarantee
        assert "nu1=0.01" in str(tuning) and tuning.rho < proof.rho


@pytest.mark.parametrize("scale", [1e308, -1e308, 1e-320])
def test_costs_at_the_ends_of_the_floats(scale):
    def cost(instance, x, y):
        return scale * (1 + (x + y) / 4)

    tuning = tune_solver(
        cost, range(6), {"x": (0, 1), "y": (0, 1)}, baseline={"x": 0.5, "y": 0.5}, trials=42
    )
    assert not tuning.failures and tuning.beats_baseline
    assert tuning.cost == pytest.approx(cost(0, **tuning.answer), abs=0)
    assert tuning.tuning_cost == tuning.history["cost"].min() and "inf" not in str(tuning)


def test_a_trial_reports_ever_more_rarely_and_is_still_stopped(tmp_path):
    options = {"baseline": {"x": 0.01}, "held_out": 0, "trials": 16, "out": tmp_path}
    tuning = tune_solver(lambda k, x: x * (1 + k % 2), range(3000), {"x": (0.01, 9)}, **options)
    assert tuning.tuning_cost == pytest.approx(0.015) and tuning.trials["stopped as too costly"]
    assert max(len(t.intermediate_values) for t in optuna_trials(tmp_path).values()) < 120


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


def test_the_cause_is_named_if_every_run_fails():
    with pytest.raises(WorkError) as error:
        tune_solver(lambda instance, step: instance["b"], [{}], {"step": (0, 1)}, trials=3)
    assert re.search(
        r"in each, the function raised KeyError: 'b' \(.*, line \d+\)", str(error.value)
    )
    assert "\n" not in str(error.value)


def test_tpe_leaves_the_region_where_runs_fail():
    def late_failures(wrap):
        study = optuna.create_study()
        for seed in range(40):
            study.sampler = wrap(optuna.samplers.TPESampler(seed=seed))
            trial = study.ask()
            x = trial.suggest_float("x", 0, 1)
            study.tell(trial, *((-x,) if x < 0.5 else (None, optuna.trial.TrialState.FAIL)))
        return sum(trial.params["x"] >= 0.5 for trial in study.trials[20:])

    assert late_failures(FailureAvoidingTPESampler) < late_failures(lambda tpe: tpe) / 2


def test_a_folder_of_format_1_resumes(tmp_path):
    out = shutil.copytree(FIXTURES / "own-solver-1", tmp_path / "out")
    stored = json.loads((out / "tune.json").read_text())
    tuning = tune_solver(
        lambda instance, step: instance * (1 + abs(step - 0.2)),
        [1.0, np.array(2.0), 3],
        {"step": (0.01, 1, "log")},
        problem_class=ProblemClass(f=(1, 100), mapping=PLAIN),
        trials=4,
        version="1",
        out=out,
    )
    assert (tuning.parameters, tuning.cost) == (stored["parameters"], stored["cost"])
    assert len(optuna_trials(out)) == 4


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"run": 3}, "must be the function"),
        ({"ranges": {"stepp": (0, 1)}}, "does not fit the ranges.*'stepp'"),
        ({"ranges": {"step": (0, 1, "log")}}, "must begin above 0"),
        ({"ranges": {"step": (2, 1)}}, "swap its ends"),
        ({"ranges": {"step": (0, math.inf)}}, "finite"),
        ({"ranges": {"step": (0, 1.5, "int")}}, "must be whole"),
        ({"ranges": {"step": (0.1, 1, 10)}}, "or a list of choices"),
        ({"ranges": {"step": [len, abs]}}, "give it a name"),
        ({"ranges": {"step": [1.0]}}, "nothing to tune"),
        ({"instances": []}, "no instances"),
        ({"instances": {"a": 1}}, "must be a list"),
        ({"instances": iter(int, 1)}, "limit of 10,000"),
        ({"instances": [(n for n in [1])], "workers": None}, "an instance cannot be sent"),
        ({"instances": [(n for n in [1])]}, "an instance cannot be copied"),
        ({"baseline": {"rho": 1}}, "does not fit the baseline"),
        ({"held_out": 2}, "a share below 1"),
        ({"objective": "max"}, "known: mean, worst"),
        ({"timeout": 0}, "timeout must be above 0"),
        ({"problem_class": "standard"}, "must be a ProblemClass"),
        ({"problem_class": ProblemClass(f=(2, 1), mapping=PLAIN)}, "m ≤ L"),
        ({"problem_class": ProblemClass(f=(1, 9), mapping={"nu1": "step"})}, "nu2 and alpha"),
        ({"problem_class": ProblemClass(f=(1, 9), mapping=PLAIN | {"nu1": "tau"})}, "'tau'"),
        (
            {"problem_class": ProblemClass(f=(1, 9), mapping=PLAIN | {"nu1": lambda p: p["r"]})},
            "mapping of nu1 fails.*KeyError",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_is_refused_before_anything_starts(tmp_path, changes, message):
    arguments = {"run": bowl(), "instances": [[1]], "ranges": {"step": (0.1, 1)}} | changes
    with pytest.raises(InputError, match=message):
        tune_solver(**arguments, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_wrappers_that_differ_in_a_value_do_not_share_a_folder(tmp_path):
    def base(instance, step, target):
        return abs(step - target)

    def answer(target):
        run = update_wrapper(partial(base, target=target), base)
        return tune_solver(run, [0], {"step": [0.1, 0.9]}, trials=6, out=tmp_path / "{run}").answer

    assert (answer(0.1), answer(0.9)) == ({"step": 0.1}, {"step": 0.9})
