"""One run of the user's solver, on a worker: its cost, or in one line why it has none."""

import bdb
import math
import signal
import sys
import threading
import time
import traceback
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from certifier import WorkError
from search.cluster.pool import Failure, Pool, Shared
from search.cluster.timer import allow_seconds
from search.tuning.measurement import Measurement
from search.tuning.own_solver.payload import Parcel

SETUP_SECONDS = 300.0  # for importing the user's libraries, or for a proof
_GRACE_SECONDS = 2.0


class _TimeIsUp(BaseException):
    """No Exception, so that the solver's own `except Exception` lets it pass."""


@dataclass(frozen=True)
class Runner:
    parcel: Shared[Parcel]
    timeout: float  # of one run
    attempts: int  # how often a run is tried if its process dies

    @property
    def lost_worker(self) -> str:
        return f"crashed its process, or hung for over {self.timeout:g} s"

    def seconds_for(self, runs: int) -> float:
        return SETUP_SECONDS + runs * (self.timeout + _GRACE_SECONDS)

    def cost(self, parameters: Mapping[str, Any], number: int) -> float | Failure:
        allow_seconds(SETUP_SECONDS)
        parcel = self.parcel.get()
        (run, _), instance = parcel.open(), parcel.instance(number)
        # The alarm stops Python code and spares the worker. Compiled code ends with the worker.
        allow_seconds(self.timeout + _GRACE_SECONDS)
        try:
            with _alarm(self.timeout):
                returned = run(instance, **parameters)
        except _TimeIsUp:
            return Failure(f"ran for over {self.timeout:g} s (raise timeout if it needs longer)")
        except bdb.BdbQuit:  # the user has left the debugger
            raise KeyboardInterrupt from None
        except (Exception, SystemExit) as error:
            return Failure(f"raised {_one_line(error)}")
        finally:
            allow_seconds(SETUP_SECONDS)
        try:
            if not isinstance(returned, bool | str) and math.isfinite(cost := float(returned)):
                return cost
        except (TypeError, ValueError, OverflowError):
            pass
        return Failure(f"returned {' '.join(repr(returned).split()):.60}, not a finite number")

    def check(self, pool: Pool) -> None:
        """Fail before any trial if a worker lacks a library, so that no trial is lost to it."""
        pool.map(_open, [self.parcel])

    def measure(
        self, pool: Pool, points: Sequence[Mapping[str, Any]], numbers: Sequence[int]
    ) -> list[Measurement]:
        """Each point on each of these instances."""
        for number in numbers:  # the points in turn, so that a timed cost meets the same load
            for place, point in enumerate(points):
                task = self, point, number
                pool.submit((place, number), _cost, task, self.seconds_for(1), self.attempts)
        found: dict[tuple[int, int], float | Failure] = {}
        while len(found) < len(points) * len(numbers):
            for key, result in pool.collect():
                found[key] = Failure(self.lost_worker) if isinstance(result, Failure) else result[0]
        return [_measured(p, [found[place, n] for n in numbers]) for place, p in enumerate(points)]


def _measured(parameters: Mapping[str, Any], results: Sequence[float | Failure]) -> Measurement:
    costs = [None if isinstance(result, Failure) else result for result in results]
    causes = (result.reason for result in results if isinstance(result, Failure))
    return Measurement.of(parameters, costs, cause=next(causes, None))


def _cost(task: tuple[Runner, Mapping[str, Any], int]) -> tuple[float | Failure]:
    runner, point, number = task
    return (runner.cost(point, number),)  # wrapped, to tell it from the pool's own Failure


def _open(shared: Shared[Parcel]) -> None:
    try:
        parcel = shared.get()
        parcel.open()
        parcel.instance(0)
    except (Exception, SystemExit) as error:
        mend = "; install it on every node" if isinstance(error, ImportError) else ""
        raise WorkError(f"a worker cannot load the function: {_one_line(error)}{mend}") from None


def _one_line(error: BaseException) -> str:
    frame = traceback.extract_tb(error.__traceback__)[-1]
    message = " ".join(str(error).split())[:300]
    # cloudpickle keeps a script's line numbers, but not always its name.
    where = f"in {frame.name}" if frame.filename.startswith("<") else Path(frame.filename).name
    place = f" ({where}, line {frame.lineno})" if frame.filename != __file__ else ""
    return f"{type(error).__name__}: {message}".removesuffix(": ") + place


@contextmanager
def _alarm(seconds: float) -> Iterator[None]:
    if not hasattr(signal, "setitimer") or threading.current_thread() != threading.main_thread():
        yield
        return

    def ring(*_: object) -> None:
        if not isinstance(getattr(sys.gettrace(), "__self__", None), bdb.Bdb):  # at a breakpoint
            raise _TimeIsUp

    before = signal.signal(signal.SIGALRM, ring)
    (left, interval), start = signal.setitimer(signal.ITIMER_REAL, seconds), time.monotonic()
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)
        if left:  # with workers=0, the caller's own alarm
            signal.setitimer(
                signal.ITIMER_REAL, max(1e-6, start + left - time.monotonic()), interval
            )
