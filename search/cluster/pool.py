"""The interface of a pool that runs tasks, whether on Ray's workers or in this process."""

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
SharedValue = TypeVar("SharedValue", covariant=True)

DEFAULT_TIMEOUT_SECONDS = 300.0  # for one trial of a search
_MAP_ATTEMPTS = 3
_MAP_TIMEOUT_FACTOR = 10  # a task of `map` is a whole search or fit, and so longer than a trial


@dataclass(frozen=True)
class Failure:
    """What stands in place of a task's result if every attempt at the task failed."""

    reason: str


class Shared(Protocol[SharedValue]):
    """A handle to a large value that is stored once for many tasks. They must not change it."""

    def get(self) -> SharedValue: ...


def ignore_message(message: str) -> None:
    pass


class Pool(ABC):
    """A queue of tasks and the workers that run them. A task is a picklable function and argument.

    `timeout` is the seconds allowed for one trial of a search; a task of `map` gets ten times as
    long. `notify` receives the messages for the user, such as that a task is being retried.
    """

    def __init__(
        self,
        timeout: float = DEFAULT_TIMEOUT_SECONDS,
        notify: Callable[[str], None] = ignore_message,
    ) -> None:
        self._timeout = timeout
        self.notify = notify
        # The tasks of `map` and `run_when_idle` are known by consecutive numbers, their tickets.
        self._tickets = itertools.count()
        self._tasks_out = 0  # submitted and not collected
        self._spare: dict[int, Callable[[], Any]] = {}  # calls that wait for an idle worker
        self._finished: dict[int, Any] = {}  # results that are collected and not yet returned

    @property
    @abstractmethod
    def workers(self) -> int:
        """The number of tasks that can run at once."""

    @abstractmethod
    def share(self, value: Value) -> Shared[Value]:
        """Store a large value once, and return a handle that is cheap to send with each task."""

    @abstractmethod
    def submit(
        self, key: Any, function: Callable[[Item], Any], item: Item, timeout: float, attempts: int
    ) -> None:
        """Queue the task `function(item)`, whose result `collect` will return with `key`.

        The task is tried up to `attempts` times. A pool with worker processes ends an attempt
        after `timeout` seconds.
        """

    @abstractmethod
    def collect(self) -> list[tuple[Any, Any]]:
        """Wait briefly, and return the key and the result, or a Failure, of each finished task.

        An InputError or WorkError from a task is deliberate, so it is raised here and not retried.
        """

    def dispatch(self) -> None:  # noqa: B027 (a pool without workers has nothing to do)
        """Hand the queued tasks to idle workers, without waiting."""

    def map(self, function: Callable[[Item], Value], items: Sequence[Item]) -> list[Value]:
        """Return `function(item)` for each item, in order; raise WorkError if a task keeps failing.

        Call this only when every task from `submit` has been collected.
        """
        tickets = []
        for item in items:
            ticket = next(self._tickets)
            self._submit_with_ticket(ticket, function, item)
            tickets.append(ticket)
        return self._wait_for(tickets)

    def run_when_idle(self, calls: Sequence[Callable[[], Value]]) -> Callable[[], list[Value]]:
        """Schedule calls to run whenever `map` leaves a worker idle.

        Return a function that runs any that are left, and returns the results of all in order.
        """
        tickets = [next(self._tickets) for _ in calls]
        self._spare.update(zip(tickets, calls, strict=True))
        return partial(self._wait_for, tickets)

    def _submit_with_ticket(self, ticket: int, function: Callable[[Any], Any], item: Any) -> None:
        self.submit(ticket, function, item, _MAP_TIMEOUT_FACTOR * self._timeout, _MAP_ATTEMPTS)
        self._tasks_out += 1

    def _submit_spare(self, ticket: int) -> None:
        self._submit_with_ticket(ticket, operator.call, self._spare.pop(ticket))

    def _wait_for(self, tickets: Sequence[int]) -> list[Any]:
        """Wait for the tasks whose numbers are `tickets`, and return their results.

        Meanwhile, give idle workers the calls that `run_when_idle` has scheduled.
        """
        for ticket in tickets:
            if ticket in self._spare:
                self._submit_spare(ticket)
        awaited = set(tickets) - self._finished.keys()
        while awaited:
            for ticket, result in self.collect():
                if isinstance(result, Failure):
                    raise WorkError(f"a task failed {_MAP_ATTEMPTS} times: {result.reason}")
                self._finished[ticket] = result
                self._tasks_out -= 1
                awaited.discard(ticket)
            while self._spare and self._tasks_out < self.workers:
                oldest = next(iter(self._spare))
                self._submit_spare(oldest)
                self.dispatch()
        return [self._finished.pop(ticket) for ticket in tickets]
