"""The SQLite file: creating it in one step, and following its folder when that moves."""

import sqlite3
from contextlib import closing
from pathlib import Path

from .layout import SWEEPS, TRIALS

DATABASE = "mlflow.db"
ARTIFACTS = "mlartifacts"

_empty_store = b""


def uri_of(file: Path) -> str:
    from sqlalchemy.engine import URL

    # SQLAlchemy knows how its own version wants % and ? escaped.
    return URL.create("sqlite", database=str(file)).render_as_string()


def artifact_root(file: Path) -> str:
    return (file.parent / ARTIFACTS).as_uri()


def connect(file: Path) -> sqlite3.Connection:
    """A connection to an existing file."""
    return sqlite3.connect(f"{file.as_uri()}?mode=rw", uri=True, timeout=10)


def create_if_missing(file: Path) -> None:
    """Fill a draft and rename it: MLflow cannot finish a migration that was killed midway."""
    if has_content(file):
        return
    from filelock import FileLock

    file.parent.mkdir(parents=True, exist_ok=True)
    draft = file.with_name(f".{file.name}.draft")
    lock = file.with_name(f".{file.name}.lock")
    with FileLock(lock):
        if not has_content(file):
            _write_empty_store(draft)
            follow_folder(draft)
            with closing(connect(draft)) as connection:
                connection.execute("PRAGMA journal_mode = WAL")
            _remove(file)  # the log of a deleted database would corrupt the new one
            draft.replace(file)
    lock.unlink(missing_ok=True)


def _write_empty_store(file: Path) -> None:
    """A program that makes several stores copies its first."""
    global _empty_store
    _remove(file)
    if _empty_store:
        file.write_bytes(_empty_store)
        return
    from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

    from .empty_store import add_tables  # late, as that module is also run as a command

    with closing(sqlite3.connect(file)) as connection:
        connection.executescript("PRAGMA page_size = 8192; VACUUM")  # fewer writes than the default
        add_tables(connection)
    # This migrates a file that has no tables, checks its version, and adds the default experiment.
    SqlAlchemyStore(uri_of(file), artifact_root(file)).engine.dispose()
    _empty_store = file.read_bytes()


def has_content(file: Path) -> bool:
    return file.exists() and file.stat().st_size > 0


def _remove(file: Path) -> None:
    for suffix in ("-wal", "-shm", "-journal", ""):
        file.with_name(file.name + suffix).unlink(missing_ok=True)


def follow_folder(file: Path) -> None:
    """Point the stored artifact locations, which MLflow keeps absolute, at the file's folder."""
    root = artifact_root(file)
    with closing(connect(file)) as connection, connection:
        experiments = connection.execute(
            "SELECT experiment_id, artifact_location FROM experiments"
            " WHERE name IN (?, ?, 'Default')",
            (SWEEPS, TRIALS),
        ).fetchall()
        for experiment, old in experiments:
            new = f"{root}/{old.rpartition('/')[2]}"
            if new != old:
                connection.execute(
                    "UPDATE experiments SET artifact_location = ? WHERE experiment_id = ?",
                    (new, experiment),
                )
                connection.execute(
                    "UPDATE runs SET artifact_uri = ? || '/' || run_uuid || '/artifacts'"
                    " WHERE experiment_id = ?",
                    (new, experiment),
                )
