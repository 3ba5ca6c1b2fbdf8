"""The background thread: it takes what the caller hands over, and retries until it is stored."""

import contextlib
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from itertools import islice
from pathlib import Path

from .environment import THREAD, Switches, muted_mlflow
from .records import Best, Results, Study, SweepRecord, Trial
from .stores import open_store
from .stores.base import Store
from .sweep_log import SweepLog

# Trials that arrive together share their transactions, so the wait grows with the sweep's age.
GATHER_SECONDS = (1.0, 8.0)
GATHER_TRIALS = 2000
RETRY_SECONDS = (0.25, 0.5, 1.0, 2.0, 5.0)

_Pending = dict[str, tuple[Study, deque[Trial]]]


class _OutOfTime(Exception):
    pass


class Writer(threading.Thread):
    def __init__(
        self, sweep: SweepRecord, uri: str | None, on_change: Callable[[Exception | None], None]
    ) -> None:
        """`on_change` gets the error that begins an outage, and None when it is over."""
        super().__init__(name=THREAD, daemon=True)
        self._sweep, self._uri, self._on_change = sweep, uri, on_change
        self.switches = Switches()
        self._at_end = contextlib.ExitStack()
        self._lock = threading.Lock()
        self._wake = threading.Event()
        self._inbox: _Pending = {}
        self._in_hand: _Pending = {}  # only this thread touches it
        self._bests: dict[str, Best] = {}
        self._results: deque[Results] = deque()
        self._uploads: deque[Path] = deque()  # what is left of the first of those
        self._store: Store | None = None
        self._log: SweepLog | None = None
        self._imported = threading.Event()
        self._fresh = False  # whether the log's picture of the store can be trusted
        self._final_status: str | None = None
        self._deadline = float("inf")
        self.backlog = 0
        self.complete = False
        self.last_error: Exception | None = None
        self.failing_since: float | None = None
        self.last_progress = time.monotonic()

    @property
    def has_store(self) -> bool:
        return self._store is not None

    def wait_for_import(self, seconds: float) -> bool:
        """Whether MLflow is imported, or never will be, within that time."""
        return self._imported.wait(seconds)

    def put_trials(self, study: Study, trials: Sequence[Trial]) -> None:
        with self._lock:
            self._inbox.setdefault(study.key, (study, deque()))[1].extend(trials)
            self.backlog += len(trials)
        if self.backlog >= GATHER_TRIALS and self.failing_since is None:
            self._wake.set()

    def put_best(self, best: Best) -> None:
        with self._lock:
            self._bests[best.study.key] = best

    def put_results(self, results: Results) -> None:
        self._results.append(results)

    def finish(self, status: str, within: float = float("inf")) -> None:
        """Store what is left, for that many seconds at most, and end the runs."""
        self._deadline = min(self._deadline, time.monotonic() + within)
        self._final_status = status
        self._wake.set()

    def run(self) -> None:
        with self._at_end:
            self._at_end.callback(self.switches.release)
            self._at_end.callback(self._imported.set)
            self._write_all()

    def _write_all(self) -> None:
        failures, start = 0, time.monotonic()
        while not self.complete:
            self._wake.clear()
            try:
                self._round()
                least, most = GATHER_SECONDS
                failures, pause = 0, min(most, max(least, (time.monotonic() - start) / 8))
            except _OutOfTime:
                break
            except Exception as error:  # whatever the store does, the search goes on
                self._note_failure(error)
                pause = RETRY_SECONDS[min(failures, len(RETRY_SECONDS) - 1)]
                failures += 1
            if self._final_status:
                pause = min(pause, 0.5) if failures else 0
            self._wake.wait(pause)
        with contextlib.suppress(Exception):
            if self._log and not self.complete:
                self._end(self._log)
        with contextlib.suppress(Exception):
            if self._store:
                self._store.close()

    def _round(self) -> None:
        closing = self._final_status is not None  # read first: nothing is put after it is set
        log = self._open()
        self._store_trials(log)  # those that an error left
        with self._lock:
            self._in_hand, self._inbox = self._inbox, {}
            bests = list(self._bests.values())
        self._store_trials(log)
        for start in range(0, len(bests), log.studies_at_once):
            self._check_time()
            log.set_bests(some := bests[start : start + log.studies_at_once])
            with self._lock:
                for best in some:
                    if self._bests[best.study.key] is best:
                        del self._bests[best.study.key]
            self._note_progress()
        self._store_results(log)
        if closing:
            self._end(log)
            self.complete = True
        self._note_progress()

    def _open(self) -> SweepLog:
        if not self._imported.is_set():
            self._check_time()
            self._at_end.enter_context(muted_mlflow())
            self._imported.set()
        if self._log is None:
            self._check_time()
            self._store = open_store(self._sweep.folder, self._uri)
            self._log = SweepLog(self._store, self._sweep)
        if not self._fresh:
            self._check_time()
            self._log.refresh()
            self._fresh = True
        return self._log

    def _store_trials(self, log: SweepLog) -> None:
        while self._in_hand:
            self._check_time()
            batch, room = [], log.trials_at_once
            for study, trials in islice(self._in_hand.values(), log.studies_at_once):
                batch.append((study, taken := list(islice(trials, room))))
                room -= len(taken)
            if log.add_trials(batch):
                self._note_progress()
            for study, taken in batch:
                trials = self._in_hand[study.key][1]
                for _ in taken:
                    trials.popleft()
                if not trials:
                    del self._in_hand[study.key]
            with self._lock:
                self.backlog -= log.trials_at_once - room

    def _store_results(self, log: SweepLog) -> None:
        while self._results:
            log.set_description(self._results[0])
            self._uploads = self._uploads or deque(log.files_of(self._results[0]))
            while self._uploads:
                self._check_time()
                if self._uploads[0].exists():
                    log.upload(self._uploads[0])
                self._uploads.popleft()
                self._note_progress()
            self._results.popleft()

    def _end(self, log: SweepLog) -> None:
        if self.last_error:  # a request that timed out may have created a run since
            log.refresh()
        log.end(self._final_status or "KILLED")

    def _check_time(self) -> None:
        if time.monotonic() >= self._deadline:
            raise _OutOfTime

    def _note_failure(self, error: Exception) -> None:
        self._fresh, self.last_error = False, error
        if self.failing_since is None:
            self.failing_since = time.monotonic()
            self._on_change(error)

    def _note_progress(self) -> None:
        self.last_progress = time.monotonic()
        if self.failing_since is not None:
            self.failing_since = None
            self._on_change(None)
