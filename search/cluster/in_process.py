"""Run tasks one after another in the caller's process, without Ray. This is `workers=0`."""

from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Generic

from certifier import InputError, WorkError
from certifier.support.blas import single_threaded_blas
from certifier.support.interrupts import SolveInterrupted, interrupts_enforced
from certifier.support.threads import warnings_ignored
from search.cluster.pool import DEFAULT_TIMEOUT_SECONDS, Failure, Item, Pool, Value, ignore_message
from search.cluster.process_state import stdout_to_stderr


@dataclass(frozen=True)
class _LocalValue(Generic[Value]):
    """A value that tasks share by reference, since they all run in this process."""

    value: Value

    def get(self) -> Value:
        return self.value


class InProcessPool(Pool):
    """A pool that runs one task in this process at each `collect`. It cannot enforce a timeout."""

    def __init__(
        self,
        timeout: float = DEFAULT_TIMEOUT_SECONDS,
        notify: Callable[[str], None] = ignore_message,
    ) -> None:
        super().__init__(timeout, notify)
        self._waiting: deque[tuple[Any, Callable[[Any], Any], Any, int]] = deque()

    @property
    def workers(self) -> int:
        return 1

    def share(self, value: Value) -> _LocalValue[Value]:
        return _LocalValue(value)

    def submit(
        self, key: Any, function: Callable[[Item], Any], item: Item, timeout: float, attempts: int
    ) -> None:
        self._waiting.append((key, function, item, attempts))

    def collect(self) -> list[tuple[Any, Any]]:
        key, function, item, attempts = self._waiting.popleft()
        # As on a worker: more threads would round differently, and warnings reach nobody there.
        with single_threaded_blas(), warnings_ignored(), stdout_to_stderr():
            for _ in range(attempts):
                try:
                    return [(key, _run_to_its_end(function, item))]
                except (InputError, WorkError):
                    raise
                except Exception as error:
                    failure = Failure(f"{type(error).__name__}: {error}")
        return [(key, failure)]


def _run_to_its_end(function: Callable[[Item], Value], item: Item) -> Value:
    """Return the result of a run of the task that Ctrl-C has not disturbed.

    The signal either ends the task with an exception, or the program goes on and it is repeated.
    """
    while True:
        with suppress(SolveInterrupted), interrupts_enforced():
            return function(item)
