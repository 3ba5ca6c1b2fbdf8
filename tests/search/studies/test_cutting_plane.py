"""CuttingPlaneSampler in a user's own Optuna study."""

import math
from collections import Counter

import optuna
import pytest

from search.studies import CuttingPlaneSampler


def ridge(trial, sign=1):
    """Return a function with a kinked ridge, whose minimum is 0 at x = 2 and y = 1.5."""
    x, y = trial.suggest_float("x", 0.01, 100, log=True), trial.suggest_float("y", -3, 3)
    side = math.copysign(10, y - 0.75 * x)
    gradient = {"x": -0.75 * side + 2 * (x - 2), "y": side}
    trial.set_user_attr("gradient", {name: sign * slope for name, slope in gradient.items()})
    return sign * (10 * abs(y - 0.75 * x) + (x - 2) ** 2)


def proposers(study):
    return Counter(trial.user_attrs["proposer"] for trial in study.trials)


@pytest.mark.parametrize(("direction", "sign"), [("minimize", 1), ("maximize", -1)])
@pytest.mark.parametrize("seed", range(2))
def test_it_follows_a_ridge_to_its_end(direction, sign, seed):
    sampler = CuttingPlaneSampler(explorer=optuna.samplers.RandomSampler(seed), tol=1e-7)
    study = optuna.create_study(direction=direction, sampler=sampler)
    study.optimize(lambda trial: ridge(trial, sign), n_trials=100)
    assert abs(study.best_value) < 1e-5
    assert study.best_params == pytest.approx({"x": 2, "y": 1.5}, abs=1e-2)
    assert proposers(study).keys() == {"CuttingPlaneSampler", "RandomSampler"}
    assert sampler.has_stalled(study)


def test_it_resumes_from_a_database_and_keeps_other_parameters(tmp_path):
    def objective(trial):
        return (
            ridge(trial) + trial.suggest_int("n", 0, 3) + len(trial.suggest_categorical("c", "ab"))
        )

    place = {"storage": f"sqlite:///{tmp_path}/study.db", "study_name": "mine"}
    study = optuna.create_study(sampler=CuttingPlaneSampler(seed=0), **place)
    study.enqueue_trial({"x": 1.0, "y": 0.0, "n": 2, "c": "b"})
    study.optimize(objective, n_trials=4)
    study = optuna.load_study(sampler=CuttingPlaneSampler(seed=0), **place)
    study.optimize(objective, n_trials=4)
    assert proposers(study) == {"enqueued": 1, "CuttingPlaneSampler": 7}
    assert {(trial.params["n"], trial.params["c"]) for trial in study.trials} == {(2, "b")}
    assert study.best_value < study.trials[0].value - 5


def test_the_explorer_proposes_without_a_gradient_and_beside_a_running_step():
    study = optuna.create_study(sampler=CuttingPlaneSampler(seed=0))
    study.optimize(lambda trial: trial.suggest_float("y", -3, 3) ** 2 + 1e9, n_trials=3)
    assert proposers(study) == {"TPESampler": 3}
    study.optimize(ridge, n_trials=1)
    study.ask(), study.ask()
    assert proposers(study) == {"TPESampler": 5, "CuttingPlaneSampler": 1}


def test_misuse_is_named():
    study = optuna.create_study(directions=["minimize"] * 2, sampler=CuttingPlaneSampler())
    with pytest.raises(ValueError, match="one objective"):
        study.ask()
    study = optuna.create_study(sampler=CuttingPlaneSampler(gradient=lambda trial: {"x": 1.0}))
    with pytest.raises(ValueError, match="trial 0 lacks 'y'"):
        study.optimize(ridge, n_trials=2)


def test_it_works_beside_hyperband():
    def reporting(trial):
        value = ridge(trial)
        for step in range(9):
            trial.report(value, step)
            if trial.should_prune():
                raise optuna.TrialPruned
        return value

    pruner = optuna.pruners.HyperbandPruner(1, 9)
    sampler = CuttingPlaneSampler(explorer=optuna.samplers.RandomSampler(0), tol=1e-7)
    study = optuna.create_study(sampler=sampler, pruner=pruner, study_name="brackets")
    study.optimize(reporting, n_trials=100)
    assert study.best_value < 1e-2 and proposers(study)["CuttingPlaneSampler"] > 20


def test_a_step_that_is_left_running_is_given_up():
    study = optuna.create_study(sampler=CuttingPlaneSampler(seed=0))
    study.optimize(ridge, n_trials=2)
    study.ask()
    assert study.trials[-1].user_attrs["proposer"] == "CuttingPlaneSampler"
    study.optimize(ridge, n_trials=10)
    assert proposers(study)["TPESampler"] <= 4


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("constraint", "least"),
    [(lambda x, y: x + y - 1, 4.5), (lambda x, y: x * x + y * y - 1, (8**0.5 - 1) ** 2)],
    ids=["flat", "curved"],
)
def test_it_finds_the_optimum_on_a_constraint(constraint, least, seed):
    def objective(trial):
        x, y = trial.suggest_float("x", -2, 3), trial.suggest_float("y", -2, 3)
        trial.set_constraint("c", constraint(x, y))
        trial.set_user_attr("gradient", {"x": 2 * (x - 2), "y": 2 * (y - 2)})
        return (x - 2) ** 2 + (y - 2) ** 2

    study = optuna.create_study(sampler=CuttingPlaneSampler(seed=seed, tol=1e-5))
    study.optimize(objective, n_trials=60)
    assert study.best_value == pytest.approx(least, abs=2e-3)


@pytest.mark.filterwarnings("ignore::FutureWarning", "ignore:.*experimental")
def test_an_explorers_constraints_judge_every_step():
    def objective(trial):
        x, y = trial.suggest_float("x", -2, 3), trial.suggest_float("y", -2, 3)
        trial.set_user_attr("gradient", {"x": 2 * (x - 2), "y": 2 * (y - 2)})
        return (x - 2) ** 2 + (y - 2) ** 2

    tpe = optuna.samplers.TPESampler(
        seed=0, constraints_func=lambda t: [sum(t.params.values()) - 1]
    )
    study = optuna.create_study(sampler=CuttingPlaneSampler(explorer=tpe, tol=1e-5))
    study.optimize(objective, n_trials=60)
    assert study.best_value == pytest.approx(4.5, abs=2e-3)
