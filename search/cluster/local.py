"""Start Ray on this machine, so that it listens only on loopback and contacts no other host."""

import os
import secrets
import site
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from certifier import WorkError
from certifier.support.files import write_atomically
from search.cluster.cleanup import cleanup_watchdog
from search.cluster.process_state import patch_attribute, set_variables, shut_down_ray

ONE_THREAD_VARIABLES = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}
OFFLINE_VARIABLES = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9/",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
}
LOOPBACK_VARIABLES = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}  # despite its name, on Linux too
RAY_FAILURE_ADVICE = "repeat the command, which resumes, or give --workers 0 to do without Ray"

_MAX_TEMP_PATH_LENGTH = 36  # Ray adds 70 characters, and a socket's path has at most 107
_MIN_STORE_BYTES = 200 * 2**20
_MAX_MAC_STORE_BYTES = 2 * 2**30
_MAX_REASON_LENGTH = 300
_TOKEN_BYTES = 32
_ESSENTIAL_SERVICES = ("gcs_server", "raylet")
_KNOWN_RAY_VERSION = "2.61."  # whose private functions `_without_idle_services` replaces
_AGENT_PORT_FLAGS = (
    "--metrics-agent-port",
    "--metrics_export_port",
    "--dashboard_agent_listen_port",
)


def start_local(
    workers: int | None, shared_bytes: int, options: Mapping[str, Any], cleanup: ExitStack
) -> None:
    """Start a local Ray with `workers` CPUs, and room for `shared_bytes` in its object store.

    `options` go to `ray.init`. All that stops Ray and removes its files is put on `cleanup`.
    """
    import ray
    from ray._private import ray_constants

    cleanup.enter_context(set_variables(LOOPBACK_VARIABLES))
    # Ray read that variable when it was imported.
    cleanup.enter_context(patch_attribute(ray_constants, "ENABLE_RAY_CLUSTER", False))
    home = Path(tempfile.mkdtemp(prefix="admm-", dir=short_temp_folder(sys.platform)))
    cleanup.enter_context(cleanup_watchdog(str(home)))
    cleanup.enter_context(_auth_token_set())
    cleanup.callback(shut_down_ray)
    store_bytes, store_variables = object_store_settings(shared_bytes, sys.platform)
    variables = private_home(home) | ONE_THREAD_VARIABLES | store_variables
    with set_variables(variables), _without_idle_services():
        try:
            ray.init(
                address="local",
                num_cpus=workers,
                num_gpus=0,
                include_dashboard=False,
                object_store_memory=store_bytes,
                _temp_dir=str(home),
                **options,
            )
        except Exception as error:  # after 30 s Ray raises a bare Exception
            reason = " ".join(str(error).split())[:_MAX_REASON_LENGTH] or type(error).__name__
            raise WorkError(
                f"Ray did not start on this machine ({reason}); {RAY_FAILURE_ADVICE}"
            ) from error


def dead_service() -> str | None:
    """Return the name of an essential Ray process that this process started and that has died."""
    from ray._private import worker

    if not worker._global_node:
        return None
    dead_processes: list[Any] = worker._global_node.dead_processes()
    for name, _ in dead_processes:
        if name in _ESSENTIAL_SERVICES:
            return name
    return None


def short_temp_folder(platform: str) -> str:
    """Return the system's temporary folder, or /tmp if Ray's socket paths would not fit in it."""
    default = tempfile.gettempdir()
    fits = len(os.fsencode(default)) + len("/admm-12345678") <= _MAX_TEMP_PATH_LENGTH
    if fits or platform == "win32" or not os.access("/tmp", os.W_OK):
        return default
    return "/tmp"


def object_store_settings(shared_bytes: int, platform: str) -> tuple[int, dict[str, str]]:
    """Return the size of Ray's object store, and the environment variables that allow that size.

    A large store is slower on macOS, where Ray refuses it by default. But a smaller one could not
    hold the data at all.
    """
    size = _MIN_STORE_BYTES + shared_bytes
    if platform == "darwin" and size > _MAX_MAC_STORE_BYTES:
        return size, {"RAY_ENABLE_MAC_LARGE_OBJECT_STORE": "1"}
    return size, {}


def private_home(folder: Path) -> dict[str, str]:
    """Prepare a home folder for Ray's processes, and return the variables that make them use it.

    Without ~/ray_bootstrap_config.yaml, Ray asks cloud metadata addresses which provider it runs
    on, whatever its settings say. That file must not go into the user's real home.
    """
    write_atomically(folder / "ray_bootstrap_config.yaml", "{}\n")
    return {
        "HOME": str(folder),
        "USERPROFILE": str(folder),  # the home on Windows
        "PYTHONUSERBASE": site.getuserbase(),
    }


@contextmanager
def _without_idle_services() -> Iterator[None]:
    """Keep Ray from starting its autoscaler, API server, log monitor and dashboard agent.

    A local run uses none of them, and they are half of the CPU time that Ray takes to start.
    Ray has no option for this, so any version of Ray but the known one starts them all.
    """
    import ray
    from ray._private import node, services, utils

    with ExitStack() as patches:
        if ray.__version__.startswith(_KNOWN_RAY_VERSION):
            for name in ("start_monitor", "start_api_server", "start_log_monitor"):
                patches.enter_context(patch_attribute(node.Node, name, lambda *_, **__: None))
            # The agent then runs as it does where Ray was installed without its dashboard.
            patches.enter_context(
                patch_attribute(utils, "get_dashboard_dependency_error", ImportError)
            )
            if sys.platform == "linux":  # elsewhere a raylet may give its agent no pipe
                start = partial(_start_with_idle_agent, services.start_ray_process)
                patches.enter_context(patch_attribute(services, "start_ray_process", start))
        yield


def _start_with_idle_agent(
    start_process: Callable[..., Any], command: list[str], process_type: str, **options: Any
) -> Any:
    """Start one of Ray's processes. A raylet is given a dashboard agent that does nothing.

    A raylet, which manages a node, starts no worker until its agent has imported Ray and reported
    that it has no ports. So the raylet is told that at once. It insists on having an agent, and
    gets a stand-in that only waits for the raylet's pipe to close.
    """
    if process_type == "raylet":
        agent = subprocess.list2cmdline([sys.executable, "-IS", "-c", "open(0, 'rb').read()"])
        # Of a flag that is given twice, the last one counts.
        command = [*command, f"--dashboard_agent_command={agent}"]
        command += [f"{flag}=-1" for flag in _AGENT_PORT_FLAGS]
    return start_process(command, process_type, **options)


@contextmanager
def _auth_token_set() -> Iterator[None]:
    """Give Ray an authentication token during the block: the user's, or else a random one.

    A Ray that the caller starts afterwards does not inherit the token.
    """
    from ray._raylet import AuthenticationTokenLoader  # type: ignore[attr-defined]

    variables = {}
    if not (os.environ.get("RAY_AUTH_TOKEN") or os.environ.get("RAY_AUTH_TOKEN_PATH")):
        variables["RAY_AUTH_TOKEN"] = _read_users_token() or secrets.token_hex(_TOKEN_BYTES)
    loader = AuthenticationTokenLoader.instance()  # it keeps the first token that it reads
    with set_variables(variables):
        loader.reset_cache()
        try:
            yield
        finally:
            loader.reset_cache()


def _read_users_token() -> str | None:
    try:
        return (Path.home() / ".ray" / "auth_token").read_text().strip()
    except (OSError, RuntimeError):
        return None
