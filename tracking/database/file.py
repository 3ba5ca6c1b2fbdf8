"""Create MLflow's SQLite file atomically, and update the paths in it when its folder has moved."""

import sqlite3
from contextlib import closing
from pathlib import Path

from ..naming import SWEEPS_EXPERIMENT, TRIALS_EXPERIMENT

DATABASE = "mlflow.db"
ARTIFACTS = "mlartifacts"

_BUSY_TIMEOUT_SECONDS = 10

_cached_empty_store = b""  # the first store that this process made, for making others


def uri_of(file: Path) -> str:
    """Return the SQLAlchemy URI of a SQLite file."""
    from sqlalchemy.engine import URL

    # SQLAlchemy knows how its own version wants % and ? escaped.
    return URL.create("sqlite", database=str(file)).render_as_string()


def artifact_root(file: Path) -> str:
    """Return the URI of the folder for MLflow's artifacts, which lies beside the database file."""
    return (file.parent / ARTIFACTS).as_uri()


def connect(file: Path) -> sqlite3.Connection:
    """Open an existing SQLite file for reading and writing. A missing file is not created."""
    return sqlite3.connect(f"{file.as_uri()}?mode=rw", uri=True, timeout=_BUSY_TIMEOUT_SECONDS)


def has_content(file: Path) -> bool:
    return file.exists() and file.stat().st_size > 0


def create_if_missing(file: Path) -> None:
    """Create an empty MLflow store in a SQLite file, unless the file already has content.

    The store is built under another name and then renamed, because MLflow cannot finish a
    migration that was killed midway.
    """
    if has_content(file):
        return
    from filelock import FileLock

    file.parent.mkdir(parents=True, exist_ok=True)
    draft = file.with_name(f".{file.name}.draft")
    lock = file.with_name(f".{file.name}.lock")
    with FileLock(lock):
        if not has_content(file):
            _write_empty_store(draft)
            relocate_artifacts(draft)
            with closing(connect(draft)) as connection:
                connection.execute("PRAGMA journal_mode = WAL")
            _remove_with_logs(file)  # the log of a deleted database would corrupt the new one
            draft.replace(file)
    lock.unlink(missing_ok=True)


def _write_empty_store(file: Path) -> None:
    """Write an empty MLflow store. A process that makes several stores copies its first."""
    global _cached_empty_store
    _remove_with_logs(file)
    if _cached_empty_store:
        file.write_bytes(_cached_empty_store)
        return
    from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

    from .empty_store import add_tables  # late, as that module is also run as a command

    with closing(sqlite3.connect(file)) as connection:
        connection.executescript("PRAGMA page_size = 8192; VACUUM")  # fewer writes than the default
        add_tables(connection)
    # This migrates a file that has no tables, checks its version, and adds the default experiment.
    SqlAlchemyStore(uri_of(file), artifact_root(file)).engine.dispose()
    _cached_empty_store = file.read_bytes()


def _remove_with_logs(file: Path) -> None:
    for suffix in ("-wal", "-shm", "-journal", ""):
        file.with_name(file.name + suffix).unlink(missing_ok=True)


def relocate_artifacts(file: Path) -> None:
    """Point the artifact locations in an MLflow database at the folder where the file now lies.

    MLflow stores them as absolute URIs, which go stale when the folder is moved or copied.
    """
    root = artifact_root(file)
    with closing(connect(file)) as connection, connection:
        experiments = connection.execute(
            "SELECT experiment_id, artifact_location FROM experiments"
            " WHERE name IN (?, ?, 'Default')",
            (SWEEPS_EXPERIMENT, TRIALS_EXPERIMENT),
        ).fetchall()
        for experiment_id, old_location in experiments:
            _, _, subfolder = old_location.rpartition("/")
            new_location = f"{root}/{subfolder}"
            if new_location != old_location:
                connection.execute(
                    "UPDATE experiments SET artifact_location = ? WHERE experiment_id = ?",
                    (new_location, experiment_id),
                )
                connection.execute(
                    "UPDATE runs SET artifact_uri = ? || '/' || run_uuid || '/artifacts'"
                    " WHERE experiment_id = ?",
                    (new_location, experiment_id),
                )
