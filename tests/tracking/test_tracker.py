import dataclasses
import shutil
from pathlib import Path

import pytest

from tests.tracking.sample_sweep import STUDIES, best, hand_over, log, trial
from tests.tracking.stored import Stored, dump
from tests.waiting import wait_until
from tracking import Study, Tracker, Trial, database, naming


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("mode", ["runs", "steps"])
def test_a_sweep_is_stored_once_and_can_be_extended(folder, mode):
    log(folder, 2, mode=mode, settings={"trials": 2})
    first = dump(folder, "SELECT * FROM metrics")
    log(folder, 2, mode=mode, settings={"trials": 2})
    assert dump(folder, "SELECT * FROM metrics") == first

    log(folder, 30, mode=mode, settings={"trials": 30})
    stored = Stored(folder)
    stored.assert_holds(STUDIES, 30)
    assert len(stored.trials) == (120 if mode == "runs" else 0)
    assert stored.parent.data.tags["setting.trials"] == "30"
    assert {run.info.status for run in [stored.parent, *stored.children]} == {"FINISHED"}
    for study in STUDIES:
        (child,) = (run for run in stored.children if run.data.tags["study"] == study.key)
        parameters, metrics = best(study, 30)
        assert child.data.metrics["rho"] == metrics["rho"] < best(study, 2)[1]["rho"]
        assert child.data.metrics["best_nu1"] == parameters["nu1"]


def test_the_first_charts_of_a_study_have_a_point_for_each_pruned_trial(folder):
    log(folder, 6, STUDIES[:1])
    stored = Stored(folder)
    assert any("rho" not in run.data.metrics for run in stored.trials)
    of_sweep, of_study = (view["compareRunCharts"] for view in stored.trial_views())
    for charts in (of_sweep, of_study):
        axes = [(chart["xaxis"]["key"], chart["yaxis"]["key"]) for chart in charts]
        assert [x for x, _ in axes[:3]] == ["param_nu1", "param_nu2", "param_alpha"]
        assert all(y in run.data.metrics for _, y in axes[:3] for run in stored.trials)
        assert ("param_nu1", "rho") in axes


def test_the_mode_may_change(folder):
    for count, mode in [(5, "runs"), (12, "steps"), (15, "runs")]:
        log(folder, count, mode=mode)
    stored = Stored(folder)
    stored.assert_holds(STUDIES, 15)
    assert len(stored.trials) == 4 * 8


def test_a_copied_folder_never_writes_to_the_old_place(folder, tmp_path):
    from mlflow.artifacts import download_artifacts

    (folder / "figures").mkdir()
    (folder / "figures" / "a.png").write_text("old")
    log(folder, 3, files=[folder / "figures"])
    before = snapshot(folder)
    assert not (folder / "mlflow.db-wal").exists()

    copy = shutil.copytree(folder, tmp_path / "a b %41 ?x #y é")
    (copy / "figures" / "a.png").write_text("new")
    (copy / "laws.json").write_text("{}")
    log(copy, 6, files=[copy / "figures", Path("laws.json")])

    assert snapshot(folder) == before
    assert sorted(tmp_path.iterdir()) == sorted([folder, copy])
    stored = Stored(copy)
    stored.assert_holds(STUDIES, 6)
    assert stored.parent.data.tags[naming.DESCRIPTION_TAG].endswith("6 trials")
    assert all(run.info.artifact_uri.startswith(copy.as_uri()) for run in stored.trials)
    got = Path(download_artifacts(stored.parent.info.artifact_uri, dst_path=str(tmp_path / "got")))
    assert sorted(snapshot(got).values()) == [b"new", b"{}"]


def test_a_damaged_database_is_reported_and_a_deleted_one_is_rebuilt(folder):
    log(folder, 3)
    (folder / "mlflow.db").write_text("not a database" * 100)
    notices = []
    tracker = Tracker(folder, "s", "name", {}, notify=notices.append)
    hand_over(tracker, STUDIES, 3)
    assert tracker.close(patience=0) == 12
    assert "delete it" in notices[-2]
    assert "lacks 12 trials; the same command catches up" in notices[-1]

    (folder / "mlflow.db").unlink()
    (folder / "mlflow.db-wal").write_text("left by a crash")
    log(folder, 3)
    assert [path.name for path in folder.iterdir()] == ["mlflow.db"]
    Stored(folder).assert_holds(STUDIES, 3)


def test_sweeps_share_a_database_that_the_uri_names(folder, tmp_path):
    uri = database.uri_of(folder / "mlflow.db")
    for sweep, count in [("it's", 2), ("it_s", 3), ("it's", 4)]:
        log(tmp_path / "elsewhere", count, STUDIES[:1], sweep, uri=uri)
    Stored(folder, "it's").assert_holds(STUDIES[:1], 4)
    Stored(folder, "it_s").assert_holds(STUDIES[:1], 3)
    assert not (tmp_path / "elsewhere").exists()


def test_what_was_deleted_in_the_ui_comes_back(folder):
    log(folder, 3)
    stored = Stored(folder)
    stored.client.delete_run(stored.parent.info.run_id)
    stored.client.delete_run(stored.trials[0].info.run_id)
    log(folder, 3)
    Stored(folder).assert_holds(STUDIES, 3)
    stored.client.delete_experiment(stored.trials[0].info.experiment_id)
    log(folder, 3)
    Stored(folder).assert_holds(STUDIES, 3)


@pytest.mark.parametrize(("error", "status"), [(KeyboardInterrupt, "KILLED"), (KeyError, "FAILED")])
def test_an_exception_ends_the_runs(folder, error, status):
    with pytest.raises(error), Tracker(folder, "s", "name", {}) as tracker:
        hand_over(tracker, STUDIES[:1], 3)
        hand_over(tracker, STUDIES[1:], 3, finish=False)
        wait_until(lambda: tracker.backlog() == 0, seconds=120)
        raise error
    stored = Stored(folder)
    stored.assert_holds(STUDIES, 3)
    assert stored.parent.info.status == status
    assert sorted(run.info.status for run in stored.children) == sorted(["FINISHED", *[status] * 3])
    log(folder, 3)
    assert Stored(folder).statuses == {"FINISHED"}


def test_ctrl_c_does_not_wait_for_a_long_backlog(folder):
    notices, example = [], trial(STUDIES[0], 0)
    trials = [dataclasses.replace(example, number=number) for number in range(100_000)]
    tracker = Tracker(folder, "s", "name", {}, notify=notices.append)
    with pytest.raises(KeyboardInterrupt), tracker:
        tracker.log_trials(STUDIES[0], trials)
        wait_until(lambda: tracker.backlog() < len(trials), seconds=120)
        raise KeyboardInterrupt
    counts = dict(dump(folder, "SELECT status, count(*) FROM runs GROUP BY status"))
    assert counts == {"KILLED": 2, "FINISHED": len(trials) - tracker.backlog()}
    assert f"lacks {tracker.backlog():,} trials" in notices[0]


def test_a_missing_result_file_is_reported(folder):
    notices = []
    with Tracker(folder, "s", "name", {}, notify=notices.append) as tracker:
        tracker.log_results([folder / "absent.csv"], "")
    assert notices == ["absent.csv does not exist, so it is not in MLflow."]


def test_odd_names_and_secrets(folder):
    study = Study('l\'été "1"', "l'été <b>", 2.5, {"α(1)": 1.5})
    odd = dataclasses.replace(
        trial(study, 0), parameters={"ρ*": 1.0}, metrics={"rho": float("nan")}
    )
    settings = {"uri": "http://me:hunter2@host", "ray": {"token": "hunter2"}, "long": "x" * 9000}
    for _ in range(2):
        with Tracker(folder, "s", "name", settings) as tracker:
            tracker.log_trials(study, [odd, odd])
            tracker.finish_study(study, {"rho": 3.0}, {"rho": 0.5, "lower_bound": None})
            tracker.log_results([], "see https://me:hunter2@host " + "y" * 9000)
    stored = Stored(folder)
    (run,), (child,) = stored.trials, stored.children
    assert (run.data.params, run.data.metrics) == ({"ρ_": "1.0"}, {"param_ρ_": 1.0})
    assert (run.data.tags["family"], run.data.tags["swept.α_1_"]) == (study.family, "1.5")
    assert (child.data.metrics["rho"], child.data.metrics["best_rho"]) == (0.5, 3.0)
    assert b"hunter2" not in (folder / "mlflow.db").read_bytes()


def test_misuse_is_refused_at_the_call(folder, tmp_path):
    with pytest.raises(ValueError, match="mode"):
        Tracker(folder, "s", "name", {}, mode="step")
    with pytest.raises(ValueError, match="status"):
        dataclasses.replace(trial(STUDIES[0], 0), status="done")
    with Tracker(folder, "s", "name", {}) as tracker:
        for outside in (tmp_path / "other.csv", Path("../other.csv")):
            with pytest.raises(ValueError, match="outside"):
                tracker.log_results([outside], "")
    with pytest.raises(ValueError, match="closed"):
        tracker.log_trials(STUDIES[0], [])


@pytest.mark.parametrize("mode", ["runs", "steps"])
def test_a_study_without_kappa_and_with_integers_and_text(folder, mode):
    study, point = Study("own", "my solver"), {"depth": 3, "solver": "qd/ldl", "step": 0.5}
    with Tracker(folder, "s", "name", {}, mode=mode) as tracker:
        tracker.log_trials(study, [Trial(0, point, {"cost": 7}, "completed", 1.0, "warm start")])
        tracker.finish_study(study, point, {"cost": 7}, "stalled")
        tracker.log_results([], "")
    stored = Stored(folder)
    assert "κ" not in stored.parent.data.tags[naming.DESCRIPTION_TAG]
    (child,) = stored.children
    assert (child.info.run_name, child.data.params) == ("my solver", {"family": "my solver"})
    assert {"ended": "stalled", "best_solver": "qd/ldl"}.items() <= child.data.tags.items()
    assert child.data.metrics["best_depth"] == 3
    if mode == "runs":
        (run,) = stored.trials
        views = stored.trial_views()
        assert [view["orderByKey"] for view in views] == ["metrics.`cost`"] * 2
        assert all("tags.`proposer`" in view["selectedColumns"] for view in views)
        assert run.data.params == {"depth": "3", "solver": "qd/ldl", "step": "0.5"}
        assert (run.data.tags["status"], run.data.tags["proposer"]) == ("completed", "warm start")
    else:
        for name in ("trial_proposer/warm start", "trial_parameter/solver/qd_ldl"):
            assert stored.history(child, name) == [(0, 1)]
