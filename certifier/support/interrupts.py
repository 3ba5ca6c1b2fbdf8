"""Make sure that Ctrl-C ends the work, wherever it arrives.

Python raises KeyboardInterrupt in whatever code is running. That may be a finaliser, which drops
it, or an import, which reports another error. A compiled solver may take the signal for itself.
"""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from types import FrameType
from typing import Any, NoReturn

Handler = Callable[[int, FrameType | None], Any]

_SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
]


class SolveInterrupted(KeyboardInterrupt):
    """Ctrl-C cut a solve short, but the program goes on, so the work may be repeated.

    The program ignores the signal, has a handler that returns, or is solving in another thread.
    """


def resend_interrupt() -> NoReturn:
    """Give the program the SIGINT that a compiled solver has caught, and abandon that solve."""
    signal.raise_signal(signal.SIGINT)
    raise SolveInterrupted


@dataclass
class _Watch:
    """The number of open `interrupts_enforced` blocks, and what a handler has raised in them."""

    blocks: int = 0
    raised: BaseException | None = None


_watch = _Watch()  # of the main thread, in which all signal handlers run


@dataclass(frozen=True)
class WatchedHandler:
    """A signal handler whose exception `interrupts_enforced` knows of, even if it is caught."""

    handler: Handler

    def __call__(self, number: int, frame: FrameType | None) -> None:
        try:
            self.handler(number, frame)
        except BaseException as error:
            if _watch.blocks:
                _watch.raised = error
            raise


@contextmanager
def interrupts_enforced() -> Iterator[None]:
    """End the block with the exception of Ctrl-C or SIGTERM, even if code in it has caught that.

    Blocks can be nested. An inner one also ends so if the signal came earlier in the outer one.
    """
    if not _is_main_thread():
        yield
        return
    with ExitStack() as restore:
        if not _watch.blocks:
            _watch.raised = None
            restore.callback(setattr, sys, "unraisablehook", sys.unraisablehook)
            sys.unraisablehook = partial(_report_unless_interrupt, sys.unraisablehook)
        restore.callback(setattr, _watch, "blocks", _watch.blocks)
        _watch.blocks += 1
        for number in _SIGNALS:
            handler = signal.getsignal(number)
            if callable(handler) and not isinstance(handler, WatchedHandler):
                watched = WatchedHandler(handler)
                restore.callback(_unwatch, number, watched)
                signal.signal(number, watched)
        try:
            yield
        except KeyboardInterrupt:
            raise
        except BaseException:
            raise_caught_interrupt()
            raise
        raise_caught_interrupt()


def raise_caught_interrupt() -> None:
    """Inside `interrupts_enforced`, raise again what a signal's handler has raised, if anything."""
    if _watch.raised is not None and _watch.blocks and _is_main_thread():
        raise _watch.raised from None


def _is_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


def _unwatch(number: int, watched: WatchedHandler) -> None:
    original = watched.handler
    if signal.getsignal(number) is watched:  # else the program has set another since
        signal.signal(number, original)


def _report_unless_interrupt(report: Callable[[Any], Any], unraisable: Any) -> None:
    """Report an exception that a finaliser has dropped, unless it will be raised again."""
    if _watch.raised is None or unraisable.exc_value is not _watch.raised:
        report(unraisable)
