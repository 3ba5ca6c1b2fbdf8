"""MLflow migrates an older database as it opens it. A user's must stay as it is."""

import os
import sqlite3
from contextlib import closing

import pytest
import sqlalchemy
from alembic import command
from alembic.script import ScriptDirectory

from tests.commands import refusal
from tracking import Tracker, check_store, naming


def alembic_config(uri=""):
    # Late: outside a running test, importing MLflow starts its telemetry.
    from mlflow.store.db.utils import _get_alembic_config

    return _get_alembic_config(uri)


def scripts():
    return ScriptDirectory.from_config(alembic_config())


def older_store(file, experiment):
    """Create a store whose schema is 25 migrations old, and return its URI."""
    from mlflow.store.tracking.dbmodels.initial_models import Base

    uri = f"sqlite:///{file}"
    Base.metadata.create_all(sqlalchemy.create_engine(uri, poolclass=sqlalchemy.NullPool))
    command.upgrade(alembic_config(uri), [*scripts().walk_revisions()][25].revision)
    with closing(sqlite3.connect(file)) as connection, connection:
        connection.execute(
            "INSERT INTO experiments (experiment_id, name, artifact_location, lifecycle_stage)"
            " VALUES (1, ?, ?, 'active')",
            (experiment, (file.parent / "mlruns/1").as_uri()),
        )
    return uri


def revision(file):
    with closing(sqlite3.connect(file)) as connection:
        return connection.execute("SELECT version_num FROM alembic_version").fetchone()[0]


def test_a_users_older_store_is_refused_and_untouched(tmp_path):
    file = tmp_path / "mlflow.db"
    uri, before = older_store(file, "my models"), file.read_bytes()
    flags = "--config", "quick", "--workers", 0, "--out", tmp_path / "out"
    said = [
        refusal("search.run", *flags, env={**os.environ, "MLFLOW_TRACKING_URI": uri}),
        refusal("tracking", "ui", tmp_path),
    ]
    tracker = Tracker(tmp_path, "s", "A sweep", {}, notify=said.append)
    tracker.close(patience=0)
    assert all("left untouched" in line for line in said[:3]) and "db upgrade" in said[0]
    assert file.read_bytes() == before


def test_a_newer_store_is_refused_too(tmp_path):
    uri = older_store(tmp_path / "theirs.db", "my models")
    with closing(sqlite3.connect(tmp_path / "theirs.db")) as connection, connection:
        connection.execute("UPDATE alembic_version SET version_num = 'from the future'")
    with pytest.raises(ValueError, match="install here the MLflow that made it"):
        check_store(tmp_path, uri)


def test_an_older_store_of_ours_is_migrated(tmp_path):
    uri, said = older_store(tmp_path / "ours.db", naming.SWEEPS_EXPERIMENT), []
    check_store(tmp_path, uri)
    Tracker(tmp_path, "s", "A sweep", {}, uri=uri, notify=said.append).close()
    assert not said and revision(tmp_path / "ours.db") == scripts().get_current_head()
