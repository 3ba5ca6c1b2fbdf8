"""What every tuning promises, whatever it tunes."""

import errno
import json
import re
import shutil
from functools import partial
from pathlib import Path

import pytest
from sklearn.datasets import load_diabetes

from benchmarks.qp_families import generate
from certifier import InputError, verify
from certifier.support.text import about
from search.tuning import ProblemClass, TuningResult, tune_lasso, tune_qp, tune_solver
from search.tuning.acceptance import Reason
from tests.search.runs import assert_logged_once, optuna_trials, query, recommended_runs
from tests.tracking.stored import Stored

PLAIN = ProblemClass(f=(1, 100), mapping={"nu1": "step", "nu2": 0, "alpha": 1})
KINDS = {
    "lasso": partial(tune_lasso, *load_diabetes(return_X_y=True), 50.0, trials=18),
    "qp": partial(tune_qp, generate("sparse_control", 6, masses=2, horizon=4), trials=36),
    "own": partial(
        tune_solver,
        lambda size, step: size * (1 + abs(step - 0.3)),
        [1, 2, 3, 4, 5, 6],
        {"step": (0.01, 1, "log")},
        baseline={"step": 1.0},
        problem_class=PLAIN,
        trials=10,
    ),
}


@pytest.fixture(scope="module", params=KINDS)
def tune(request):
    return partial(KINDS[request.param], seed=3, workers=0)


@pytest.fixture(scope="module")
def tuning(tune, tmp_path_factory):
    return tune(out=tmp_path_factory.mktemp("tuning") / "out")


def test_the_answer_beats_its_baseline_on_instances_that_were_held_out(tuning):
    assert isinstance(tuning, TuningResult) and tuning.reason is Reason.BEATS_BASELINE
    ours, theirs = tuning.measurements[tuning.choice], tuning.baselines[tuning.rule.baseline]
    assert tuning.answer == ours.parameters and ours.mean < theirs.mean
    assert f"by a factor of {about(theirs.mean / ours.mean, unlike=1)}" in tuning.verdict
    split = tuning.split
    assert len(ours.costs) == len(split.held_out) > 0 and not {*split.held_out} & {*split.tuned_on}
    assert tuning.guarantee in {verify(proof).guarantee for proof in tuning.certificates.values()}


def test_the_gain_has_an_interval(tuning):
    gain = tuning.baselines[tuning.rule.baseline].mean / tuning.measurements[tuning.choice].mean
    low, high = tuning.gain_interval
    assert 0 < low < gain < high and f"{about(low, 1)} to {about(high, 1)}" in tuning.verdict
    record = tuning.to_dict()
    assert record["gain_interval"] == [low, high]
    assert record["gain_may_be_noise"] is tuning.gain_may_be_noise is (low <= 1)


def test_it_shows_itself(tuning):
    name, value = next(iter(tuning.answer.items()))
    assert len(repr(tuning)) < 500 and f"{name}={value!r}" in repr(tuning)
    assert f"{name}={value!r}" in str(tuning) and str(tuning).startswith(("Use ", "Try "))
    text = [line for line in str(tuning).splitlines() if str(tuning.out) not in line]
    assert len(text) <= 25 and max(map(len, text)) <= 100 and "ρ" not in str(tuning)
    assert "Proven:" in tuning.to_text(verbose=True)
    table = tuning.to_frame()
    assert list(table.index[table["recommended"]]) == [tuning.choice]
    assert table.loc[tuning.choice, "mean"] == tuning.measurements[tuning.choice].mean
    assert {*zip(tuning.history["study"], tuning.history["number"], strict=True)} == {
        *optuna_trials(tuning.out)
    }
    assert len(tuning.plot("costs").axes[0].lines) >= len(table)
    with pytest.raises(InputError, match="did you mean 'costs'"):
        tuning.plot("cost")


def test_its_folder_can_be_moved_and_resumed(tune, tuning, tmp_path):
    moved = shutil.copytree(tuning.out, tmp_path / "moved")
    text = (moved / "tune.json").read_text()
    stored, printed = json.loads(text), json.loads(tuning.to_json())
    assert str(tuning.out) not in text and stored.keys() == printed.keys()
    assert [stored[name] for name in ("answer", "verdict", "guarantee")] == [
        tuning.answer,
        tuning.verdict,
        tuning.guarantee,
    ]
    assert stored["baselines"].keys() == tuning.baselines.keys() and stored["certificates"]
    for relative, whole in zip(stored["certificates"], printed["certificates"], strict=True):
        assert verify(moved / relative).rho == verify(whole).rho

    before = optuna_trials(moved)
    longer = tune(out=moved, trials=len(before) + 12)
    after = optuna_trials(moved)
    assert len(after) >= len(before) + 12 and all(after[key] == before[key] for key in before)
    assert_logged_once(moved)
    trial = longer.measurements[longer.choice].trial
    names = [name.partition(" κ=")[0] for name in recommended_runs(moved)]
    assert len(names) == 2 and f"held out: {longer.choice}" in names
    assert any(
        name.endswith(f"#{trial.number}") and name.startswith(trial.study)
        for name in recommended_runs(moved)
    )


@pytest.mark.parametrize("fault", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space left")])
def test_a_repeat_that_breaks_off_leaves_the_result_and_its_proofs(
    tune, tuning, fault, tmp_path, monkeypatch
):
    folder = shutil.copytree(tuning.out, tmp_path / "copy")
    results = [folder / "tune.json", *folder.glob("certificates/*"), *folder.glob("figures/*")]
    before = [file.read_bytes() for file in results]
    open_file = Path.open

    def fail_on_the_result(path, mode="r", *arguments, **options):
        if "tune.json" in path.name and "r" not in mode:
            raise fault
        return open_file(path, mode, *arguments, **options)

    monkeypatch.setattr(Path, "open", fail_on_the_result)
    with pytest.raises(type(fault)):
        tune(out=folder, trials=len(tuning.tried) + 12)
    assert [file.read_bytes() for file in results] == before
    assert not list(folder.rglob("*.tmp"))


def test_a_row_in_mlflow_has_the_figures_of_one_trial(tuning):
    assert_logged_once(tuning.out)
    rows = {}
    statement = (
        "SELECT t.value, m.key, m.value FROM latest_metrics m JOIN tags t USING (run_uuid) "
        "WHERE t.key = 'study' AND run_uuid IN (SELECT run_uuid FROM tags WHERE key = 'kind')"
    )
    for study, name, value in query(tuning.out, statement):
        rows.setdefault(study, {})[name] = value
    for study, trials in tuning.history.groupby("study"):
        trial = (
            trials.set_index("number").loc[rows[study]["trial"]].dropna().drop(["study", "status"])
        )
        assert {
            name: rows[study].get(f"best_{name}", rows[study].get(name)) for name in trial.index
        } == dict(trial)
    for name, measured in tuning.measurements.items():
        assert rows[f"held out: {name}"].get("held_out_mean") == measured.mean


def test_the_recommended_row_in_mlflow_is_the_answer_and_is_linked(tuning):
    stored = Stored(tuning.out, json.loads((tuning.out / "run.json").read_text())["sweep_id"])
    (row,) = (run for run in stored.children if run.data.tags.get("recommended") == "true")
    answer = json.loads((tuning.out / "tune.json").read_text())["answer"]
    for name, value in answer.items():
        if isinstance(value, bool | str):
            assert row.data.tags[f"best_{name}"] == str(value)
        elif not isinstance(value, list):
            assert row.data.metrics[f"best_{name}"] == value
    landing = stored.parent.data.tags["mlflow.note.content"]
    assert f"runs/{row.info.run_id}" in landing and "each κ" not in landing
    (trial,) = (run for run in stored.trials if "recommended" in run.data.tags)
    assert trial.info.run_id in row.data.tags["mlflow.note.content"]
    assert all(f"`{study}`" in landing for study in tuning.history["study"])
    measured = [name for name in trial.data.metrics if not name.startswith("param_")]
    assert all(re.search(rf"\b{name}\b", landing) for name in {*measured} - {"seconds"})


def test_ray_gives_the_same_answer(tune, tuning, shared_ray):
    on_ray = tune(workers=2)
    assert on_ray.answer == tuning.answer and on_ray.measurements == tuning.measurements
    assert [trial.cost for trial in on_ray.tried] == [trial.cost for trial in tuning.tried]
    assert on_ray.out is None and on_ray.to_dict()["certificates"] == []
