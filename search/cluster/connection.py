"""Starting a Ray that stays on loopback, or joining a user's cluster."""

import os
import secrets
import signal
import site
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from unittest.mock import patch

from certifier import WorkError
from search.settings.machines import host_and_port

_PACKAGES = ("certifier", "search", "lasso_bench", "tracking", "conf")
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9/",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
}
_LOOPBACK = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}  # despite its name, on Linux too
_INIT: dict[str, Any] = {"log_to_driver": False, "logging_level": "ERROR"}
_LONGEST_TEMP_PATH = 36  # Ray adds 70 characters, and a socket's path has at most 107


@contextmanager
def connect(address: str | None, workers: int | None, shared_bytes: int = 0) -> Iterator[None]:
    """Ray, for the length of a `with` block. A local one leaves no process and no file."""
    with ExitStack() as cleanup:
        cleanup.enter_context(_environment(_QUIET))
        import ray
        from ray._private import ray_constants

        if ray.is_initialized():  # the caller's own; it is theirs to stop
            yield
            return
        # Ray reads these two when it is imported, which the calling program may have done already.
        cleanup.enter_context(patch.object(ray_constants, "RAY_ENABLE_UV_RUN_RUNTIME_ENV", False))
        if not address:
            cleanup.enter_context(_environment(_LOOPBACK))
            cleanup.enter_context(patch.object(ray_constants, "ENABLE_RAY_CLUSTER", False))
        on_sigterm = signal.getsignal(signal.SIGTERM)
        if address:
            cleanup.callback(ray.shutdown)
            _join(address)
        else:
            _start(workers, shared_bytes, cleanup)
        with suppress(ValueError):  # only the main thread has handlers
            signal.signal(signal.SIGTERM, on_sigterm)  # Ray's would skip our cleanup
        yield


def _start(workers: int | None, shared_bytes: int, cleanup: ExitStack) -> None:
    import ray

    short = len(tempfile.gettempdir()) + len("/admm-12345678") <= _LONGEST_TEMP_PATH
    home = Path(tempfile.mkdtemp(prefix="admm-", dir=None if short else "/tmp"))
    janitor = subprocess.Popen(
        [sys.executable, "-P", Path(__file__).with_name("janitor.py"), str(os.getpid()), home],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,  # out of reach of Ctrl-C
    )
    cleanup.callback(janitor.communicate)
    cleanup.callback(ray.shutdown)
    _settle_token()
    with _environment(private_home(home) | ONE_THREAD):
        ray.init(
            address="local",
            num_cpus=workers,
            num_gpus=0,
            include_dashboard=False,
            object_store_memory=200 * 2**20 + shared_bytes,
            _temp_dir=str(home),
            **_INIT,
        )


def _settle_token() -> None:
    """The user's token, or a fresh one. It stays set, as Ray keeps its first for the process."""
    if not (os.environ.get("RAY_AUTH_TOKEN") or os.environ.get("RAY_AUTH_TOKEN_PATH")):
        try:
            token = (Path.home() / ".ray" / "auth_token").read_text().strip()
        except (OSError, RuntimeError):
            token = ""
        os.environ["RAY_AUTH_TOKEN"] = token or secrets.token_hex(32)


def private_home(folder: Path) -> dict[str, str]:
    """The environment for Ray's own processes.

    Without ~/ray_bootstrap_config.yaml, Ray asks cloud metadata addresses who it runs on, whatever
    the switches say. That file must not go into the user's home.
    """
    (folder / "ray_bootstrap_config.yaml").write_text("{}\n")
    return {"HOME": str(folder), "PYTHONUSERBASE": site.getuserbase()}


def _join(address: str) -> None:
    import ray

    mend = "check --ray-address and RAY_ADDRESS, or leave both out to run locally"
    specs = filter(None, map(find_spec, _PACKAGES))
    code = [folder for spec in specs for folder in spec.submodule_search_locations or ()]
    try:
        if address != "auto":  # Ray itself would keep trying for many minutes
            socket.create_connection(host_and_port(address), timeout=10).close()
        runtime = {"py_modules": code, "env_vars": ONE_THREAD, "excludes": ["__pycache__"]}
        ray.init(address=address, runtime_env=runtime, **_INIT)
    except Exception as error:
        reason = str(error).strip().partition("\n")[0]
        place = address.rpartition("@")[2]
        raise WorkError(f"cannot join the Ray cluster at {place}: {reason}; {mend}") from error


@contextmanager
def _environment(values: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in values}
    os.environ.update(values)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value
