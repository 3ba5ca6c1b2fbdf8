"""What a search needs of its workers. `ray_pool` has them on Ray, and `in_process` has none."""

import itertools
import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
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
        self._tickets, self._tasks_out = itertools.count(), 0
        self._spare: dict[int, Callable[[], Any]] = {}
        self._finished: dict[int, Any] = {}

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

    def dispatch(self) -> None:  # noqa: B027 (a pool without workers has nothing to do)
        """Hand what is submitted to idle workers, without waiting."""

    def map(self, function: Callable[[Item], Value], items: Sequence[Item]) -> list[Value]:
        """Results in the order of the items. Call it while nothing from `submit` is out."""
        return self._results_of([self._start(next(self._tickets), function, i) for i in items])

    def in_spare_time(self, calls: Sequence[Callable[[], Value]]) -> Callable[[], list[Value]]:
        """These run whenever a `map` leaves a worker idle. Call the answer for their results."""
        tickets = [next(self._tickets) for _ in calls]
        self._spare |= zip(tickets, calls, strict=True)
        return partial(self._results_of, tickets)

    def _start(self, ticket: int, function: Callable[[Any], Any], item: Any) -> int:
        # These are whole searches or fits, so they get longer than a trial does.
        self.submit(ticket, function, item, 10 * self._timeout, ATTEMPTS)
        self._tasks_out += 1
        return ticket

    def _results_of(self, tickets: Sequence[int]) -> list[Any]:
        for ticket in tickets:
            if ticket in self._spare:
                self._start(ticket, operator.call, self._spare.pop(ticket))
        awaited = set(tickets) - self._finished.keys()
        while awaited:
            for ticket, result in self.collect():
                if isinstance(result, Failure):
                    raise WorkError(f"a task failed {ATTEMPTS} times: {result.reason}")
                self._finished[ticket] = result
                self._tasks_out -= 1
                awaited.discard(ticket)
            while self._spare and self._tasks_out < self.workers:
                spare = next(iter(self._spare))
                self._start(spare, operator.call, self._spare.pop(spare))
                self.dispatch()
        return [self._finished.pop(ticket) for ticket in tickets]
