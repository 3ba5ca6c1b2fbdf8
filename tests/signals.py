"""Sending Ctrl-C's signal to this process at a known point."""

import ctypes
import os
import signal
import threading
import time
from contextlib import contextmanager

_current_handler = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_int)(
    ("PyOS_getsig", ctypes.pythonapi)
)


@contextmanager
def handling(number, handler):
    before = signal.signal(number, handler)
    try:
        yield
    finally:
        signal.signal(number, before)


def compiled_handler():
    """Return the address of the C function that handles SIGINT."""
    return _current_handler(signal.SIGINT)


@contextmanager
def ctrl_c_inside_a_solver(handler=signal.default_int_handler):
    """Send SIGINT once a compiled solver has had its own handler in place for a moment."""
    ended = threading.Event()

    def send():
        last_seen_outside = time.process_time()
        while not ended.wait(0.001):
            if compiled_handler() == pythons:
                last_seen_outside = time.process_time()
            elif time.process_time() - last_seen_outside > 0.02:  # past the solver's set-up
                os.kill(os.getpid(), signal.SIGINT)
                return

    with handling(signal.SIGINT, handler):
        pythons = compiled_handler()
        sender = threading.Thread(target=send, daemon=True)
        sender.start()
        try:
            yield
        finally:
            ended.set()
            sender.join()
