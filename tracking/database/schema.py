"""Keep MLflow from migrating a user's database to another schema.

MLflow migrates an older database before it checks its version, and the MLflow that made the
database can then never open it again. So only a database that holds nothing but our logs is
migrated. Any other must already have the schema of the installed MLflow.
"""

import shlex
import sys
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from ..environment import SETUP_LOCK, Switches, muted_mlflow
from ..naming import SWEEPS_EXPERIMENT, TRIALS_EXPERIMENT
from ..redaction import redact
from ..uris import backend_of, is_server, sqlite_file
from .file import DATABASE, has_content, uri_of

_CONNECT_TIMEOUT_SECONDS = 5


class SchemaMismatchError(ValueError):
    """A user's database does not have the installed MLflow's schema."""


class _Contents(NamedTuple):
    """What an MLflow database holds, as far as it decides whether it may be migrated."""

    revisions: set[str]  # Alembic's, of the schema
    is_ours: bool  # it holds our logs, and nothing else


class _InstalledSchema(NamedTuple):
    """The Alembic revisions that the installed MLflow knows."""

    latest: str
    known: set[str]  # the latest, and all that lead to it


def check_store(folder: Path, uri: str | None) -> None:
    """Raise ValueError if MLflow would migrate a user's database by opening it. Writes nothing.

    The database is the one that `uri` names, or mlflow.db in `folder` if `uri` is None. A database
    that cannot be reached or read passes: the tracker reports that later, and retries.
    """
    if uri and is_server(uri):
        return
    file = sqlite_file(uri) if uri else Path(folder).resolve() / DATABASE
    if file and not has_content(file):
        return
    import sqlalchemy

    try:
        database_uri = uri_of(file) if file else str(uri)
        with SETUP_LOCK:  # another thread may be halfway through creating the tables
            contents = _inspect(database_uri)
    except sqlalchemy.exc.SQLAlchemyError:
        return
    if contents and not contents.is_ours:
        _require_latest_schema(database_uri, contents.revisions)


def migrate_or_refuse(uri: str) -> None:
    """Make a database safe for MLflow to open: migrate it if it holds only our logs.

    Raise SchemaMismatchError for any other database whose schema is not the installed MLflow's.
    """
    contents = _inspect(uri)
    if contents is None:
        return
    if not contents.is_ours:
        _require_latest_schema(uri, contents.revisions)
        return
    installed = _installed_schema()
    older_revisions = installed.known - {installed.latest}
    if contents.revisions and contents.revisions <= older_revisions:
        from mlflow.store.db.utils import _upgrade_db

        _upgrade_db(_create_engine(uri))


def _inspect(uri: str) -> _Contents | None:
    """Return an MLflow database's schema revisions, and whether it holds only our experiments.

    Return None if MLflow has never used the database.
    """
    import sqlalchemy

    with _create_engine(uri).connect() as connection:

        def select(query: str) -> set[Any]:
            return set(connection.scalars(sqlalchemy.text(query)))

        tables = set(sqlalchemy.inspect(connection).get_table_names())
        revisions = set()
        if "alembic_version" in tables:
            revisions = select("SELECT version_num FROM alembic_version")
        if not {"experiments", "runs", "latest_metrics"} <= tables:
            if revisions or tables & {"experiments", "runs"}:
                return _Contents(revisions, is_ours=False)
            return None
        # Every store has the default experiment, number 0, which counts only if it has runs.
        experiments = select(
            "SELECT name FROM experiments"
            " WHERE experiment_id <> 0 OR experiment_id IN (SELECT experiment_id FROM runs)"
        )
    is_ours = bool(experiments) and experiments <= {SWEEPS_EXPERIMENT, TRIALS_EXPERIMENT}
    return _Contents(revisions, is_ours)


def _require_latest_schema(uri: str, revisions: set[str]) -> None:
    installed = _installed_schema()
    if revisions == {installed.latest}:
        return
    shown_uri = redact(uri)
    if revisions and revisions <= installed.known:
        mlflow = shlex.quote(str(Path(sys.executable).with_name("mlflow")))
        which = "an older"
        remedy = (
            f"back it up and run `{mlflow} db upgrade {shlex.quote(shown_uri)}`, after which the "
            "MLflow that made it can no longer open it"
        )
    else:
        which = "another"
        remedy = "install here the MLflow that made it"
    raise SchemaMismatchError(
        f"{shown_uri} has {which} schema than MLflow {version('mlflow')} here, and was left "
        "untouched; log elsewhere (see --tracking-uri, MLFLOW_TRACKING_URI and --out) or through "
        f"your MLflow server, or {remedy}"
    )


def _create_engine(uri: str) -> Any:
    import sqlalchemy

    arguments = {}
    if backend_of(uri) in ("postgresql", "mysql"):
        arguments["connect_timeout"] = _CONNECT_TIMEOUT_SECONDS
    return sqlalchemy.create_engine(uri, poolclass=sqlalchemy.NullPool, connect_args=arguments)


def _installed_schema() -> _InstalledSchema:
    switches = Switches()
    try:
        with muted_mlflow():
            from alembic.script import ScriptDirectory
            from mlflow.store.db.utils import _get_alembic_config

            scripts = ScriptDirectory.from_config(_get_alembic_config(""))
            return _InstalledSchema(
                latest=str(scripts.get_current_head()),
                known={script.revision for script in scripts.walk_revisions()},
            )
    finally:
        switches.release()
