"""The pool for `workers=0`: tasks run one after another in the caller's process, without Ray."""

import sys
import warnings
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Generic

from certifier import InputError, WorkError
from search.cluster.pool import Failure, Item, Pool, Value
from search.cluster.process_state import stdout_to_stderr


@dataclass(frozen=True)
class _Kept(Generic[Value]):
    value: Value

    def get(self) -> Value:
        return self.value


@lru_cache(maxsize=1)
def _thread_pools(modules: int) -> Any:
    """Finding them takes longer than a small task, and only an import can bring a new one."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


class InProcessPool(Pool):
    """Nothing can end a task here, so there is no timeout."""

    def __init__(
        self, timeout: float = 300.0, notify: Callable[[str], None] = lambda message: None
    ) -> None:
        super().__init__(timeout, notify)
        self._waiting: deque[tuple[Any, Callable[[Any], Any], Any, int]] = deque()

    @property
    def workers(self) -> int:
        return 1

    def share(self, value: Value) -> _Kept[Value]:
        return _Kept(value)

    def submit(
        self, key: Any, function: Callable[[Item], Any], item: Item, timeout: float, attempts: int
    ) -> None:
        self._waiting.append((key, function, item, attempts))

    def collect(self) -> list[tuple[Any, Any]]:
        key, function, item, attempts = self._waiting.popleft()
        # As on a worker: more threads would round otherwise, and its warnings reach nobody.
        with (
            _thread_pools(len(sys.modules)).limit(limits=1),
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
