"""The studies that tune a user's function: extreme costs, pruning and failing regions."""

import optuna
import pytest

from search.studies.samplers import FailureAvoidingTPESampler
from tests.search.runs import optuna_trials
from tests.search.tuning.own_solver.examples import tune_solver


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
