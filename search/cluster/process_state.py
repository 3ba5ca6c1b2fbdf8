"""Context managers that change the calling program's process for a block, and then restore it.

Our code runs inside a user's program, which must find its environment variables, signal handlers,
random generators and streams as it left them.
"""

import ctypes
import faulthandler
import gc
import os
import random
import signal
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress

import numpy as np

from certifier.support.threads import is_only_thread

_LIBC = ctypes.CDLL(None) if os.name == "posix" else None
_STDOUT_DESCRIPTOR = 1
_STDERR_DESCRIPTOR = 2
_RANDOM_LOCK = threading.RLock()


@contextmanager
def set_variables(values: Mapping[str, str]) -> Iterator[None]:
    """Set environment variables until the block ends."""
    with variables_kept(*values):
        os.environ.update(values)
        yield


@contextmanager
def variables_kept(*names: str) -> Iterator[None]:
    """Restore the named environment variables when the block ends."""
    saved = {name: os.environ.get(name) for name in names}
    try:
        yield
    finally:
        for name, value in saved.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


@contextmanager
def patch_attribute(owner: object, name: str, value: object) -> Iterator[None]:
    """Replace an attribute of a module, class or object until the block ends."""
    original = getattr(owner, name)
    setattr(owner, name, value)
    try:
        yield
    finally:
        setattr(owner, name, original)


@contextmanager
def random_states_kept() -> Iterator[None]:
    """Restore the states of Python's and NumPy's global random generators when the block ends."""
    with _RANDOM_LOCK:
        python_state = random.getstate()
        numpy_state = np.random.get_state()
    try:
        yield
    finally:
        with _RANDOM_LOCK:
            random.setstate(python_state)
            np.random.set_state(numpy_state)


@contextmanager
def random_states_reserved() -> Iterator[None]:
    """Let the block seed the global random generators, while our other threads wait to do so."""
    with _RANDOM_LOCK, random_states_kept():
        yield


@contextmanager
def ray_side_effects_undone() -> Iterator[None]:
    """Undo what importing, starting or stopping Ray inside the block does to this process.

    This covers the changes that Ray can run without: to the import path, the exception and
    breakpoint hooks, the SIGTERM handler, the fault handler and the global random generators.
    """
    path = list(sys.path)
    excepthook = sys.excepthook
    sigterm_handler = signal.getsignal(signal.SIGTERM)
    had_faulthandler = faulthandler.is_enabled()
    try:
        with variables_kept("PYTHONBREAKPOINT"), random_states_kept():
            yield
    finally:
        sys.path[:] = path
        sys.excepthook = excepthook
        if not had_faulthandler:
            faulthandler.disable()
        # Only the main thread has handlers, and one that C code has set is None here.
        with suppress(ValueError, TypeError):
            signal.signal(signal.SIGTERM, sigterm_handler)  # Ray's would also skip our cleanup


@contextmanager
def file_limit_kept() -> Iterator[None]:
    """Restore the limit on open files when the block ends. Ray raises it while it runs."""
    with ExitStack() as restore:
        if sys.platform != "win32":
            import resource

            limit = resource.getrlimit(resource.RLIMIT_NOFILE)
            restore.callback(resource.setrlimit, resource.RLIMIT_NOFILE, limit)
        yield


@contextmanager
def stdout_to_stderr() -> Iterator[None]:
    """Send what Python or compiled code prints in the block to standard error.

    That keeps standard output for results. Nothing is diverted in a program with other threads,
    since their results would be too.
    """
    if not is_only_thread():
        yield
        return
    with ExitStack() as restore:
        _flush_stdout()
        with suppress(OSError):  # a process may have no such streams
            saved_stdout = os.dup(_STDOUT_DESCRIPTOR)
            restore.callback(os.close, saved_stdout)
            restore.callback(os.dup2, saved_stdout, _STDOUT_DESCRIPTOR)
            restore.callback(_flush_stdout)
            os.dup2(_STDERR_DESCRIPTOR, _STDOUT_DESCRIPTOR)
        with redirect_stdout(sys.stderr):
            yield


def _flush_stdout() -> None:
    if sys.__stdout__:
        with suppress(OSError, ValueError):  # closed
            sys.__stdout__.flush()
    if _LIBC:
        _LIBC.fflush(None)


def shut_down_ray() -> None:
    """Stop or disconnect Ray, with garbage collection paused and Ray's side effects undone."""
    import ray

    with ray_side_effects_undone(), ExitStack() as restore:
        # If another thread, such as the log's, frees one of Ray's references now, Ray exits.
        if gc.isenabled():
            restore.callback(gc.enable)
            gc.disable()
        ray.shutdown()
