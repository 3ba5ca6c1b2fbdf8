"""Ray for the length of a `with` block: the caller's own, a local one, or a user's cluster."""

import logging
import socket
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import certifier
import lasso_bench
from certifier import WorkError
from certifier.support.packages import our_admm_solver
from search.cluster.local import ONE_THREAD, QUIET, start_local
from search.cluster.process_state import (
    environment,
    file_limit_kept,
    process_kept,
    replaced,
    shut_down_ray,
    stdout_to_stderr,
    variables_kept,
)
from search.settings.machines import host_and_port
from search.siblings import ROOT, tracking

_IMPORTED_BY_NAME = ("search", "certifier", "lasso_bench")
_REFUSED = "check --ray-address and RAY_ADDRESS, or leave both out to run locally"
_MENDS = {
    "version mismatch": "install the cluster's versions of Ray and Python here",
    "authentication": "set RAY_AUTH_TOKEN to the cluster's token",
}


@contextmanager
def connect(address: str | None, workers: int | None, shared_bytes: int = 0) -> Iterator[bool]:
    """Yields whether the Ray is the caller's own, and so theirs to stop.

    A local Ray leaves no process and no file. `shared_bytes` is for `Pool.share`.
    """
    with variables_kept("RAY_CLIENT_MODE"), ExitStack() as cleanup:
        with process_kept():
            import ray  # under the caller's variables: it reads many of them only once

        cleanup.enter_context(_notices_on_stderr())
        borrowed = ray.is_initialized()
        if not borrowed:
            with process_kept(), stdout_to_stderr():
                _start(address, workers, shared_bytes, cleanup)
        yield borrowed


def _start(address: str | None, workers: int | None, shared_bytes: int, cleanup: ExitStack) -> None:
    from ray._private import ray_constants

    cleanup.enter_context(_logger_kept())
    cleanup.enter_context(file_limit_kept())
    cleanup.enter_context(environment(QUIET))
    # These have variables too, but Ray read them when it was imported.
    cleanup.enter_context(replaced(ray_constants, "RAY_ENABLE_UV_RUN_RUNTIME_ENV", False))
    cleanup.enter_context(replaced(ray_constants, "RAY_DISABLE_FAILURE_SIGNAL_HANDLER", True))
    options: dict[str, Any] = {"log_to_driver": False, "logging_level": logging.ERROR}
    if _working_folder_hides_us():
        options["runtime_env"] = {"worker_process_setup_hook": _importing_ours_first()}
    if address:
        cleanup.callback(shut_down_ray)
        _join(address, options)
    else:
        start_local(workers, shared_bytes, options, cleanup)


@contextmanager
def _notices_on_stderr() -> Iterator[None]:
    """Ray prints that a worker or a node has died on standard output, and has no switch for it."""
    from ray._private import worker

    usual = worker.print_to_stdstream

    def print_on_stderr(data: dict[str, Any], ignore_prefix: bool) -> None:
        usual(data | {"is_err": True}, ignore_prefix)

    with replaced(worker, "print_to_stdstream", print_on_stderr):
        yield


@contextmanager
def _logger_kept() -> Iterator[None]:
    """ray.init sets the level and the format of Ray's logger."""
    logger = logging.getLogger("ray")
    with ExitStack() as restore:
        restore.callback(logger.setLevel, logger.level)
        for handler in logger.handlers:
            restore.callback(handler.setFormatter, handler.formatter)
        yield


def _join(address: str, options: dict[str, Any]) -> None:
    import ray

    code = [
        *(folder for folder in (ROOT / "search", ROOT / "admm_tune") if folder.is_dir()),
        *(package.__path__[0] for package in (our_admm_solver(), certifier, lasso_bench, tracking)),
    ]
    runtime = {"py_modules": [*map(str, code)], "env_vars": ONE_THREAD, "excludes": ["__pycache__"]}
    try:
        if address != "auto":  # Ray itself would keep trying for many minutes
            socket.create_connection(host_and_port(address), timeout=10).close()
        ray.init(address, **options | {"runtime_env": options.get("runtime_env", {}) | runtime})
    except Exception as error:
        raise WorkError(refusal(address, error)) from error


def refusal(address: str, error: Exception) -> str:
    """Ray's whole reason on one line, with the mend that fits it."""
    reason = " ".join(str(error).split()) or type(error).__name__
    mend = next((mend for cause, mend in _MENDS.items() if cause in reason.lower()), _REFUSED)
    return f"cannot join the Ray cluster at {address.rpartition('@')[2]}: {reason}; {mend}"


def _working_folder_hides_us() -> bool:
    here = Path.cwd().resolve()
    names = (name + ending for name in _IMPORTED_BY_NAME for ending in ("", ".py"))
    return here != ROOT and any((here / name).exists() for name in names)


def _importing_ours_first() -> Callable[[], None]:
    """Ray puts the working folder first on a worker's path, where a user's search.py would win."""
    folder, names = str(Path.cwd()), _IMPORTED_BY_NAME

    def hook() -> None:  # nested, so that it travels as code and needs no import of ours
        import importlib
        import sys

        usual = sys.path[:]
        sys.path[:] = [entry for entry in usual if entry not in (folder, "")]
        for name in names:
            importlib.import_module(name)
        sys.path[:] = usual

    return hook
