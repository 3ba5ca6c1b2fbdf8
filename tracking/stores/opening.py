"""Open the right kind of MLflow store for a tracking URI.

Each kind is imported only when it is needed, because importing MLflow takes seconds.
"""

import os
from contextlib import closing
from pathlib import Path

from .. import database
from ..database import schema
from ..environment import SETUP_LOCK
from ..uris import is_server, sqlite_file
from . import tables
from .base import Store


def open_store(folder: Path, uri: str | None) -> Store:
    """Open the MLflow store that `uri` names, or mlflow.db in the output folder if it is None."""
    if uri and is_server(uri):
        from .client import ServerStore

        return ServerStore(uri)
    with SETUP_LOCK:
        return _open_database(folder / database.DATABASE, uri)


def _open_database(default_file: Path, uri: str | None) -> Store:
    if uri is None:
        return _open_sqlite(default_file, is_default=True)
    file = sqlite_file(uri)
    if file:
        return _open_sqlite(file, is_default=file.resolve() == default_file.resolve())
    from .database_client import DatabaseStore

    # This also says at once why it cannot connect; MLflow would retry for 100 s.
    schema.migrate_or_refuse(uri)
    return DatabaseStore(uri, database.artifact_root(default_file))


def _open_sqlite(file: Path, is_default: bool) -> Store:
    """Open an MLflow store in a SQLite file, which is created if it is missing.

    `is_default` marks the output folder's own database, whose artifacts move with the folder.
    """
    if database.has_content(file):
        schema.migrate_or_refuse(database.uri_of(file))
    database.create_if_missing(file)
    has_expected_columns = _has_expected_columns(file)
    if is_default:
        database.relocate_artifacts(file)
    if has_expected_columns and (is_default or "MLFLOW_WORKSPACE" not in os.environ):
        from .sqlite import SqliteStore

        return SqliteStore(file)
    # MLflow's client is slower, but right for any tables, and says what is wrong with a file.
    from .database_client import DatabaseStore

    return DatabaseStore(database.uri_of(file), database.artifact_root(file))


def _has_expected_columns(file: Path) -> bool:
    with closing(database.connect(file)) as connection:

        def columns_of(table: str) -> list[str]:
            return [name for _, name, *_ in connection.execute(f"PRAGMA table_info({table})")]

        return tables.have_expected_columns(columns_of)
