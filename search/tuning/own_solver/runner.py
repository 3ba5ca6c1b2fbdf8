"""Run a user's solver on a worker, and return its cost or a one-line reason why it failed."""

import bdb
import math
import traceback
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from certifier import WorkError
from certifier.support.interrupts import raise_caught_interrupt
from search.cluster.pool import Failure, Pool, Shared
from search.cluster.timer import allow_seconds
from search.tuning.measurement import Measurement
from search.tuning.osqp_interrupts import osqp_interrupt_passed_on
from search.tuning.own_solver.payload import Payload
from search.tuning.own_solver.time_limit import TimeLimitExceeded, time_limit
from search.tuning.stage import Point

_SETUP_SECONDS = 300.0  # for importing the user's libraries, or for a proof
_GRACE_SECONDS = 2.0  # beyond a run's timeout, before its worker is ended
_MAX_MESSAGE_LENGTH = 300


@dataclass(frozen=True)
class Runner:
    """Calls the user's solver on their instances, with a time limit, and catches its failures."""

    payload: Shared[Payload]
    timeout: float  # of one run, in seconds
    attempts: int  # how often a run is tried if its process dies

    @property
    def lost_worker_cause(self) -> str:
        """The cause that is given for a run whose worker never answered."""
        return f"crashed its process, or hung for over {self.timeout:g} s"

    def seconds_for(self, runs: int) -> float:
        """Return the time to allow a task that sets up and then makes this many runs."""
        return _SETUP_SECONDS + runs * (self.timeout + _GRACE_SECONDS)

    def cost(self, parameters: Point, position: int) -> float | Failure:
        """Run the solver once in this process, on the instance at this position."""
        allow_seconds(_SETUP_SECONDS)
        payload = self.payload.get()
        run = payload.open().run
        instance = payload.instance(position)
        # `time_limit` stops Python code and spares the worker. Compiled code ends with the worker.
        allow_seconds(self.timeout + _GRACE_SECONDS)
        try:
            with osqp_interrupt_passed_on(), time_limit(self.timeout):
                returned = run(instance, **parameters)
        except TimeLimitExceeded:
            return Failure(f"ran for over {self.timeout:g} s (raise timeout if it needs longer)")
        except bdb.BdbQuit:  # the user has left the debugger
            raise KeyboardInterrupt from None
        except (Exception, SystemExit) as error:
            return Failure(f"raised {_describe(error)}")
        finally:
            allow_seconds(_SETUP_SECONDS)
        raise_caught_interrupt()  # the user's code may catch every exception
        return _as_cost(returned)

    def check_loading(self, pool: Pool) -> None:
        """Raise WorkError if a worker cannot load the function, before trials are lost to that."""
        pool.map(_load, [self.payload])

    def measure(
        self, pool: Pool, points: Sequence[Point], positions: Sequence[int]
    ) -> list[Measurement]:
        """Run each set of parameters on the instances at these positions; return their costs."""
        for position in positions:  # the points take turns, so that a timed cost meets equal load
            for index, point in enumerate(points):
                pool.submit(
                    (index, position),
                    _run_task,
                    _Task(self, point, position),
                    self.seconds_for(1),
                    self.attempts,
                )
        outcomes: dict[tuple[int, int], float | Failure] = {}
        while len(outcomes) < len(points) * len(positions):
            for key, reply in pool.collect():
                if isinstance(reply, Failure):
                    outcomes[key] = Failure(self.lost_worker_cause)
                else:
                    outcomes[key] = reply.outcome
        return [
            _measurement(point, [outcomes[index, position] for position in positions])
            for index, point in enumerate(points)
        ]


class _Task(NamedTuple):
    runner: Runner
    parameters: Point
    position: int


class _Reply(NamedTuple):
    """A run's outcome, wrapped so that a solver's Failure is not taken for the pool's own."""

    outcome: float | Failure


def _run_task(task: _Task) -> _Reply:
    return _Reply(task.runner.cost(task.parameters, task.position))


def _as_cost(returned: Any) -> float | Failure:
    """Return what the solver returned as a float, or a Failure if it is no finite number."""
    if not isinstance(returned, bool | str):
        try:
            cost = float(returned)
        except (TypeError, ValueError, OverflowError):
            cost = math.nan
        if math.isfinite(cost):
            return cost
    return Failure(f"returned {_on_one_line(repr(returned)):.60}, not a finite number")


def _measurement(parameters: Point, outcomes: Sequence[float | Failure]) -> Measurement:
    costs = [None if isinstance(outcome, Failure) else outcome for outcome in outcomes]
    causes = (outcome.reason for outcome in outcomes if isinstance(outcome, Failure))
    return Measurement.of(parameters, costs, cause=next(causes, None))


def _load(shared: Shared[Payload]) -> None:
    try:
        payload = shared.get()
        payload.open()
        payload.instance(0)
    except (Exception, SystemExit) as error:
        advice = "; install it on every node" if isinstance(error, ImportError) else ""
        raise WorkError(f"a worker cannot load the function: {_describe(error)}{advice}") from None


def _describe(error: BaseException) -> str:
    """Return one line with an exception's type and message, and the place that raised it."""
    text = type(error).__name__
    message = _on_one_line(str(error))[:_MAX_MESSAGE_LENGTH]
    if message:
        text += f": {message}"
    frame = traceback.extract_tb(error.__traceback__)[-1]
    if frame.filename == __file__:  # our own call is no place for the user to look
        return text
    if frame.filename.startswith("<"):  # cloudpickle keeps line numbers, but not always the file
        return f"{text} (in {frame.name}, line {frame.lineno})"
    return f"{text} ({Path(frame.filename).name}, line {frame.lineno})"


def _on_one_line(text: str) -> str:
    return " ".join(text.split())
