"""The stores that are written to directly: they must be what MLflow itself would have made."""

import lzma
import shutil
from contextlib import closing

import pytest

from tests.paths import ROOT
from tests.tracking.postgresql import PROGRAMS, running_postgresql
from tests.tracking.sample_sweep import STUDIES, hand_over, log
from tests.tracking.stored import Stored, dump
from tracking import Tracker, database, naming


@pytest.mark.parametrize("mode", ["runs", "steps"])
def test_direct_rows_are_those_that_the_client_writes(folder, tmp_path, mode, monkeypatch):
    from tracking.stores import tables
    from tracking.stores.sqlite import SqliteStore

    other = shutil.copytree(folder, tmp_path / "other")
    with closing(database.connect(other / "mlflow.db")) as connection:
        connection.execute("ALTER TABLE runs ADD COLUMN added_by_a_later_mlflow")
    monkeypatch.setattr(SqliteStore, "max_study_views", 0)  # as the client has
    log(folder, 9, STUDIES[:1], mode=mode)
    monkeypatch.delattr(tables, "insert_rows")
    log(other, 9, STUDIES[:1], mode=mode)

    columns = "name, source_type, source_name, entry_point_name, user_id, status, "
    columns += "source_version, lifecycle_stage, experiment_id, deleted_time"
    joined = "FROM runs JOIN {} USING (run_uuid)"
    queries = [
        f"SELECT {columns}, substr(replace(artifact_uri, run_uuid, ''), -29) FROM runs",
        "SELECT name, key, value " + joined.format("params"),
        "SELECT name, key, CASE WHEN instr(value, parent) THEN '' ELSE value END "
        + joined.format("tags")
        + ", (SELECT run_uuid AS parent FROM tags WHERE value = 'sweep')",
        "SELECT experiment_id, name, lifecycle_stage, workspace FROM experiments",
        "SELECT * FROM experiment_tags",
    ]
    trials_only = " WHERE name LIKE '%#%'" if mode == "runs" else " WHERE key LIKE 'trial%/%'"
    for table in ("metrics", "latest_metrics"):
        queries.append("SELECT name, key, value, step, is_nan " + joined.format(table))
        queries.append("SELECT name, key, timestamp " + joined.format(table) + trials_only)
    if mode == "runs":
        queries.append("SELECT name, start_time, end_time FROM runs" + trials_only)
    for query in queries:
        ours, theirs = (sorted(dump(place, query)) for place in (folder, other))
        assert ours == theirs != []


def test_a_released_store_opens_and_resumes(tmp_path):
    """Version 0.1.0 wrote three trials a study as runs, and two more as steps."""
    packed = ROOT / "tests" / "fixtures" / "mlflow-1" / "mlflow.db.xz"
    (tmp_path / "mlflow.db").write_bytes(lzma.decompress(packed.read_bytes()))
    before = Stored(tmp_path)
    before.assert_holds(STUDIES, 5, first_with_param_metrics=5)
    log(tmp_path, 8, STUDIES)
    after = Stored(tmp_path)
    after.assert_holds(STUDIES, 8, first_with_param_metrics=5)
    assert len(after.trials) == 4 * 6
    assert after.parent.info.run_id == before.parent.info.run_id
    assert {run.info.run_id for run in before.trials} < {run.info.run_id for run in after.trials}


def test_a_store_of_an_older_mlflow_is_left_alone_and_the_mend_is_told(folder):
    with closing(database.connect(folder / "mlflow.db")) as connection, connection:
        connection.execute("UPDATE alembic_version SET version_num = '451aebb31d03'")
    notices = []
    Tracker(folder, "s", "name", {}, notify=notices.append).close(patience=0)
    assert "mlflow db upgrade" in notices[0]
    assert dump(folder, "SELECT * FROM runs") == []


@pytest.fixture(scope="module")
def postgresql():
    if PROGRAMS is None:
        pytest.skip("PostgreSQL is not installed")
    with running_postgresql() as uri:
        yield uri


def test_postgresql_holds_the_trials_and_each_output_folder_its_artifacts(
    postgresql, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    for sweep, counts in (("first", (2, 9)), ("second", (1,))):
        out = tmp_path / sweep
        out.mkdir()
        (out / "laws.json").write_text(sweep)
        for count in counts:
            log(out, count, STUDIES[:2], sweep, files=["laws.json"], uri=postgresql, mode="auto")
        stored = Stored(postgresql, sweep)
        stored.assert_holds(STUDIES[:2], count)
        assert len(stored.trials) == 2 * count
        (copy,) = (out / "mlartifacts").rglob("laws.json")
        assert (copy.read_text(), copy.parent.as_uri()) == (sweep, stored.parent.info.artifact_uri)
        assert stored.parent.data.tags[naming.DESCRIPTION_TAG].endswith(f"{count} trials")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["first", "second"]


def test_postgresql_says_at_once_why_it_refuses(postgresql, tmp_path):
    notices, uri = [], postgresql.replace("hunter2", "hunter3")
    tracker = Tracker(tmp_path, "s", "name", {}, uri=uri, notify=notices.append)
    hand_over(tracker, STUDIES, 1)
    assert tracker.close(patience=0) == 4
    assert "password authentication failed" in notices[-2]
    assert "hunter3" not in "".join(notices)
