"""Notice a Ctrl-C that arrives while OSQP solves, when OSQP's own signal handler is in place.

OSQP then ends the solve with a status. If the signal comes after its last iteration, not even that
shows it, but only a flag in its library, which the next solve clears.
"""

import ctypes
import io
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

from certifier.support.interrupts import resend_interrupt
from certifier.support.threads import prints_sent_to

_EXTENSION = "osqp.ext_builtin"
_INTERRUPTED = 10  # OSQP_SIGINT
# OSQP saves the program's handler in one variable, so solves that overlap lose it for good.
_ONE_SOLVE_AT_A_TIME = threading.RLock()


@contextmanager
def solving_with_osqp() -> Iterator[None]:
    """Keep other threads from OSQP during the block, and drop what it prints when interrupted."""
    with _ONE_SOLVE_AT_A_TIME, prints_sent_to(io.StringIO()):
        yield


def raise_if_interrupted(status: int) -> None:
    """Pass on a Ctrl-C that OSQP caught in its latest solve, which has ended with this status."""
    if _take_flag() or status == _INTERRUPTED:
        resend_interrupt()


@contextmanager
def osqp_interrupt_passed_on() -> Iterator[None]:
    """Pass on a Ctrl-C that OSQP caught in the last solve of a user's code, if that made any."""
    _take_flag()  # of a solve before the block
    try:
        yield
    finally:
        if _take_flag():
            resend_interrupt()


def _take_flag() -> bool:
    """Return whether OSQP has caught a signal since its latest solve began, and clear its flag."""
    extension = sys.modules.get(_EXTENSION)
    library = _library(extension.__file__) if extension else None
    if library is None or not library.osqp_is_interrupted():
        return False
    with _ONE_SOLVE_AT_A_TIME:
        library.osqp_start_interrupt_listener()
        library.osqp_end_interrupt_listener()
    return True


@cache
def _library(file: str) -> Any:
    """Return OSQP's compiled library, or None if this build does not export its flag."""
    with suppress(OSError):
        library = ctypes.PyDLL(file)
        if hasattr(library, "osqp_is_interrupted"):
            return library
    return None
