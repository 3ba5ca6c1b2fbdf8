"""Connect to Ray for a `with` block: to the caller's own Ray, a new local one, or a cluster."""

import logging
import socket
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import certifier
import lasso_bench
from certifier import WorkError
from certifier.support.packages import our_admm_solver
from certifier.support.threads import shared_by_threads
from search.cluster.import_path import CLIENT_SERVER_VARIABLES
from search.cluster.local import OFFLINE_VARIABLES, ONE_THREAD_VARIABLES, start_local
from search.cluster.process_state import (
    file_limit_kept,
    patch_attribute,
    ray_side_effects_undone,
    set_variables,
    shut_down_ray,
    stdout_to_stderr,
    variables_kept,
)
from search.settings.machines import host_and_port
from search.siblings import ROOT, tracking

_CONNECT_TIMEOUT_SECONDS = 10


@contextmanager
def connect(address: str | None, workers: int | None, shared_bytes: int = 0) -> Iterator[bool]:
    """Make sure that Ray is connected during the block, and yield whether it already was.

    A Ray that the caller has started is used, and left running. Otherwise this joins the cluster
    at `address`, or without an address starts a local Ray, which leaves no process and no file
    behind. A local Ray gets `workers` CPUs, and room for `shared_bytes` of data from `Pool.share`.
    """
    with variables_kept("RAY_CLIENT_MODE"), ExitStack() as cleanup:
        with ray_side_effects_undone():
            import ray  # under the caller's variables: it reads many of them only once

        cleanup.enter_context(_ray_notices_on_stderr())
        borrowed = ray.is_initialized()
        if not borrowed:
            with ray_side_effects_undone(), stdout_to_stderr():
                _init_ray(address, workers, shared_bytes, cleanup)
        yield borrowed


def _init_ray(
    address: str | None, workers: int | None, shared_bytes: int, cleanup: ExitStack
) -> None:
    """Join a Ray cluster or start a local Ray, and put all that undoes this on `cleanup`."""
    from ray._private import ray_constants

    cleanup.enter_context(_ray_logger_kept())
    cleanup.enter_context(file_limit_kept())
    cleanup.enter_context(set_variables(OFFLINE_VARIABLES))
    # These have variables too, but Ray read them when it was imported.
    constants = {"RAY_ENABLE_UV_RUN_RUNTIME_ENV": False, "RAY_DISABLE_FAILURE_SIGNAL_HANDLER": True}
    for name, value in constants.items():
        cleanup.enter_context(patch_attribute(ray_constants, name, value))
    options: dict[str, Any] = {"log_to_driver": False, "logging_level": logging.ERROR}
    if address:
        cleanup.callback(shut_down_ray)
        _join_cluster(address, options)
    else:
        start_local(workers, shared_bytes, options, cleanup)


@shared_by_threads
def _ray_notices_on_stderr() -> Iterator[None]:
    """Make Ray print its notices, such as that a worker or a node has died, on standard error.

    Ray prints them on standard output, and has no option to change that.
    """
    from ray._private import worker

    original = worker.print_to_stdstream

    def print_on_stderr(data: dict[str, Any], ignore_prefix: bool) -> None:
        original(data | {"is_err": True}, ignore_prefix)

    with patch_attribute(worker, "print_to_stdstream", print_on_stderr):
        yield


@contextmanager
def _ray_logger_kept() -> Iterator[None]:
    """Restore the level and the format of Ray's logger, which `ray.init` sets, after the block."""
    logger = logging.getLogger("ray")
    with ExitStack() as restore:
        restore.callback(logger.setLevel, logger.level)
        for handler in logger.handlers:
            restore.callback(handler.setFormatter, handler.formatter)
        yield


def _join_cluster(address: str, options: dict[str, Any]) -> None:
    """Connect to a Ray cluster and upload our packages to it; raise WorkError on failure."""
    import ray

    variables = ONE_THREAD_VARIABLES
    if address.startswith("ray://"):
        variables = variables | CLIENT_SERVER_VARIABLES
    runtime_env = {
        "py_modules": _our_package_folders(),
        "env_vars": variables,
        "excludes": ["__pycache__"],
    }
    options = options | {"runtime_env": runtime_env}
    try:
        if address != "auto":  # Ray itself would keep trying for many minutes
            socket.create_connection(host_and_port(address), _CONNECT_TIMEOUT_SECONDS).close()
        ray.init(address, **options)
    except Exception as error:
        raise WorkError(join_failure_message(address, error)) from error


def _our_package_folders() -> list[str]:
    folders = [str(ROOT / name) for name in ("search", "admm_tune") if (ROOT / name).is_dir()]
    for package in (our_admm_solver(), certifier, lasso_bench, tracking):
        folders.append(str(package.__path__[0]))
    return folders


def join_failure_message(address: str, error: Exception) -> str:
    """Return one line that says why a Ray cluster could not be joined, and what to do about it."""
    reason = " ".join(str(error).split()) or type(error).__name__
    _credentials, _, host = address.rpartition("@")
    return f"cannot join the Ray cluster at {host}: {reason}; {_remedy_for(reason)}"


def _remedy_for(ray_message: str) -> str:
    """Return advice for a failure to join a cluster. Ray tells the causes apart only in text."""
    ray_message = ray_message.lower()
    if "version mismatch" in ray_message:
        return "install the cluster's versions of Ray and Python here"
    if "authentication" in ray_message:
        return "set RAY_AUTH_TOKEN to the cluster's token"
    return "check --ray-address and RAY_ADDRESS, or leave both out to run locally"
