"""Show progress bars and messages on standard error, and turn signals into a clean interruption."""

import signal
import sys
import threading
import time
from types import FrameType
from typing import Any

from tqdm import tqdm

from certifier.support.interrupts import WatchedHandler
from certifier.support.text import printable
from search.siblings import tracking

INTERRUPTED = "interrupted; finished trials are kept, and the same command resumes"

_TERMINAL_REDRAW_SECONDS = 0.2
_FILE_REDRAW_SECONDS = 10
_MIN_BACKLOG_FOR_BAR = 1000  # trials
_BACKLOG_POLL_SECONDS = 0.2
_BACKLOG_STALL_SECONDS = 3


class _Bar(tqdm):
    """A tqdm bar that leaves the process as it was.

    A plain bar leaves a monitor thread behind, and its lock fixes multiprocessing's start method.
    """

    monitor_interval = 0


_Bar.set_lock(threading.RLock())


def progress_bar(label: str, total: int, units: str, delay: float = 0) -> Any:
    """Return a tqdm progress bar that shows the time left, and appears after `delay` seconds.

    In a log file, where a bar cannot redraw itself, it is written every ten seconds.
    """
    return _Bar(
        desc=label,
        total=total,
        unit=units,
        delay=delay,
        miniters=1,
        smoothing=0.02,
        mininterval=_TERMINAL_REDRAW_SECONDS if sys.stderr.isatty() else _FILE_REDRAW_SECONDS,
        bar_format="{desc}: {percentage:3.0f}%|{bar}| {n}/{total} {unit}, {remaining} left",
    )


def say(message: str) -> None:
    """Print a message on standard error, without breaking a progress bar."""
    _Bar.write(printable(message), file=sys.stderr)


def wait_for_log(tracker: tracking.Tracker) -> None:
    """Show a progress bar while the tracker stores a long backlog of trials in MLflow.

    Return early if the backlog is short or stops shrinking: `Tracker.close` waits for the rest.
    """
    total = tracker.backlog()
    if total < _MIN_BACKLOG_FOR_BAR:
        return
    with progress_bar("Logging to MLflow", total, "trials") as bar:
        last_progress = time.monotonic()
        while bar.n < total and time.monotonic() - last_progress < _BACKLOG_STALL_SECONDS:
            time.sleep(_BACKLOG_POLL_SECONDS)
            newly_stored = total - tracker.backlog() - bar.n
            if newly_stored > 0:
                bar.update(newly_stored)
                last_progress = time.monotonic()


def interrupt_on_signals() -> None:
    """Make SIGTERM and a closed terminal raise KeyboardInterrupt, as Ctrl-C does.

    A run then ends cleanly, and can be resumed.
    """

    @WatchedHandler
    def interrupt(number: int, frame: FrameType | None) -> None:
        raise KeyboardInterrupt(INTERRUPTED)

    signal.signal(signal.SIGINT, interrupt)
    signal.signal(signal.SIGTERM, interrupt)
    # Under nohup the signal is ignored, and must stay so.
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        signal.signal(signal.SIGHUP, interrupt)
