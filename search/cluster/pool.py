"""What a search needs of its workers. `ray_pool` has them on Ray, and `in_process` has none."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

from certifier import WorkError

Item = TypeVar("Item")
Value = TypeVar("Value")
Held = TypeVar("Held", covariant=True)

ATTEMPTS = 3


@dataclass(frozen=True)
class Failure:
    """Stands for the result of a task that failed on every attempt."""

    reason: str


class Shared(Protocol[Held]):
    """A large value that many tasks read, stored once. Tasks must not change it."""

    def get(self) -> Held: ...


class Pool(ABC):
    """Runs tasks. Their functions and items must be picklable."""

    def __init__(
        self, timeout: float = 300.0, notify: Callable[[str], None] = lambda message: None
    ) -> None:
        self._timeout, self.notify = timeout, notify

    @property
    @abstractmethod
    def workers(self) -> int:
        """How many tasks can run at once."""

    @abstractmethod
    def share(self, value: Value) -> Shared[Value]: ...

    @abstractmethod
    def submit(
        self, key: Any, function: Callable[[Item], Any], item: Item, timeout: float, attempts: int
    ) -> None: ...

    @abstractmethod
    def collect(self) -> list[tuple[Any, Any]]:
        """Wait briefly; return the key and the result, or a Failure, of each finished task.

        A task's InputError or WorkError is an answer and no accident, so it is raised here.
        """

    def map(self, function: Callable[[Item], Value], items: Sequence[Item]) -> list[Value]:
        """Results in the order of the items. Call it while nothing else is submitted."""
        for index, item in enumerate(items):
            # These are whole searches or fits, so they get longer than a trial does.
            self.submit(index, function, item, 10 * self._timeout, ATTEMPTS)
        results: dict[int, Value] = {}
        while len(results) < len(items):
            for index, result in self.collect():
                if isinstance(result, Failure):
                    raise WorkError(f"a task failed {ATTEMPTS} times: {result.reason}")
                results[index] = result
        return [results[index] for index in range(len(items))]
