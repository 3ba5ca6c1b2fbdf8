"""The background thread that writes queued trials and results to MLflow, and retries on errors."""

import contextlib
import math
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from itertools import islice
from pathlib import Path

from ..environment import THREAD_NAME, Switches, muted_mlflow
from ..records import Best, Results, Study, SweepRecord, Trial, TrialBatch
from ..stores.base import Store
from ..stores.opening import open_store
from .sweep_log import SweepLog

# Trials that arrive together share their transactions, so the pause grows with the sweep's age.
MIN_PAUSE_SECONDS = 1.0
MAX_PAUSE_SECONDS = 8.0
_PAUSE_PER_AGE = 1 / 8
_BACKLOG_TO_WAKE = 2000  # so many waiting trials cut a pause short
RETRY_SECONDS = (0.25, 0.5, 1.0, 2.0, 5.0)  # the last is repeated
_MAX_CLOSING_RETRY_SECONDS = 0.5

_TrialQueues = dict[str, tuple[Study, deque[Trial]]]  # by the study's key


class _DeadlinePassed(Exception):
    """The time that the caller allowed for storing the backlog is over."""


class Writer(threading.Thread):
    """A thread that stores what its `put_*` methods queue in MLflow, and retries until it succeeds.

    `on_change` is called with the error that begins an outage of the store, and with None when the
    outage is over.
    """

    def __init__(
        self, sweep: SweepRecord, uri: str | None, on_change: Callable[[Exception | None], None]
    ) -> None:
        super().__init__(name=THREAD_NAME, daemon=True)
        self._sweep = sweep
        self._uri = uri
        self._on_change = on_change
        self.switches = Switches()
        self._at_end = contextlib.ExitStack()
        self._lock = threading.Lock()
        self._wake = threading.Event()
        self._inbox: _TrialQueues = {}  # the caller adds to it
        self._in_hand: _TrialQueues = {}  # taken from the inbox; only this thread touches it
        self._bests: dict[str, Best] = {}  # by the study's key
        self._results: deque[Results] = deque()
        self._uploads: deque[Path] = deque()  # the files of the first results that are not stored
        self._store: Store | None = None
        self._log: SweepLog | None = None
        self._imported = threading.Event()  # MLflow is imported, or never will be
        self._fresh = False  # whether the log's cached copy of the store can be trusted
        self._final_status: str | None = None
        self._deadline = math.inf
        self.backlog = 0  # trials that are queued and not stored
        self.complete = False  # everything is stored, and the runs are ended
        self.last_error: Exception | None = None
        self.failing_since: float | None = None
        self.last_progress = time.monotonic()

    # Called from the caller's thread

    @property
    def has_store(self) -> bool:
        return self._store is not None

    def wait_for_import(self, seconds: float) -> bool:
        """Wait until this thread has imported MLflow or has ended. Return False on a timeout."""
        return self._imported.wait(seconds)

    def put_trials(self, study: Study, trials: Sequence[Trial]) -> None:
        with self._lock:
            _, queue = self._inbox.setdefault(study.key, (study, deque()))
            queue.extend(trials)
            self.backlog += len(trials)
        if self.backlog >= _BACKLOG_TO_WAKE and self.failing_since is None:
            self._wake.set()

    def put_best(self, best: Best) -> None:
        with self._lock:
            self._bests[best.study.key] = best

    def put_results(self, results: Results) -> None:
        self._results.append(results)

    def finish(self, status: str, timeout: float = math.inf) -> None:
        """Ask the thread to store what is queued, and then to end the MLflow runs with `status`.

        Returns at once. After `timeout` seconds the thread gives up on whatever is still queued.
        """
        self._deadline = min(self._deadline, time.monotonic() + timeout)
        self._final_status = status
        self._wake.set()

    # Called from this thread

    def run(self) -> None:
        with self._at_end:
            self._at_end.callback(self.switches.release)
            self._at_end.callback(self._imported.set)
            self._write_until_finished()
            self._close_store()

    def _write_until_finished(self) -> None:
        failures = 0  # in a row
        start = time.monotonic()
        while not self.complete:
            self._wake.clear()
            try:
                self._write_queued()
                failures = 0
            except _DeadlinePassed:
                return
            except Exception as error:  # whatever the store does, the search goes on
                self._note_failure(error)
                failures += 1
            self._wake.wait(self._pause_seconds(failures, age=time.monotonic() - start))

    def _pause_seconds(self, failures: int, age: float) -> float:
        """Return the seconds to wait before the next write to MLflow.

        `failures` counts the failed writes in a row, and `age` the seconds since this thread began.
        """
        is_closing = bool(self._final_status)
        if failures:
            pause = RETRY_SECONDS[min(failures, len(RETRY_SECONDS)) - 1]
            return min(pause, _MAX_CLOSING_RETRY_SECONDS) if is_closing else pause
        if is_closing:
            return 0
        return min(MAX_PAUSE_SECONDS, max(MIN_PAUSE_SECONDS, age * _PAUSE_PER_AGE))

    def _close_store(self) -> None:
        with contextlib.suppress(Exception):
            if self._log and not self.complete:
                self._end_runs(self._log)
        with contextlib.suppress(Exception):
            if self._store:
                self._store.close()

    def _write_queued(self) -> None:
        """Store all that is queued, and end the MLflow runs if the caller has finished."""
        is_closing = self._final_status is not None  # read first: nothing is put after it is set
        log = self._open_log()
        self._store_trials(log)  # those that an error left
        with self._lock:
            self._in_hand = self._inbox
            self._inbox = {}
            best_points = list(self._bests.values())
        self._store_trials(log)
        self._store_best_points(log, best_points)
        self._store_results(log)
        if is_closing:
            self._end_runs(log)
            self.complete = True
        self._note_progress()

    def _open_log(self) -> SweepLog:
        """Return the `SweepLog` that writes the job's runs, ready for use.

        If needed, first import MLflow, open the store, and read the runs that it holds.
        """
        if not self._imported.is_set():
            self._check_deadline()
            self._at_end.enter_context(muted_mlflow())
            self._imported.set()
        if self._log is None:
            self._check_deadline()
            self._store = open_store(self._sweep.folder, self._uri)
            self._log = SweepLog(self._store, self._sweep)
        if not self._fresh:
            self._check_deadline()
            self._log.refresh()
            self._fresh = True
        return self._log

    def _store_trials(self, log: SweepLog) -> None:
        while self._in_hand:
            self._check_deadline()
            batch = self._peek_batch(log)
            if log.add_trials(batch):
                self._note_progress()
            self._dequeue(batch)

    def _peek_batch(self, log: SweepLog) -> TrialBatch:
        """Return as many queued trials as `log` writes to MLflow at once, and leave them queued."""
        batch = []
        room = log.trials_at_once
        for study, queue in islice(self._in_hand.values(), log.studies_at_once):
            trials = list(islice(queue, room))
            batch.append((study, trials))
            room -= len(trials)
        return batch

    def _dequeue(self, batch: TrialBatch) -> None:
        for study, trials in batch:
            _, queue = self._in_hand[study.key]
            for _ in range(len(trials)):
                queue.popleft()
            if not queue:
                del self._in_hand[study.key]
        with self._lock:
            self.backlog -= sum(len(trials) for _, trials in batch)

    def _store_best_points(self, log: SweepLog, best_points: Sequence[Best]) -> None:
        for start in range(0, len(best_points), log.studies_at_once):
            self._check_deadline()
            batch = best_points[start : start + log.studies_at_once]
            log.set_best_points(batch)
            with self._lock:
                for best in batch:
                    if self._bests[best.study.key] is best:  # else a newer point was put since
                        del self._bests[best.study.key]
            self._note_progress()

    def _store_results(self, log: SweepLog) -> None:
        while self._results:
            results = self._results[0]
            log.set_description(results)
            if not self._uploads:  # else go on where an error stopped them
                self._uploads = deque(log.files_of(results))
            while self._uploads:
                self._check_deadline()
                file = self._uploads[0]
                if file.exists():
                    log.upload(file)
                self._uploads.popleft()
                self._note_progress()
            self._results.popleft()

    def _end_runs(self, log: SweepLog) -> None:
        if self.last_error:  # a request that timed out may have created a run since
            log.refresh()
        log.end(self._final_status or "KILLED")

    def _check_deadline(self) -> None:
        if time.monotonic() >= self._deadline:
            raise _DeadlinePassed

    def _note_failure(self, error: Exception) -> None:
        self._fresh = False
        self.last_error = error
        if self.failing_since is None:
            self.failing_since = time.monotonic()
            self._on_change(error)

    def _note_progress(self) -> None:
        self.last_progress = time.monotonic()
        if self.failing_since is not None:
            self.failing_since = None
            self._on_change(None)
