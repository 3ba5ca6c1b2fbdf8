"""Run tasks one after another in the caller's process, without Ray. This is `workers=0`."""

import sys
import warnings
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Generic

from certifier import InputError, WorkError
from search.cluster.pool import DEFAULT_TIMEOUT_SECONDS, Failure, Item, Pool, Value, ignore_message
from search.cluster.process_state import stdout_to_stderr


@dataclass(frozen=True)
class _LocalValue(Generic[Value]):
    """A value that tasks share by reference, since they all run in this process."""

    value: Value

    def get(self) -> Value:
        return self.value


@lru_cache(maxsize=1)
def _thread_controller(module_count: int) -> Any:
    """Return threadpoolctl's controller of the BLAS and OpenMP libraries that are loaded.

    Finding them takes longer than a small task, and only an import can load another. So the
    controller is cached until the number of imported modules changes.
    """
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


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
        with (
            _thread_controller(len(sys.modules)).limit(limits=1),
            warnings.catch_warnings(action="ignore"),
            stdout_to_stderr(),
        ):
            for _ in range(attempts):
                try:
                    return [(key, function(item))]
                except (InputError, WorkError):
                    raise
                except Exception as error:
                    failure = Failure(f"{type(error).__name__}: {error}")
        return [(key, failure)]
