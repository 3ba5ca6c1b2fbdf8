"""Running tasks on Ray workers: small ones in batches, and again if a worker dies or hangs."""

import gc
import math
import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, cast

from certifier import InputError, WorkError
from search.cluster.local import ONE_THREAD, WITHOUT_RAY, dead_service
from search.cluster.pool import ATTEMPTS, Failure, Item, Pool, Value
from search.cluster.timer import allow_seconds, task_timer

_BATCH_SECONDS, _LARGEST_BATCH = 1.0, 64
_POLL_SECONDS, _COUNT_SECONDS = 0.5, 3.0
_REMOVED_WHILE_IDLE = 4  # by an autoscaler, as Ray's NodeDeathInfo numbers it
_DIED = f"Ray's {{}} on this machine has died, perhaps for lack of memory; {WITHOUT_RAY}"
# Ray keeps separate workers for each environment.
_OWN_WORKERS = {"env_vars": {**ONE_THREAD, "ADMM_TUNE_WORKER": "1"}}


@dataclass(frozen=True)
class _Stored(Generic[Value]):
    """A value in Ray's object store. Its arrays are read-only."""

    reference: Any

    def get(self) -> Value:
        import ray

        return cast(Value, ray.get(self.reference))


@dataclass
class _Task:
    key: Any
    function: Callable[[Any], Any]
    item: Any
    timeout: float
    attempts: int = ATTEMPTS  # that are left
    silences: int = 0
    alone: bool = False  # after trouble, so that a bad task takes no good one with it


def _run_batch(calls: Sequence[tuple[Callable[[Any], Any], Any, float]]) -> tuple[list[Any], float]:
    gc.set_threshold(50_000)  # at the default of 700, large imports are scanned over and over
    start, results = time.perf_counter(), []
    with task_timer():
        for function, item, timeout in calls:
            allow_seconds(timeout)
            results.append(function(item))
    return results, time.perf_counter() - start


class RayPool(Pool):
    """Needs a connected Ray (`connection.connect`).

    Tasks change their worker: its modules, its path, its garbage collector. So on a Ray that is
    `borrowed` from the caller they get workers of their own.
    """

    def __init__(
        self,
        workers: int | None = None,
        timeout: float = 300.0,
        notify: Callable[[str], None] = lambda message: None,
        borrowed: bool = True,
    ) -> None:
        import ray

        super().__init__(timeout, notify)
        options: dict[str, Any] = {"runtime_env": _OWN_WORKERS} if borrowed else {}
        self._ray, self._remote = ray, ray.remote(num_cpus=1, max_retries=0, **options)(_run_batch)
        self._limit = workers
        self._waiting: deque[_Task] = deque()
        self._running: dict[Any, tuple[list[_Task], float]] = {}
        self._seconds_each: dict[Callable[[Any], Any], float] = {}
        self._cpus, self._nodes, self._counted_at = 1, set[str](), -math.inf

    @property
    def workers(self) -> int:
        self._watch_nodes()
        return min(self._cpus, self._limit or self._cpus)

    @property
    def _slots(self) -> int:
        """Batches in flight: two for each CPU so that none idles, but within a user's limit."""
        workers = self.workers
        return workers if workers < self._cpus else 2 * workers

    def cancel(self) -> None:
        """End the tasks that an error or Ctrl-C left, for a Ray that goes on running."""
        while self._running:
            self._ray.cancel(self._running.popitem()[0], force=True)

    def share(self, value: Value) -> _Stored[Value]:
        self._watch_nodes()
        return _Stored(self._ray.put(value))

    def submit(
        self, key: Any, function: Callable[[Item], Any], item: Item, timeout: float, attempts: int
    ) -> None:
        self._waiting.append(_Task(key, function, item, timeout, attempts))

    def collect(self) -> list[tuple[Any, Any]]:
        self.dispatch()
        done, _ = self._ray.wait(list(self._running), timeout=_POLL_SECONDS)
        if done:
            done, _ = self._ray.wait(list(self._running), num_returns=len(self._running), timeout=0)
        results = [pair for reference in done for pair in self._results(reference)]
        self._watch_nodes()
        self._requeue_silent()
        self.dispatch()
        return results

    def _watch_nodes(self) -> None:
        """Nodes come and go. Ray takes five minutes to fail a task whose node fell silent."""
        if service := dead_service():  # Ray would wait a minute, and then end this process
            raise WorkError(_DIED.format(service))
        if (now := time.monotonic()) - self._counted_at < _COUNT_SECONDS:
            return
        nodes = self._ray.nodes()
        alive = [node for node in nodes if node["Alive"]]
        idle = {node["NodeID"] for node in nodes if node.get("DeathReason") == _REMOVED_WHILE_IDLE}
        before, self._nodes, self._counted_at = self._nodes, {n["NodeID"] for n in alive}, now
        self._cpus = max(1, int(sum(node["Resources"].get("CPU", 0) for node in alive)))
        if before - self._nodes - idle:  # which tasks it had is not known: the others return soon
            self.notify("A node of the cluster was lost")
            for reference, (batch, deadline) in self._running.items():
                usual = len(batch) * self._seconds_each.get(batch[0].function, 0)
                self._running[reference] = batch, min(deadline, now + _COUNT_SECONDS + 3 * usual)

    def dispatch(self) -> None:
        while self._waiting and len(self._running) < self._slots:
            batch = [self._waiting.popleft()]
            each = self._seconds_each.get(batch[0].function, math.inf)
            size = min(_BATCH_SECONDS / each, 1 + len(self._waiting) / self._slots, _LARGEST_BATCH)
            while len(batch) + 1 <= size and not (batch[0].alone or self._waiting[0].alone):
                batch.append(self._waiting.popleft())
            reference = self._remote.remote([(t.function, t.item, t.timeout) for t in batch])
            patience = (3 * batch[0].timeout + 10) * 2 ** batch[0].silences
            self._running[reference] = batch, time.monotonic() + patience

    def _results(self, reference: Any) -> list[tuple[Any, Any]]:
        batch, _ = self._running.pop(reference)
        try:
            values, seconds = self._ray.get(reference)
        except self._ray.exceptions.RayError as error:
            return self._after_failure(batch, error)
        each = max(seconds / len(batch), 1e-6)
        usual = self._seconds_each.get(batch[0].function, each)
        self._seconds_each[batch[0].function] = 0.7 * usual + 0.3 * each
        return [(task.key, value) for task, value in zip(batch, values, strict=True)]

    def _after_failure(self, batch: list[_Task], error: Exception) -> list[tuple[Any, Any]]:
        cause = getattr(error, "cause", None)
        if isinstance(cause, InputError | WorkError):  # an answer, not an accident
            raise cause from None
        if isinstance(error, self._ray.exceptions.LocalRayletDiedError):
            raise WorkError(_DIED.format("raylet")) from error
        if cause:
            reason = f"{type(cause).__name__}: {cause}"
        elif isinstance(error, self._ray.exceptions.WorkerCrashedError):
            reason = "a worker died, or hung and was ended"
        else:
            reason = type(error).__name__
        if len(batch) == 1:
            batch[0].attempts -= 1
            if batch[0].attempts <= 0:
                return [(batch[0].key, Failure(reason))]
        self._retry(batch, reason)
        return []

    def _requeue_silent(self) -> None:
        """A frozen worker cannot end itself. A busy cluster looks the same, so this is free."""
        for reference, (batch, deadline) in list(self._running.items()):
            if time.monotonic() > deadline:
                del self._running[reference]
                self._ray.cancel(reference, force=True)
                batch[0].silences += 1  # it may only be long, and must get its time in the end
                self._retry(batch, "no answer from a worker; has the cluster a free CPU?")

    def _retry(self, batch: list[_Task], reason: str) -> None:
        tasks = "1 task" if len(batch) == 1 else f"{len(batch)} tasks"
        self.notify(f"Retrying {tasks}: {reason}")
        for task in batch:
            task.alone = True
        self._waiting.extendleft(reversed(batch))
