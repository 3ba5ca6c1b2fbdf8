"""Whether a database may be opened. MLflow migrates an older one before it checks its version.

The MLflow that made it can then never open it again. So only a store that holds nothing but our
logs is migrated, and any other must already be at the installed MLflow's schema.
"""

import shlex
import sys
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from . import database, layout
from .environment import Switches, muted_mlflow
from .uris import backend_of, redact, sqlite_file

_CONNECT_SECONDS = 5


class ForeignStore(ValueError):
    """The message says what to do."""


class _Found(NamedTuple):
    revisions: set[str]
    is_ours: bool  # it holds our logs, and nothing else


def check_store(folder: Path, uri: str | None) -> None:
    """Raise ValueError for a user's database that opening would change. It writes nothing.

    One that cannot be reached or read is left to the log, which says so and retries.
    """
    file = sqlite_file(uri) if uri else Path(folder).resolve() / database.DATABASE
    if (file and not database.has_content(file)) or backend_of(uri or "") in ("http", "https"):
        return
    import sqlalchemy

    try:
        found = _look(uri := database.uri_of(file) if file else str(uri))
    except sqlalchemy.exc.SQLAlchemyError:
        return
    if found and not found.is_ours:
        _require_current(uri, found.revisions)


def prepare(uri: str) -> None:
    """Before MLflow opens the database: refuse a user's at another schema, and migrate ours."""
    if not (found := _look(uri)):
        return
    if not found.is_ours:
        return _require_current(uri, found.revisions)
    head, known = _revisions()
    if found.revisions and found.revisions <= known - {head}:
        from mlflow.store.db.utils import _upgrade_db

        _upgrade_db(_engine(uri))


def _look(uri: str) -> _Found | None:
    """None for a database in which MLflow has nothing yet."""
    import sqlalchemy

    with _engine(uri).connect() as connection:
        tables = set(sqlalchemy.inspect(connection).get_table_names())

        def values(query: str) -> set[Any]:
            return set(connection.scalars(sqlalchemy.text(query)))

        has_version = "alembic_version" in tables
        revisions = values("SELECT version_num FROM alembic_version") if has_version else set()
        if not {"experiments", "runs", "latest_metrics"} <= tables:
            return (
                _Found(revisions, False) if revisions or tables & {"experiments", "runs"} else None
            )
        used = "experiment_id <> 0 OR experiment_id IN (SELECT experiment_id FROM runs)"
        names = values(f"SELECT name FROM experiments WHERE {used}")
    return _Found(revisions, bool(names) and names <= {layout.SWEEPS, layout.TRIALS})


def _require_current(uri: str, revisions: set[str]) -> None:
    head, known = _revisions()
    if revisions == {head}:
        return
    shown, age, mend = redact(uri), "another", "install here the MLflow that made it"
    if revisions and revisions <= known:
        command = f"{shlex.quote(str(Path(sys.executable).with_name('mlflow')))} db upgrade"
        age = "an older"
        mend = (
            f"back it up and run `{command} {shlex.quote(shown)}`, after which the MLflow that "
            "made it can no longer open it"
        )
    raise ForeignStore(
        f"{shown} has {age} schema than MLflow {version('mlflow')} here, and was left untouched; "
        "log elsewhere "
        "(see --tracking-uri, MLFLOW_TRACKING_URI and --out) or through your MLflow server, "
        f"or {mend}"
    )


def _engine(uri: str) -> Any:
    import sqlalchemy

    waits = {"connect_timeout": _CONNECT_SECONDS}
    arguments = waits if backend_of(uri) in ("postgresql", "mysql") else {}
    return sqlalchemy.create_engine(uri, poolclass=sqlalchemy.NullPool, connect_args=arguments)


def _revisions() -> tuple[str, set[str]]:
    """The installed MLflow's schema, and all those that lead to it."""
    switches = Switches()
    try:
        with muted_mlflow():
            from alembic.script import ScriptDirectory
            from mlflow.store.db.utils import _get_alembic_config

            scripts = ScriptDirectory.from_config(_get_alembic_config(""))
            return str(scripts.get_current_head()), {s.revision for s in scripts.walk_revisions()}
    finally:
        switches.release()
