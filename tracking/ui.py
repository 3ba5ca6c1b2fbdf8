"""MLflow's UI for one output folder. It runs in this process, so none can be left behind."""

import os
import socket
import sqlite3
import sys
import warnings
from contextlib import closing
from pathlib import Path
from typing import Any

from . import database, layout, schema
from .causes import cause_of, one_line
from .environment import configure_mlflow
from .views import run_page

HOST = "127.0.0.1"
DEFAULT_PORT = 5000
_PAGE_HEAD = b"<head>" + Path(__file__).with_name("page_head.html").read_bytes()
_REBUILD = "delete it and repeat the search command, which rebuilds it from the journal"


class BadInput(ValueError):
    """The message names the cause and the mend."""


def serve(folder: Path, port: int | None) -> None:
    """Print the address of the folder's sweep, and serve until interrupted."""
    file = _database_in(folder)
    try:
        schema.check_store(file.parent, None)
    except schema.ForeignStore as error:
        raise BadInput(str(error)) from None
    page = _landing_page(file)
    with _listen(port) as listener:
        print(f"Starting MLflow's UI for {folder} ...", file=sys.stderr)
        app = _application(file)
        import uvicorn

        # MLflow's start-up hook only tidies up after its assistant, and calls Docker to do so.
        config = uvicorn.Config(app, lifespan="off", log_level="error", timeout_graceful_shutdown=1)
        print(f"http://{HOST}:{listener.getsockname()[1]}/{page}", flush=True)
        print("Open that address in a browser. Ctrl-C stops the UI.", file=sys.stderr)
        uvicorn.Server(config).run([listener])


def _database_in(folder: Path) -> Path:
    folder = folder.expanduser()
    file = folder if folder.name == database.DATABASE else folder / database.DATABASE
    if not file.parent.is_dir():
        raise BadInput(f"{folder} is not a folder; name the --out folder of a search or a tuning")
    if not file.is_file():
        raise BadInput(
            f"{folder} has no {database.DATABASE}; repeat the search command to rebuild it "
            "(a sweep that was logged with --tracking-uri is in that server's UI)"
        )
    return file.parent.resolve() / file.name


def _landing_page(file: Path) -> str:
    try:
        with closing(database.connect(file)) as connection:
            newest = connection.execute(
                "SELECT experiment_id, run_uuid FROM experiments JOIN runs USING (experiment_id)"
                " JOIN tags USING (run_uuid) WHERE experiments.name = ?"
                " AND key = 'kind' AND value = 'sweep' AND runs.lifecycle_stage = 'active'"
                " ORDER BY start_time DESC",
                (layout.SWEEPS,),
            ).fetchone()
        database.follow_folder(file)
    except sqlite3.Error as error:
        if error.sqlite_errorname.startswith(("SQLITE_READONLY", "SQLITE_CANTOPEN")):
            raise BadInput(f"cannot write to {file}; copy the folder to a place of yours") from None
        if error.sqlite_errorname.startswith(("SQLITE_BUSY", "SQLITE_FULL", "SQLITE_IOERR")):
            raise OSError(f"cannot use {file} now: {error}") from None
        raise BadInput(f"{file} is not a usable MLflow store ({error}); {_REBUILD}") from None
    return run_page(*newest) if newest else ""


def _listen(port: int | None) -> socket.socket:
    try:
        return socket.create_server((HOST, DEFAULT_PORT if port is None else port))
    except OSError as error:
        if port is None:
            return socket.create_server((HOST, 0))
        reason = os.strerror(error.errno or 0).lower()
        raise BadInput(f"cannot use port {port}: {reason}; choose another --port") from None


def _application(file: Path) -> Any:
    # The user's settings are meant for their own server, not for this folder.
    for name in [name for name in os.environ if name.startswith(("MLFLOW_", "_MLFLOW_"))]:
        del os.environ[name]
    configure_mlflow()
    uri, artifacts = database.uri_of(file), database.artifact_root(file)
    os.environ.update(
        MLFLOW_SERVER_ENABLE_JOB_EXECUTION="false",
        MLFLOW_ENABLE_AI_GATEWAY="false",
        # What `mlflow server` hands to its worker processes.
        _MLFLOW_SERVER_FILE_STORE=uri,
        _MLFLOW_SERVER_REGISTRY_STORE=uri,
        _MLFLOW_SERVER_ARTIFACT_ROOT=artifacts,
    )
    warnings.simplefilter("ignore")  # MLflow's deprecations are nothing a user can mend
    from mlflow.exceptions import MlflowException
    from mlflow.server import app as pages
    from mlflow.server.fastapi_app import app
    from mlflow.server.handlers import initialize_backend_stores

    try:
        schema.prepare(uri)
        initialize_backend_stores(uri, uri, artifacts)
    except MlflowException as error:
        cause = one_line(cause_of(error))
        raise BadInput(f"this MLflow cannot open {file} ({cause}); {_REBUILD}") from None
    pages.after_request(_tidy_page)
    return app


def _tidy_page(response: Any) -> Any:
    from flask import request

    if request.path == "/" and response.status_code == 200:
        response.direct_passthrough = False
        response.set_data(response.get_data().replace(b"<head>", _PAGE_HEAD, 1))
    return response
