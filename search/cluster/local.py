"""A Ray on this machine, which stays on loopback and contacts nothing."""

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
from search.cluster.cleanup import janitor_of
from search.cluster.process_state import environment, replaced, shut_down_ray

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9/",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
}
LOOPBACK = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}  # despite its name, on Linux too
WITHOUT_RAY = "repeat the command, which resumes, or give --workers 0 to do without Ray"
_LONGEST_TEMP_PATH = 36  # Ray adds 70 characters, and a socket's path has at most 107
_SMALLEST_STORE, _LARGEST_MAC_STORE = 200 * 2**20, 2 * 2**30
_KNOWN_RAY = "2.61."  # whose private functions `_without_idle_services` replaces
_AGENT_PORTS = ("--metrics-agent-port", "--metrics_export_port", "--dashboard_agent_listen_port")


def start_local(
    workers: int | None, shared_bytes: int, options: Mapping[str, Any], cleanup: ExitStack
) -> None:
    """`options` go to ray.init, and `cleanup` gets all that ends it."""
    import ray
    from ray._private import ray_constants

    cleanup.enter_context(environment(LOOPBACK))
    # Ray read that variable when it was imported.
    cleanup.enter_context(replaced(ray_constants, "ENABLE_RAY_CLUSTER", False))
    home = Path(tempfile.mkdtemp(prefix="admm-", dir=short_temp_folder(sys.platform)))
    cleanup.enter_context(janitor_of(str(home)))
    cleanup.enter_context(_token())
    cleanup.callback(shut_down_ray)
    store, switches = object_store(shared_bytes, sys.platform)
    with (
        environment(private_home(home) | ONE_THREAD | switches),
        _without_idle_services(),
    ):
        try:
            ray.init(
                address="local",
                num_cpus=workers,
                num_gpus=0,
                include_dashboard=False,
                object_store_memory=store,
                _temp_dir=str(home),
                **options,
            )
        except Exception as error:  # after 30 s Ray raises a bare Exception
            reason = " ".join(str(error).split())[:300] or type(error).__name__
            raise WorkError(
                f"Ray did not start on this machine ({reason}); {WITHOUT_RAY}"
            ) from error


def dead_service() -> str | None:
    """The part of a Ray that this process started, and that has died."""
    from ray._private import worker

    dead: list[Any] = worker._global_node.dead_processes() if worker._global_node else []
    return next((name for name, _ in dead if name in ("gcs_server", "raylet")), None)


def short_temp_folder(platform: str) -> str:
    """The usual one, unless the paths of Ray's Unix sockets would be too long in it."""
    usual = tempfile.gettempdir()
    fits = len(os.fsencode(usual)) + len("/admm-12345678") <= _LONGEST_TEMP_PATH
    return usual if fits or platform == "win32" or not os.access("/tmp", os.W_OK) else "/tmp"


def object_store(shared_bytes: int, platform: str) -> tuple[int, dict[str, str]]:
    """Its size, and the variables without which Ray would refuse that size.

    A large store is slower on macOS, but a smaller one could not hold the data at all.
    """
    size = _SMALLEST_STORE + shared_bytes
    is_refused = platform == "darwin" and size > _LARGEST_MAC_STORE
    return size, {"RAY_ENABLE_MAC_LARGE_OBJECT_STORE": "1"} if is_refused else {}


@contextmanager
def _without_idle_services() -> Iterator[None]:
    """Leave out the autoscaler, the API server, the log monitor and the dashboard's agent.

    A local run uses none of them, and they are half of the CPU time that Ray takes to start.
    Ray has no switch for them, so another version than the known one starts them all.
    """
    import ray
    from ray._private import node, services, utils

    with ExitStack() as patches:
        if ray.__version__.startswith(_KNOWN_RAY):
            for name in ("start_monitor", "start_api_server", "start_log_monitor"):
                patches.enter_context(replaced(node.Node, name, lambda *_, **__: None))
            # The agent then runs as it does where Ray was installed without its dashboard.
            patches.enter_context(replaced(utils, "get_dashboard_dependency_error", ImportError))
            if sys.platform == "linux":  # elsewhere a raylet may give its agent no pipe
                start = partial(_start_with_idle_agent, services.start_ray_process)
                patches.enter_context(replaced(services, "start_ray_process", start))
        yield


def _start_with_idle_agent(
    start: Callable[..., Any], command: list[str], process_type: str, **options: Any
) -> Any:
    """A raylet starts no worker until its agent has imported Ray and said that it has no ports.

    So the raylet is told that at once. It insists on an agent, and gets one that only waits for
    the raylet's pipe to close.
    """
    if process_type == "raylet":
        agent = subprocess.list2cmdline([sys.executable, "-IS", "-c", "open(0, 'rb').read()"])
        # Of a flag that is given twice, the last one counts.
        command = [*command, f"--dashboard_agent_command={agent}"]
        command += [f"{flag}=-1" for flag in _AGENT_PORTS]
    return start(command, process_type, **options)


@contextmanager
def _token() -> Iterator[None]:
    """The user's token, or a fresh one, which the caller's own Ray must not inherit."""
    from ray._raylet import AuthenticationTokenLoader  # type: ignore[attr-defined]

    variables = {}
    if not (os.environ.get("RAY_AUTH_TOKEN") or os.environ.get("RAY_AUTH_TOKEN_PATH")):
        try:
            token = (Path.home() / ".ray" / "auth_token").read_text().strip()
        except (OSError, RuntimeError):
            token = ""
        variables["RAY_AUTH_TOKEN"] = token or secrets.token_hex(32)
    loader = AuthenticationTokenLoader.instance()  # it keeps the first token that it reads
    with environment(variables):
        loader.reset_cache()
        try:
            yield
        finally:
            loader.reset_cache()


def private_home(folder: Path) -> dict[str, str]:
    """The environment for Ray's own processes.

    Without ~/ray_bootstrap_config.yaml, Ray asks cloud metadata addresses who it runs on, whatever
    the switches say. That file must not go into the user's home. Windows goes by USERPROFILE.
    """
    write_atomically(folder / "ray_bootstrap_config.yaml", "{}\n")
    return {"HOME": str(folder), "USERPROFILE": str(folder), "PYTHONUSERBASE": site.getuserbase()}
