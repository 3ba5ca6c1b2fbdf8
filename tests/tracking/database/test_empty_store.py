"""A new store is made from a copy of MLflow's tables, and must be what its migrations make."""

import sqlite3
import tomllib
from contextlib import closing

import pytest

from tracking import Tracker, database
from tracking.database import empty_store


def migrated(file):
    # Late: outside a running test, importing MLflow starts its telemetry.
    from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

    SqlAlchemyStore(database.uri_of(file), database.artifact_root(file)).engine.dispose()
    return file


def contents(file):
    """Return each table, index and trigger with its rows. Constraints may come in any order."""
    found = {}
    with closing(sqlite3.connect(file)) as connection:
        connection.execute(
            "UPDATE experiments SET creation_time = 0, last_update_time = 0,"
            " artifact_location = replace(artifact_location, ?, '')",
            (database.artifact_root(file),),
        )
        for kind, name, sql in connection.execute("SELECT type, name, sql FROM sqlite_master"):
            found[name] = sorted(line.strip(" \t,") for line in (sql or "").splitlines())
            if kind == "table":
                columns = connection.execute(f"PRAGMA table_xinfo({name})").fetchall()
                found[name] += [columns, connection.execute(f"SELECT * FROM {name}").fetchall()]
    return found


@pytest.fixture(autouse=True)
def first_store(monkeypatch):
    monkeypatch.setattr("tracking.database.file._cached_empty_store", b"")


@pytest.fixture(scope="module")
def mlflows_own(tmp_path_factory):
    return contents(migrated(tmp_path_factory.mktemp("own") / "mlflow.db"))


def test_the_copy_gives_mlflows_own_store_with_no_migration(tmp_path, monkeypatch, mlflows_own):
    revision = tomllib.loads(empty_store.DUMP_FILE.read_text(encoding="utf-8"))["revision"]
    assert mlflows_own["alembic_version"][-1] == [(revision,)], (
        "run python -m tracking.database.empty_store"
    )
    monkeypatch.delattr("mlflow.store.db.utils._initialize_tables")
    database.create_if_missing(tmp_path / "mlflow.db")
    assert contents(tmp_path / "mlflow.db") == mlflows_own


def test_another_mlflow_makes_its_own_tables(tmp_path, monkeypatch, mlflows_own):
    monkeypatch.setattr(empty_store, "DUMP_FILE", tmp_path / "copy.toml")
    empty_store.DUMP_FILE.write_text("revision = 'another'\nsql = 'CREATE TABLE runs (wrong);'")
    database.create_if_missing(tmp_path / "mlflow.db")
    assert contents(tmp_path / "mlflow.db") == mlflows_own


def test_mlflow_can_migrate_the_copy(tmp_path, mlflows_own):
    """Later migrations do not exist yet, so the last one is undone, and then run again."""
    from alembic import command
    from mlflow.store.db.utils import _get_alembic_config

    ours, theirs = tmp_path / "mlflow.db", migrated(tmp_path / "theirs.db")
    database.create_if_missing(ours)
    for file in (ours, theirs):
        config = _get_alembic_config(database.uri_of(file))
        command.downgrade(config, "-1")
        assert contents(file)["alembic_version"] != mlflows_own["alembic_version"]
        command.upgrade(config, "heads")
    assert contents(ours) == contents(theirs)
    notices = []
    Tracker(tmp_path, "s", "A sweep", {}, notify=notices.append).close()
    assert not notices


def test_threads_that_each_need_mlflows_migrations(tmp_path, monkeypatch, mlflows_own):
    monkeypatch.setattr(empty_store, "add_tables", lambda connection: None)
    notices = []
    trackers = [Tracker(tmp_path / name, name, name, {}, notify=notices.append) for name in "abc"]
    for tracker in trackers:
        tracker.close()
    assert notices == []
    for name in "abc":
        assert contents(tmp_path / name / "mlflow.db").keys() == mlflows_own.keys()


def test_threads_that_share_a_new_store(tmp_path):
    notices, uri = [], f"sqlite:///{tmp_path}/shared.db"
    trackers = [Tracker(tmp_path, n, n, {}, uri=uri, notify=notices.append) for n in "abcd"]
    for tracker in trackers:
        tracker.close()
    assert notices == []
