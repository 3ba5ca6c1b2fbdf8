"""Kill a worker process from within when its task has run for too long."""

import faulthandler
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TextIO

_timer_output: TextIO | None = None  # set only on a worker, inside `task_timer`


def allow_seconds(seconds: float) -> None:
    """Kill this worker process after `seconds`, unless its task returns or calls this again first.

    Outside `task_timer`, as in the caller's own process, this does nothing.
    """
    if _timer_output:
        # This timer needs no interpreter lock, so it ends a worker stuck inside a solver.
        faulthandler.dump_traceback_later(seconds, exit=True, file=_timer_output)


@contextmanager
def task_timer() -> Iterator[None]:
    """Let `allow_seconds` kill this process during the block, and cancel its timer afterwards."""
    global _timer_output
    with open(os.devnull, "w") as _timer_output:  # noqa: PTH123
        try:
            yield
        finally:
            faulthandler.cancel_dump_traceback_later()
            _timer_output = None
