"""`tune_lasso` on data of each kind, and the input that it refuses."""

import json
import math
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest
from sklearn.datasets import load_diabetes

import lasso_bench
from benchmarks.lasso_solver import mixed_units, sparse_signal
from certifier import InputError, load_certificate, verify
from search.tuning import tune_lasso
from tests.search.runs import optuna_trials

tune = partial(tune_lasso, workers=0)


def test_the_papers_problem_on_right_hand_sides_it_never_saw():
    data = lasso_bench.synthetic_data(5, targets=11)
    tuning = tune(data.F, data.B[:, 0], tau=1, trials=48)
    assert verify(tuning.certificate).rho == tuning.rho < 1
    assert tuning.certificate.parameters["nu1"] == tuning.parameters.nu1 * tuning.m
    assert lasso_bench.Instance(data.F, data.B[:, 1:], 1).count_admm(tuning.parameters).mean <= 25


def test_the_number_of_workers_changes_nothing(shared_ray):
    F, b = load_diabetes(return_X_y=True)
    one, two = (tune(F, b, 50, trials=np.int64(26), workers=count) for count in (1, 2))
    assert one.parameters == two.parameters and one.front == two.front


@pytest.mark.parametrize(
    ("shape", "options", "cause"),
    [
        ((5, 9), {"max_rho": 0.99}, "no linear rate.*--l2"),
        ((20, 3), {"tau": 1e9}, "gives x = 0"),
        ((20, 3), {"tau": -1}, "tau must be at least 0"),
        ((20, 3), {"tau": math.nan}, "finite"),
        ((20, 3), {"max_rho": 1.5}, "at most 1"),
        ((20, 3), {"names": "abc"}, "names must be a list"),
        ((20, 3), {"names": 3}, "names must be a list"),
        ((20, 3), {"names": np.array(["a", "b"])}, "3 columns but there are 2 names"),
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
    assert claim.guarantee == "sublinear"
    assert tuning.certificate.parameters == tuning.parameters._asdict()
    tuned, plain, _ = tuning.methods
    assert tuned.iterations <= 70 and tuned.own_iterations <= 70 and plain.iterations > 3000
    assert lasso_bench.solve(F, B, tuning.tau, result).converged


def test_columns_in_mixed_units_get_a_penalty_each(tmp_path, short_baselines):
    F, B = mixed_units(100, 6, 1)
    result = json.loads(tune(F, B, np.array(30.0), trials=np.array(32), out=tmp_path).to_json())
    best = result["recommended"]
    instance = lasso_bench.Instance(F, B, 30)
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
    F = rng.normal(size=(50, 3)) * [1, 1, 2e5]
    b = rng.normal(size=50)
    tuning = tune(F, b, 0.1, max_rho=np.float32(0.5), trials=8)
    assert tuning.kappa > 1e10 and verify(tuning.certificate).rho == tuning.rho <= 0.5
    assert lasso_bench.solve(F, b, 0.1, tuning.parameters).converged


def test_the_result_takes_its_rule_by_the_released_keyword():
    tuning = tune(np.diag([1.0, 2.0, 1.5]), np.ones(3), trials=2)
    rule = replace(tuning.rule, min_gain=2.0)
    assert replace(tuning, contest=rule).rule is rule


@pytest.mark.parametrize("kind", [pd.Index, np.array, pd.Series, iter])
def test_names_may_come_in_any_container(kind):
    F = np.diag([1.0, 2.0, 1.5])
    assert tune(F, np.ones(3), names=kind([*"abc"]), trials=2).to_dict()["names"] == [*"abc"]


def test_resampled_targets_are_independent_unless_they_are_copies():
    F, b = load_diabetes(return_X_y=True)
    noisy = tune(F, b, 50, trials=4)
    assert noisy.resampled and noisy.rule.groups == [*range(8)] and noisy.gain_interval
    exact = tune(F, F @ np.full(10, 100.0), 1e-3, trials=4)
    assert exact.resampled and exact.rule.groups == [0] * 8 and exact.gain_interval is None
