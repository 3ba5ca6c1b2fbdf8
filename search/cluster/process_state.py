"""Changes to the caller's process that last only as long as a `with` block."""

import ctypes
import faulthandler
import gc
import os
import random
import signal
import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress

import numpy as np

_LIBC = ctypes.CDLL(None) if os.name == "posix" else None


@contextmanager
def environment(values: Mapping[str, str]) -> Iterator[None]:
    with variables_kept(*values):
        os.environ.update(values)
        yield


@contextmanager
def variables_kept(*names: str) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in names}
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


@contextmanager
def replaced(owner: object, name: str, value: object) -> Iterator[None]:
    usual = getattr(owner, name)
    setattr(owner, name, value)
    try:
        yield
    finally:
        setattr(owner, name, usual)


@contextmanager
def random_states_kept() -> Iterator[None]:
    pythons, numpys = random.getstate(), np.random.get_state()
    try:
        yield
    finally:
        random.setstate(pythons)
        np.random.set_state(numpys)


@contextmanager
def process_kept() -> Iterator[None]:
    """Undo what importing, starting and stopping Ray do to the process, and Ray can do without."""
    path, excepthook = sys.path[:], sys.excepthook
    on_sigterm, dumps_faults = signal.getsignal(signal.SIGTERM), faulthandler.is_enabled()
    try:
        with variables_kept("PYTHONBREAKPOINT"), random_states_kept():
            yield
    finally:
        sys.path[:], sys.excepthook = path, excepthook
        if not dumps_faults:
            faulthandler.disable()
        # Only the main thread has handlers, and one that C code has set is None here.
        with suppress(ValueError, TypeError):
            signal.signal(signal.SIGTERM, on_sigterm)  # Ray's would also skip our cleanup


@contextmanager
def file_limit_kept() -> Iterator[None]:
    """Ray raises the limit on open files, and needs that while it runs."""
    with ExitStack() as restore:
        if sys.platform != "win32":
            import resource

            limit = resource.getrlimit(resource.RLIMIT_NOFILE)
            restore.callback(resource.setrlimit, resource.RLIMIT_NOFILE, limit)
        yield


@contextmanager
def stdout_to_stderr() -> Iterator[None]:
    """Keep standard output for results, whatever Python or compiled code prints meanwhile."""
    with ExitStack() as restore:
        _flush_stdout()
        with suppress(OSError):  # a process may have no such streams
            usual = os.dup(1)
            restore.callback(os.close, usual)
            restore.callback(os.dup2, usual, 1)
            restore.callback(_flush_stdout)
            os.dup2(2, 1)
        with redirect_stdout(sys.stderr):
            yield


def _flush_stdout() -> None:
    if sys.__stdout__:
        with suppress(OSError, ValueError):  # closed
            sys.__stdout__.flush()
    if _LIBC:
        _LIBC.fflush(None)


def shut_down_ray() -> None:
    import ray

    with process_kept(), ExitStack() as restore:
        # If another thread, such as the log's, frees one of Ray's references now, Ray exits.
        if gc.isenabled():
            restore.callback(gc.enable)
            gc.disable()
        ray.shutdown()
