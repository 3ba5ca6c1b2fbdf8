"""The places that a log can be written to. Each is imported when needed: MLflow takes seconds."""

import os
from contextlib import closing
from pathlib import Path

from .. import database, schema
from ..uris import backend_of, sqlite_file
from . import tables
from .base import Store


def open_store(folder: Path, uri: str | None) -> Store:
    """The store that the URI names, or the output folder's own."""
    own = folder / database.DATABASE
    if uri is None:
        return _open_file(own, own=True)
    if file := sqlite_file(uri):
        return _open_file(file, own=file.resolve() == own.resolve())
    if backend_of(uri) in ("http", "https"):
        from .client import ServerStore

        return ServerStore(uri)
    from .database_client import DatabaseStore

    schema.prepare(uri)  # it also says at once why it cannot connect; MLflow would retry for 100 s
    return DatabaseStore(uri, database.artifact_root(own))


def _open_file(file: Path, own: bool) -> Store:
    """`own` is for the output folder's database, whose artifacts move with the folder."""
    if database.has_content(file):
        schema.prepare(database.uri_of(file))
    database.create_if_missing(file)
    with closing(database.connect(file)) as connection:
        known = tables.are_known(
            lambda table: [row[1] for row in connection.execute(f"PRAGMA table_info({table})")]
        )
    if own:
        database.follow_folder(file)
    if known and (own or "MLFLOW_WORKSPACE" not in os.environ):
        from .sqlite import SqliteStore

        return SqliteStore(file)
    # MLflow's client is slower, but right for any tables, and says what is wrong with a file.
    from .database_client import DatabaseStore

    return DatabaseStore(database.uri_of(file), database.artifact_root(file))
