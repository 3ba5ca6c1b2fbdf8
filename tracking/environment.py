"""Set MLflow's environment variables and silence its loggers while we use it.

The calling program may use MLflow too, and shares both. So they are restored afterwards.
"""

import logging
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import ClassVar

THREAD_NAME = "mlflow-writer"  # of every thread in which we call MLflow
OFFLINE_VARIABLES = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_MODEL_CATALOG_URI": "",
    "MLFLOW_DISABLE_AGENT_HINT": "1",
}
_MLFLOW_LOGGERS = ("mlflow", "alembic", "sqlalchemy.engine", "huey")  # those that MLflow sets up
# For importing MLflow and opening a database. Alembic keeps a running migration in its modules.
SETUP_LOCK = threading.RLock()


def _our_variables() -> dict[str, str]:
    """Return MLflow's variables for no telemetry, no links on stdout, and quick failures."""
    return OFFLINE_VARIABLES | {
        "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
        # A blind retry of a request whose answer was lost would create its run twice.
        "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0",
        "MLFLOW_HTTP_REQUEST_TIMEOUT": os.environ.get("MLFLOW_HTTP_REQUEST_TIMEOUT", "10"),
    }


def configure_mlflow() -> None:
    """Set MLflow's environment variables and silence its logger, for the rest of the process.

    Call this before importing MLflow, and only in a process that is ours and not a user's.
    """
    os.environ.update(_our_variables(), MLFLOW_CONFIGURE_LOGGING="false")
    logger = logging.getLogger("mlflow")
    logger.handlers = [logging.NullHandler()]
    logger.propagate = False


class Switches:
    """A guard that sets MLflow's environment variables to our values until `release` is called.

    Several guards can exist at once. The last to be released restores the caller's values.
    """

    _lock = threading.Lock()
    _holders: ClassVar[set["Switches"]] = set()
    _changes: ClassVar[dict[str, tuple[str | None, str]]] = {}  # the caller's value, and ours

    def __init__(self) -> None:
        with self._lock:
            self._holders.add(self)
            for name, our_value in _our_variables().items():
                callers_value = os.environ.get(name)
                if callers_value != our_value:
                    self._changes[name] = (callers_value, our_value)
                    os.environ[name] = our_value

    def release(self) -> None:
        with self._lock:
            self._holders.discard(self)
            while self._changes and not self._holders:
                name, (callers_value, our_value) = self._changes.popitem()
                if os.environ.get(name) != our_value:
                    continue  # the caller has set it since
                if callers_value is None:
                    del os.environ[name]
                else:
                    os.environ[name] = callers_value


@contextmanager
def muted_mlflow() -> Iterator[None]:
    """Import MLflow, and drop what it logs from our threads until the block ends.

    MLflow's messages quote URIs with their passwords. Its errors still reach the user, as the
    tracker's notices.
    """
    with SETUP_LOCK:
        _import_mlflow()

    def is_for_the_caller(record: logging.LogRecord) -> bool:
        is_our_thread = threading.current_thread().name == THREAD_NAME
        return not (is_our_thread and record.name.startswith(_MLFLOW_LOGGERS))

    # On the handlers, since a logger's filters do not see the records of its children.
    loggers = [logging.getLogger(), *map(logging.getLogger, _MLFLOW_LOGGERS)]
    handlers = {handler for logger in loggers for handler in logger.handlers}
    if logging.lastResort:
        handlers.add(logging.lastResort)
    for handler in handlers:
        handler.addFilter(is_for_the_caller)
    try:
        yield
    finally:
        for handler in handlers:
            handler.removeFilter(is_for_the_caller)


def _import_mlflow() -> None:
    """Import MLflow, and undo its set-up of the loggers that the caller was already using."""
    saved = [
        (logger, logger.level, list(logger.handlers), logger.propagate)
        for logger in _loggers_in_use()
    ]
    is_first_import = "mlflow" not in sys.modules
    import_module("mlflow")
    if is_first_import:
        for logger, level, handlers, propagate in saved:
            logger.setLevel(level)
            logger.handlers = handlers
            logger.propagate = propagate


def _loggers_in_use() -> Iterator[logging.Logger]:
    """Yield the existing loggers that importing MLflow would reconfigure.

    The logger "mlflow" itself counts only if it already has a level or a handler.
    """
    for name in _MLFLOW_LOGGERS:
        if name in logging.root.manager.loggerDict:
            logger = logging.getLogger(name)
            if name != "mlflow" or logger.level or logger.handlers:
                yield logger
