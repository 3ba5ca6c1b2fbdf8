"""Progress on standard error: bars with the time left, and notices that do not break them."""

import signal
import sys
import threading
import time
from types import FrameType
from typing import Any

from tqdm import tqdm

from certifier.support.text import printable
from search.siblings import tracking

INTERRUPTED = "interrupted; finished trials are kept, and the same command resumes"


class _Bar(tqdm):
    """tqdm's own leaves a thread behind, and its lock fixes multiprocessing's start method."""

    monitor_interval = 0


_Bar.set_lock(threading.RLock())


def progress_bar(label: str, total: int, units: str, delay: float = 0) -> Any:
    """In a log file, where a bar cannot redraw itself, it is written every ten seconds."""
    return _Bar(
        desc=label,
        total=total,
        unit=units,
        delay=delay,
        miniters=1,
        smoothing=0.02,
        mininterval=0.2 if sys.stderr.isatty() else 10,
        bar_format="{desc}: {percentage:3.0f}%|{bar}| {n}/{total} {unit}, {remaining} left",
    )


def say(message: str) -> None:
    _Bar.write(printable(message), file=sys.stderr)


def wait_for_log(tracker: tracking.Tracker) -> None:
    """Show a long backlog being stored. One that stalls is left to `Tracker.close`."""
    if (total := tracker.backlog()) < 1000:
        return
    with progress_bar("Logging to MLflow", total, "trials") as bar:
        moved = time.monotonic()
        while bar.n < total and time.monotonic() - moved < 3:
            time.sleep(0.2)
            if (stored := total - tracker.backlog() - bar.n) > 0:
                bar.update(stored)
                moved = time.monotonic()


def interrupt_on_signals() -> None:
    """Make SIGTERM and a closed terminal end a run as Ctrl-C does: cleanly, and resumable."""

    def interrupt(number: int, frame: FrameType | None) -> None:
        raise KeyboardInterrupt(INTERRUPTED)

    signal.signal(signal.SIGINT, interrupt)
    signal.signal(signal.SIGTERM, interrupt)
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # nohup
        signal.signal(signal.SIGHUP, interrupt)
