"""Serve MLflow's web UI for one output folder, on this machine only.

The server runs in this process, so that none can be left behind.
"""

import os
import socket
import sqlite3
import sys
import warnings
from contextlib import closing
from http import HTTPStatus
from pathlib import Path
from typing import Any

from .. import database
from ..database import schema
from ..environment import configure_mlflow
from ..errors import describe_cause, one_line
from ..naming import SWEEPS_EXPERIMENT
from .links import run_page

HOST = "127.0.0.1"
DEFAULT_PORT = 5000
_PAGE_HEAD = b"<head>" + Path(__file__).with_name("page_head.html").read_bytes()
_HOW_TO_REBUILD = "delete it and repeat the search command, which rebuilds it from the journal"
# The names of SQLite's extended error codes begin with those of its primary codes.
_UNWRITABLE_CODES = ("SQLITE_READONLY", "SQLITE_CANTOPEN")
_TRANSIENT_CODES = ("SQLITE_BUSY", "SQLITE_FULL", "SQLITE_IOERR")


class UsageError(ValueError):
    """The command's arguments, folder or port are unusable. The message says why and what to do."""


def serve(folder: Path, port: int | None) -> None:
    """Serve MLflow's UI for an output folder until interrupted, and print its newest job's URL.

    If `port` is None, the default port is used, or a free port if that is busy.
    """
    file = _find_database(folder)
    try:
        schema.check_store(file.parent, uri=None)
    except schema.SchemaMismatchError as error:
        raise UsageError(str(error)) from None
    try:
        landing_page = _newest_sweep_page(file)
        database.relocate_artifacts(file)
    except sqlite3.Error as error:
        raise _explain_database_error(file, error) from None
    with _listen(port) as listener:
        print(f"Starting MLflow's UI for {folder} ...", file=sys.stderr)
        _configure_server(file)
        app = _load_application(file)
        import uvicorn

        # MLflow's start-up hook only tidies up after its assistant, and calls Docker to do so.
        config = uvicorn.Config(app, lifespan="off", log_level="error", timeout_graceful_shutdown=1)
        _, bound_port = listener.getsockname()
        print(f"http://{HOST}:{bound_port}/{landing_page}", flush=True)
        print("Open that address in a browser. Ctrl-C stops the UI.", file=sys.stderr)
        uvicorn.Server(config).run([listener])


def _find_database(path: Path) -> Path:
    """Return the absolute path of mlflow.db, given its folder or the file itself."""
    path = path.expanduser()
    file = path if path.name == database.DATABASE else path / database.DATABASE
    if not file.parent.is_dir():
        raise UsageError(f"{path} is not a folder; name the --out folder of a search or a tuning")
    if not file.is_file():
        raise UsageError(
            f"{path} has no {database.DATABASE}; repeat the search command to rebuild it "
            "(a sweep that was logged with --tracking-uri is in that server's UI)"
        )
    return file.parent.resolve() / file.name


def _newest_sweep_page(file: Path) -> str:
    """Return the address of the page of the newest job in an MLflow database, or "" if none."""
    with closing(database.connect(file)) as connection:
        newest = connection.execute(
            "SELECT experiment_id, run_uuid FROM experiments JOIN runs USING (experiment_id)"
            " JOIN tags USING (run_uuid) WHERE experiments.name = ?"
            " AND key = 'kind' AND value = 'sweep' AND runs.lifecycle_stage = 'active'"
            " ORDER BY start_time DESC",
            (SWEEPS_EXPERIMENT,),
        ).fetchone()
    if newest is None:
        return ""
    experiment_id, run_id = newest
    return run_page(experiment_id, run_id)


def _explain_database_error(file: Path, error: sqlite3.Error) -> Exception:
    """Return the exception that tells the user what a SQLite error means for their file."""
    if error.sqlite_errorname.startswith(_UNWRITABLE_CODES):
        return UsageError(f"cannot write to {file}; copy the folder to a place of yours")
    if error.sqlite_errorname.startswith(_TRANSIENT_CODES):
        return OSError(f"cannot use {file} now: {error}")
    return UsageError(f"{file} is not a usable MLflow store ({error}); {_HOW_TO_REBUILD}")


def _listen(port: int | None) -> socket.socket:
    if port is None:
        try:
            return socket.create_server((HOST, DEFAULT_PORT))
        except OSError:
            return socket.create_server((HOST, 0))  # any free port
    try:
        return socket.create_server((HOST, port))
    except OSError as error:
        reason = os.strerror(error.errno or 0).lower()
        raise UsageError(f"cannot use port {port}: {reason}; choose another --port") from None


def _configure_server(file: Path) -> None:
    """Set this process's environment so that MLflow's server, once imported, serves the file."""
    # The user's settings are meant for their own server, not for this folder.
    for name in list(os.environ):
        if name.startswith(("MLFLOW_", "_MLFLOW_")):
            del os.environ[name]
    configure_mlflow()
    uri = database.uri_of(file)
    os.environ.update(
        MLFLOW_SERVER_ENABLE_JOB_EXECUTION="false",
        MLFLOW_ENABLE_AI_GATEWAY="false",
        # What `mlflow server` hands to its worker processes.
        _MLFLOW_SERVER_FILE_STORE=uri,
        _MLFLOW_SERVER_REGISTRY_STORE=uri,
        _MLFLOW_SERVER_ARTIFACT_ROOT=database.artifact_root(file),
    )
    warnings.simplefilter("ignore")  # MLflow's deprecations are nothing a user can mend


def _load_application(file: Path) -> Any:
    """Import MLflow's server, open the database file in it, and return its ASGI application."""
    # This server has no logins. MLflow would try to import them for each request to its GraphQL
    # endpoint, and a request in another thread would then find the module half imported.
    sys.modules["mlflow.server.auth"] = None  # type: ignore[assignment]
    from mlflow.exceptions import MlflowException
    from mlflow.server import app as flask_app
    from mlflow.server.fastapi_app import app
    from mlflow.server.handlers import initialize_backend_stores

    uri = database.uri_of(file)
    try:
        schema.migrate_or_refuse(uri)
        initialize_backend_stores(uri, uri, database.artifact_root(file))
    except MlflowException as error:
        cause = one_line(describe_cause(error))
        raise UsageError(f"this MLflow cannot open {file} ({cause}); {_HOW_TO_REBUILD}") from None
    flask_app.after_request(_add_page_head)
    return app


def _add_page_head(response: Any) -> Any:
    """Insert the scripts and styles of page_head.html into the main page of MLflow's UI."""
    from flask import request

    if request.path == "/" and response.status_code == HTTPStatus.OK:
        response.direct_passthrough = False
        response.set_data(response.get_data().replace(b"<head>", _PAGE_HEAD, 1))
    return response
