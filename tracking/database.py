"""The SQLite file: creating it in one step, and following its folder when that moves."""

import sqlite3
from contextlib import closing
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from .layout import SWEEPS, TRIALS, now

DATABASE = "mlflow.db"
ARTIFACTS = "mlartifacts"
SCHEMA = Path(__file__).with_name("empty_store.sql")


def uri_of(file: Path) -> str:
    from sqlalchemy.engine import URL

    # SQLAlchemy knows how its own version wants % and ? escaped.
    return URL.create("sqlite", database=str(file)).render_as_string()


def artifact_root(file: Path) -> str:
    return (file.parent / ARTIFACTS).as_uri()


def connect(file: Path) -> sqlite3.Connection:
    """A connection to an existing file."""
    return sqlite3.connect(f"{file.as_uri()}?mode=rw", uri=True, timeout=10)


def is_current(connection: sqlite3.Connection) -> bool:
    """Whether the installed MLflow opens this database as it is."""
    try:
        ((revision,),) = connection.execute("SELECT version_num FROM alembic_version")
    except (sqlite3.OperationalError, ValueError):
        return False
    return _is_newest(revision)


@cache
def _is_newest(revision: str) -> bool:
    """A migration names itself and the one before it, so only the last is named just once."""
    spec = find_spec("mlflow")  # this does not import it
    migrations = Path((spec and spec.origin) or "").parent / "store" / "db_migrations" / "versions"
    return sum(revision.encode() in file.read_bytes() for file in migrations.glob("*.py")) == 1


def create_if_missing(file: Path) -> None:
    """Fill a draft and rename it: MLflow cannot finish a migration that was killed midway."""
    if _has_content(file):
        return
    from filelock import FileLock

    file.parent.mkdir(parents=True, exist_ok=True)
    draft = file.with_name(f".{file.name}.draft")
    lock = file.with_name(f".{file.name}.lock")
    with FileLock(lock):
        if not _has_content(file):
            if not _create_from_schema(draft):
                migrate(draft)
            with closing(connect(draft)) as connection:
                connection.execute("PRAGMA journal_mode = WAL")
            _remove(file)  # the log of a deleted database would corrupt the new one
            draft.replace(file)
    lock.unlink(missing_ok=True)


def _create_from_schema(file: Path) -> bool:
    """Take a hundredth of the time of `migrate`, and say whether the result is the same."""
    _remove(file)
    with closing(sqlite3.connect(file)) as connection, connection:
        connection.execute("PRAGMA page_size = 8192")  # fewer writes than with the default
        connection.executescript(SCHEMA.read_text(encoding="utf-8"))
        connection.execute(
            "UPDATE experiments SET artifact_location = ?, creation_time = ?, last_update_time = ?",
            (f"{artifact_root(file)}/0", now(), now()),
        )
        return is_current(connection)


def migrate(file: Path) -> None:
    """Have MLflow make the file anew, through all its migrations."""
    from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

    _remove(file)
    SqlAlchemyStore(uri_of(file), artifact_root(file)).engine.dispose()


def _has_content(file: Path) -> bool:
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
