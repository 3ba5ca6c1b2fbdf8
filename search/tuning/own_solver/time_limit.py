"""Interrupt Python code that runs for too long, by means of the alarm signal."""

import bdb
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_SOONEST_ALARM = 1e-6  # in seconds; 0 would turn the timer off


class TimeLimitExceeded(BaseException):
    """Raised inside code that has outrun its time limit.

    It is no Exception, so that an `except Exception` in that code lets it pass.
    """


@contextmanager
def time_limit(seconds: float) -> Iterator[None]:
    """Raise TimeLimitExceeded in the enclosed code once it has run for this many seconds.

    There is no limit under a debugger, outside the main thread, or on a system without `setitimer`.
    """
    if not hasattr(signal, "setitimer") or threading.current_thread() != threading.main_thread():
        yield
        return
    outer_handler = signal.signal(signal.SIGALRM, _interrupt)
    outer_delay, outer_interval = signal.setitimer(signal.ITIMER_REAL, seconds)
    start = time.monotonic()
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, outer_handler)
        if outer_delay:  # with workers=0, the caller may have had an alarm of its own
            remaining = max(_SOONEST_ALARM, start + outer_delay - time.monotonic())
            signal.setitimer(signal.ITIMER_REAL, remaining, outer_interval)


def _interrupt(*_: object) -> None:
    is_debugging = isinstance(getattr(sys.gettrace(), "__self__", None), bdb.Bdb)
    if not is_debugging:
        raise TimeLimitExceeded
