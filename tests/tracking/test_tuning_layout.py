"""A tuning in MLflow: its methods, its answer, and what a later run of it replaces."""

import json

from tests.tracking.stored import Stored
from tracking import Study, Tracker, Trial, naming
from tracking.ui import views
from tracking.ui.descriptions import FORMER_EXPERIMENT_DESCRIPTIONS

STAGE = Study("stage", "stage", description="It *varies* the step.")
TRIED = {"step": 0.5, "penalty": 7743.0}


def log(folder, methods, tried=TRIED):
    """Log one trial, and methods by name. The first is recommended, and came from that trial."""
    with Tracker(folder, "s", "name", {}, kind="tuning") as tracker:
        tracker.log_trials(STAGE, [Trial(0, tried, {"cost": 7}, "completed", 1.0)])
        tracker.finish_study(STAGE, tried, {"cost": 7})
        for place, (name, (parameters, cost)) in enumerate(methods.items()):
            tracker.finish_study(
                Study(name, name, is_method=True),
                parameters,
                {"held_out_mean": cost},
                recommended=place == 0,
                origin=None if place else (STAGE.key, 0),
            )
        tracker.log_results([], "text")
    return Stored(folder)


def rows(stored):
    return {run.info.run_name: run.data for run in stored.children}


def test_a_trial_is_recommended_only_if_it_has_the_parameters_of_the_answer(folder):
    (trial,) = log(folder, {"tuned": (TRIED | {"penalty": 3204.0}, 3)}).trials
    assert trial.data.tags["recommended"] == "source"
    (trial,) = log(folder, {"tuned": (TRIED | {"eps": 0.1}, 3)}).trials
    assert trial.data.tags["recommended"] == "true"


def test_a_later_run_leaves_nothing_of_the_earlier_answer(folder):
    log(folder, {"tuned": (TRIED | {"mode": "a"}, 3), "plain": ({}, 5), "defaults": ({}, 9)})
    stored = log(folder, {"tuned": ({"step": 0.25}, 2), "defaults": ({}, None)})
    later = rows(stored)
    assert later.keys() == {"stage", "tuned", "defaults"}
    keys = [*later["tuned"].metrics, *later["tuned"].tags]
    assert [key for key in keys if key.startswith("best_")] == ["best_step"]
    assert later["tuned"].metrics["best_step"] == 0.25
    assert "held_out_mean" not in later["defaults"].metrics


def test_every_view_finds_its_rows_and_charts_what_they_have(folder):
    many = {f"penalty_factor_for_rows_like_{row}": 1.0 for row in range(50)}
    stored = log(folder, {"tuned": (TRIED, 3), "defaults": ({}, 9)}, tried=many)
    found = []
    for name in (naming.SWEEPS_EXPERIMENT, naming.TRIALS_EXPERIMENT):
        experiment = stored.client.get_experiment_by_name(name)
        assert "κ" not in str(experiment.tags) and "kappa" not in str(experiment.tags)
        for tag, text in experiment.tags.items():
            if not tag.startswith(views.VIEW_TAG_PREFIX):
                continue
            view = json.loads(text)
            runs = stored.client.search_runs([experiment.experiment_id], view["searchFilter"])
            found.append(sorted(run.info.run_name for run in runs))
            assert view["compareRunCharts"]
            for chart in view["compareRunCharts"]:
                keys = {chart.get("metricKey") or chart[axis]["key"] for axis in ("xaxis", "yaxis")}
                assert all(keys <= run.data.metrics.keys() for run in runs)
    assert sorted(found) == [["defaults", "tuned"], ["stage"], ["stage #0"], ["stage #0"]]
    assert "*varies*" in rows(stored)["stage"].tags[naming.DESCRIPTION_TAG]
    assert "Trials of" not in rows(stored)["tuned"].tags[naming.DESCRIPTION_TAG]


def test_a_former_hint_is_replaced_and_an_edited_one_is_kept(folder):
    client = log(folder, {}).client
    hints = {
        naming.TRIALS_EXPERIMENT: FORMER_EXPERIMENT_DESCRIPTIONS[1],
        naming.SWEEPS_EXPERIMENT: "mine",
    }
    for name, hint in hints.items():
        experiment_id = client.get_experiment_by_name(name).experiment_id
        client.set_experiment_tag(experiment_id, naming.DESCRIPTION_TAG, hint)
    log(folder, {})
    trials, sweeps = (client.get_experiment_by_name(n).tags[naming.DESCRIPTION_TAG] for n in hints)
    assert "param_" in trials and sweeps == "mine"
