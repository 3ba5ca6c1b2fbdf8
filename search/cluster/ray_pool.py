"""Run tasks on Ray's workers. Short tasks are batched, and retried if a worker dies or hangs."""

import gc
import math
import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, cast

from certifier import InputError, WorkError
from certifier.support.interrupts import raise_caught_interrupt
from search.cluster.import_path import drop_client_server_variables, importing_ours_first
from search.cluster.local import ONE_THREAD_VARIABLES, RAY_FAILURE_ADVICE, dead_service
from search.cluster.pool import DEFAULT_TIMEOUT_SECONDS, Failure, Item, Pool, Value, ignore_message
from search.cluster.timer import allow_seconds, task_timer

_TARGET_BATCH_SECONDS = 1.0
_MAX_BATCH_SIZE = 64
_BATCHES_PER_CPU = 2  # in flight, so that no CPU idles while it waits for its next
_POLL_SECONDS = 0.5
_NODE_CHECK_SECONDS = 3.0
# A batch is sent again if it has not answered after so many times the seconds that it may take.
_OVERDUE_FACTOR = 3
_OVERDUE_MARGIN_SECONDS = 10
# The running mean of a function's seconds per task.
_OLD_MEAN_WEIGHT = 0.7
_NEW_VALUE_WEIGHT = 0.3
_MIN_TASK_SECONDS = 1e-6
_GC_THRESHOLD = 50_000  # at the default of 700, large imports are scanned over and over
_REMOVED_WHILE_IDLE = 4  # by an autoscaler, as Ray's NodeDeathInfo numbers it
# Ray keeps separate workers for each environment.
_SEPARATE_WORKERS = {"env_vars": {**ONE_THREAD_VARIABLES, "ADMM_TUNE_WORKER": "1"}}


@dataclass(frozen=True)
class _StoredValue(Generic[Value]):
    """A value in Ray's object store. Its arrays are read-only."""

    reference: Any

    def get(self) -> Value:
        import ray

        return cast(Value, ray.get(self.reference))


@dataclass
class _Task:
    """A call of a function that waits for a Ray worker or runs on one, and its earlier attempts."""

    key: Any
    function: Callable[[Any], Any]
    item: Any
    timeout: float
    attempts_left: int
    times_overdue: int = 0
    run_alone: bool = False  # after trouble, so that a bad task takes no good one with it


@dataclass
class _Batch:
    """Tasks that were sent to a worker together, and the time by which it must answer."""

    tasks: list[_Task]
    deadline: float

    @property
    def first(self) -> _Task:
        """The task whose function and timeout stand for those of the whole batch."""
        return self.tasks[0]


def _run_batch(calls: Sequence[tuple[Callable[[Any], Any], Any, float]]) -> tuple[list[Any], float]:
    """Run each (function, argument, timeout) on this worker; return the results and the seconds."""
    gc.set_threshold(_GC_THRESHOLD)
    drop_client_server_variables()
    start = time.perf_counter()
    results = []
    with task_timer():
        for function, item, timeout in calls:
            allow_seconds(timeout)
            results.append(function(item))
    return results, time.perf_counter() - start


def _service_died_error(service: str) -> WorkError:
    return WorkError(
        f"Ray's {service} on this machine has died, perhaps for lack of memory; "
        f"{RAY_FAILURE_ADVICE}"
    )


class RayPool(Pool):
    """A pool that runs up to `workers` tasks at once on Ray, which must be connected already.

    Tasks change their worker process: its modules, its import path and its garbage collector. So
    if Ray is `borrowed`, which means that the caller started it, they get workers of their own.
    """

    def __init__(
        self,
        workers: int | None = None,
        timeout: float = DEFAULT_TIMEOUT_SECONDS,
        notify: Callable[[str], None] = ignore_message,
        borrowed: bool = True,
    ) -> None:
        import ray

        super().__init__(timeout, notify)
        options: dict[str, Any] = {"runtime_env": _SEPARATE_WORKERS} if borrowed else {}
        self._ray = ray
        run_batch = importing_ours_first(_run_batch)
        self._remote_batch = ray.remote(num_cpus=1, max_retries=0, **options)(run_batch)
        self._max_workers = workers
        self._waiting: deque[_Task] = deque()
        self._running: dict[Any, _Batch] = {}  # by Ray's reference to the result
        self._mean_seconds: dict[Callable[[Any], Any], float] = {}  # of a task, by its function
        self._cpus = 1
        self._node_ids: set[str] = set()
        self._nodes_checked_at = -math.inf

    @property
    def workers(self) -> int:
        self._check_nodes()
        return min(self._cpus, self._max_workers or self._cpus)

    @property
    def _max_batches(self) -> int:
        """The number of batches to keep in flight, which respects a user's limit on the workers."""
        workers = self.workers
        if workers < self._cpus:
            return workers
        return _BATCHES_PER_CPU * workers

    def cancel(self) -> None:
        """End the tasks that are still running, as after an error or Ctrl-C, without ending Ray."""
        while self._running:
            reference, _ = self._running.popitem()
            self._ray.cancel(reference, force=True)

    def share(self, value: Value) -> _StoredValue[Value]:
        self._check_nodes()
        return _StoredValue(self._ray.put(value))

    def submit(
        self, key: Any, function: Callable[[Item], Any], item: Item, timeout: float, attempts: int
    ) -> None:
        self._waiting.append(_Task(key, function, item, timeout=timeout, attempts_left=attempts))

    def collect(self) -> list[tuple[Any, Any]]:
        raise_caught_interrupt()  # Ray's references have finalisers, which drop it
        self.dispatch()
        done, _ = self._ray.wait(list(self._running), timeout=_POLL_SECONDS)
        if done:  # that call returns only the first
            done, _ = self._ray.wait(list(self._running), num_returns=len(self._running), timeout=0)
        results = []
        for reference in done:
            results += self._receive(reference)
        self._check_nodes()
        self._retry_overdue()
        self.dispatch()
        return results

    def dispatch(self) -> None:
        while self._waiting and len(self._running) < self._max_batches:
            tasks = self._take_batch()
            calls = [(task.function, task.item, task.timeout) for task in tasks]
            reference = self._remote_batch.remote(calls)
            first = tasks[0]
            allowed_seconds = _OVERDUE_FACTOR * first.timeout + _OVERDUE_MARGIN_SECONDS
            # An overdue task may only be long, and must get its time in the end.
            allowed_seconds *= 2**first.times_overdue
            self._running[reference] = _Batch(tasks, deadline=time.monotonic() + allowed_seconds)

    def _take_batch(self) -> list[_Task]:
        """Dequeue about a second's worth of tasks, but at most an even share of those waiting."""
        first = self._waiting.popleft()
        seconds_each = self._mean_seconds.get(first.function, math.inf)
        even_share = 1 + len(self._waiting) / self._max_batches
        max_size = min(_TARGET_BATCH_SECONDS / seconds_each, even_share, _MAX_BATCH_SIZE)
        tasks = [first]
        while len(tasks) + 1 <= max_size and not (first.run_alone or self._waiting[0].run_alone):
            tasks.append(self._waiting.popleft())
        return tasks

    def _receive(self, reference: Any) -> list[tuple[Any, Any]]:
        """Return the keys and results of a finished batch. Its tasks are retried if it failed."""
        batch = self._running.pop(reference)
        try:
            values, seconds = self._ray.get(reference)
        except self._ray.exceptions.RayError as error:
            return self._handle_failure(batch, error)
        function = batch.first.function
        seconds_each = max(seconds / len(batch.tasks), _MIN_TASK_SECONDS)
        mean = self._mean_seconds.get(function, seconds_each)
        self._mean_seconds[function] = _OLD_MEAN_WEIGHT * mean + _NEW_VALUE_WEIGHT * seconds_each
        return [(task.key, value) for task, value in zip(batch.tasks, values, strict=True)]

    def _handle_failure(self, batch: _Batch, error: Exception) -> list[tuple[Any, Any]]:
        """Queue a failed batch's tasks again, or return a Failure for a task with no attempt left.

        Only a task that failed alone loses an attempt, since in a batch another may be at fault.
        """
        cause = getattr(error, "cause", None)
        if isinstance(cause, InputError | WorkError):  # deliberate, so a retry would not help
            raise cause from None
        if isinstance(error, self._ray.exceptions.LocalRayletDiedError):
            raise _service_died_error("raylet") from error
        if cause:
            reason = f"{type(cause).__name__}: {cause}"
        elif isinstance(error, self._ray.exceptions.WorkerCrashedError):
            reason = "a worker died, or hung and was ended"
        else:
            reason = type(error).__name__
        if len(batch.tasks) == 1:
            task = batch.first
            task.attempts_left -= 1
            if task.attempts_left <= 0:
                return [(task.key, Failure(reason))]
        self._retry(batch.tasks, reason)
        return []

    def _retry_overdue(self) -> None:
        """Cancel the batches that are past their deadlines, and queue their tasks again.

        A frozen worker cannot enforce its own timeout. But the cluster may only be busy, so this
        does not count against a task's limit of attempts.
        """
        for reference, batch in list(self._running.items()):
            if time.monotonic() > batch.deadline:
                del self._running[reference]
                self._ray.cancel(reference, force=True)
                batch.first.times_overdue += 1
                self._retry(batch.tasks, "no answer from a worker; has the cluster a free CPU?")

    def _retry(self, tasks: list[_Task], reason: str) -> None:
        count = "1 task" if len(tasks) == 1 else f"{len(tasks)} tasks"
        self.notify(f"Retrying {count}: {reason}")
        for task in tasks:
            task.run_alone = True
        self._waiting.extendleft(reversed(tasks))

    def _check_nodes(self) -> None:
        """Count the cluster's CPUs every few seconds, and notice nodes that were lost.

        Raise WorkError if a local Ray has died.
        """
        service = dead_service()
        if service:  # Ray would wait a minute, and then end this process
            raise _service_died_error(service)
        now = time.monotonic()
        if now - self._nodes_checked_at < _NODE_CHECK_SECONDS:
            return
        nodes = self._ray.nodes()
        alive = [node for node in nodes if node["Alive"]]
        alive_ids = {node["NodeID"] for node in alive}
        removed_ids = {
            node["NodeID"] for node in nodes if node.get("DeathReason") == _REMOVED_WHILE_IDLE
        }
        lost_ids = self._node_ids - alive_ids - removed_ids
        self._node_ids = alive_ids
        self._nodes_checked_at = now
        self._cpus = max(1, int(sum(node["Resources"].get("CPU", 0) for node in alive)))
        if lost_ids:
            self.notify("A node of the cluster was lost")
            self._shorten_deadlines(now)

    def _shorten_deadlines(self, now: float) -> None:
        """Give each running batch only a few times its usual duration, after a node was lost.

        Ray takes five minutes to fail a task whose node fell silent. Which batches that node had
        is not known, but the others will answer soon.
        """
        for batch in self._running.values():
            usual_seconds = len(batch.tasks) * self._mean_seconds.get(batch.first.function, 0)
            soon = now + _NODE_CHECK_SECONDS + _OVERDUE_FACTOR * usual_seconds
            batch.deadline = min(batch.deadline, soon)
