"""MLflow's switches and its messages. The caller's own MLflow shares both, so they are put back."""

import logging
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import ClassVar

THREAD = "mlflow-writer"  # the name of every thread in which we call MLflow
OFFLINE = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_MODEL_CATALOG_URI": "",
    "MLFLOW_DISABLE_AGENT_HINT": "1",
}
_LOGGERS = ("mlflow", "alembic", "sqlalchemy.engine", "huey")  # those that MLflow sets up


def _variables() -> dict[str, str]:
    """No telemetry, no links on standard output, and requests that fail quickly."""
    return OFFLINE | {
        "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
        # A blind retry of a request whose answer was lost would create its run twice.
        "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0",
        "MLFLOW_HTTP_REQUEST_TIMEOUT": os.environ.get("MLFLOW_HTTP_REQUEST_TIMEOUT", "10"),
    }


def configure_mlflow() -> None:
    """For a process of our own, before it imports MLflow: the switches for good, and silence."""
    os.environ.update(_variables(), MLFLOW_CONFIGURE_LOGGING="false")
    logger = logging.getLogger("mlflow")
    logger.handlers = [logging.NullHandler()]
    logger.propagate = False


class Switches:
    """Sets MLflow's variables. The last of several holders to release them puts them back."""

    _lock = threading.Lock()
    _holders: ClassVar[set["Switches"]] = set()
    _changes: ClassVar[dict[str, tuple[str | None, str]]] = {}  # the caller's value, and ours

    def __init__(self) -> None:
        with self._lock:
            self._holders.add(self)
            for name, ours in _variables().items():
                if os.environ.get(name) != ours:
                    self._changes[name] = os.environ.get(name), ours
                    os.environ[name] = ours

    def release(self) -> None:
        with self._lock:
            self._holders.discard(self)
            while self._changes and not self._holders:
                name, (theirs, ours) = self._changes.popitem()
                if os.environ.get(name) != ours:
                    continue  # the caller has set it since
                if theirs is None:
                    del os.environ[name]
                else:
                    os.environ[name] = theirs


def _import_mlflow() -> None:
    """It sets up its loggers as usual, but for those that the caller already has in use."""
    names = [name for name in _LOGGERS if name in logging.root.manager.loggerDict]
    before = [
        (logger, logger.level, logger.handlers[:], logger.propagate)
        for logger in map(logging.getLogger, names)
        if logger.name != "mlflow" or logger.level or logger.handlers
    ]
    is_first = "mlflow" not in sys.modules
    import_module("mlflow")
    if is_first:
        for logger, level, handlers, propagate in before:
            logger.setLevel(level)
            logger.handlers, logger.propagate = handlers, propagate


@contextmanager
def muted_mlflow() -> Iterator[None]:
    """Import MLflow, and drop what it logs in our threads.

    Its messages quote URIs with their passwords; its errors reach the user as notices.
    """
    _import_mlflow()

    def is_for_the_caller(record: logging.LogRecord) -> bool:
        return not (threading.current_thread().name == THREAD and record.name.startswith(_LOGGERS))

    # On the handlers, since a logger's filters do not see the records of its children.
    loggers = [logging.getLogger(), *map(logging.getLogger, _LOGGERS)]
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
