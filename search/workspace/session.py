"""Start and stop what a search runs on: a pool of workers, and a log in MLflow."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any, Literal

from certifier import InputError
from certifier.support.interrupts import interrupts_enforced
from certifier.support.threads import shared_by_threads, warnings_ignored
from search.cluster.connection import connect
from search.cluster.in_process import InProcessPool
from search.cluster.pool import DEFAULT_TIMEOUT_SECONDS, Pool
from search.cluster.process_state import random_states_kept, variables_kept
from search.cluster.ray_pool import RayPool
from search.settings.machines import Machines, TrackingMode
from search.siblings import tracking
from search.workspace.folder import OutputFolder
from search.workspace.progress import INTERRUPTED, say, wait_for_log

_OPENMP_VARIABLES = ("KMP_DUPLICATE_LIB_OK", "KMP_INIT_AT_FORK")  # threadpoolctl's, scikit-learn's
# A process has one Ray, which ends with the call, and with the thread, that has started it.
_RAY_LOCK = threading.RLock()
_SILENT_WAIT_SECONDS = 1.0


class _NullTracker(tracking.Tracker):
    """A tracker that logs nothing, to save MLflow's seconds when the output will be discarded."""

    def _do_nothing(self, *arguments: Any, **keywords: Any) -> Any:
        return None

    __init__ = log_trials = finish_study = log_results = close = _do_nothing

    def backlog(self) -> int:
        return 0


@dataclass(frozen=True)
class Session:
    """The pool of workers and the MLflow tracker of a running search."""

    pool: Pool
    tracker: tracking.Tracker
    _pool_cleanup: ExitStack

    def release_workers(self) -> None:
        """Close the pool before the session ends, and stop Ray if the session started it."""
        self._pool_cleanup.close()


@contextmanager
def start_session(
    folder: OutputFolder,
    name: str,
    machines: Machines,
    *,
    task_timeout: float = DEFAULT_TIMEOUT_SECONDS,
    tracking_mode: TrackingMode = "auto",
    shared_bytes: int = 0,
    is_kept: bool = True,
    kind: Literal["sweep", "tuning"] = "sweep",
) -> Iterator[Session]:
    """Start the workers and the MLflow tracker of a search, and stop them when the block ends.

    `name` is the search's name in MLflow, and `shared_bytes` the size of the data that its tasks
    will share. `is_kept` says whether the log will outlast the run, in the output folder or in a
    store of the user's. If not, nothing is logged.
    """
    if folder.resumed and _has_trials(folder):
        say(f"Resuming in {folder.path}: its trials are kept, and its results brought up to date.")
    with interrupts_enforced(), _callers_state_kept(), ExitStack() as pool_cleanup:
        try:
            tracking.check_store(folder.path, machines.tracking_uri)
        except ValueError as error:
            raise InputError(str(error)) from error
        # Ray first: it forks, which is unsafe beside the tracker's thread.
        pool = pool_cleanup.enter_context(_start_pool(machines, task_timeout, shared_bytes))
        tracker_class = tracking.Tracker if is_kept else _NullTracker
        with tracker_class(
            folder=folder.path,
            sweep_id=folder.sweep_id,
            name=name,
            settings=folder.record["config"],
            uri=machines.tracking_uri,
            mode=tracking_mode,
            notify=say,
            kind=kind,
        ) as tracker:
            try:
                yield Session(pool, tracker, pool_cleanup)
            except KeyboardInterrupt:  # one that comes while Ray waits has lost its message
                raise KeyboardInterrupt(INTERRUPTED) from None
            pool_cleanup.close()
            wait_for_log(tracker)


def _has_trials(folder: OutputFolder) -> bool:
    journal = folder.path / "optuna.log"
    return journal.is_file() and journal.stat().st_size > 0


@contextmanager
def open_pool(machines: Machines) -> Iterator[Pool]:
    """Start a pool of workers for the block, for work that has no output folder and no log."""
    with interrupts_enforced(), _callers_state_kept(), _start_pool(machines) as pool:
        yield pool


@shared_by_threads
def _callers_state_kept() -> Iterator[None]:
    """Restore the warning filters, OpenMP's variables and the global random states afterwards.

    Meanwhile, ignore the warnings of MLflow and of the libraries that it imports in our thread.
    """
    with (
        warnings.catch_warnings(),  # libraries add filters, and variables, as they are imported
        warnings_ignored(thread_name=tracking.THREAD_NAME),
        variables_kept(*_OPENMP_VARIABLES),
        random_states_kept(),  # which tasks in this process draw from
    ):
        yield


@contextmanager
def _start_pool(
    machines: Machines, task_timeout: float = DEFAULT_TIMEOUT_SECONDS, shared_bytes: int = 0
) -> Iterator[Pool]:
    if machines.workers == 0:
        yield InProcessPool(timeout=task_timeout, notify=say)
        return
    with ExitStack() as stack:
        turn = stack.enter_context(ExitStack())
        turn.enter_context(_turn_with_ray())
        say("Joining the Ray cluster" if machines.ray_address else "Starting Ray on this machine")
        connection = connect(machines.ray_address, machines.workers, shared_bytes)
        borrowed = stack.enter_context(connection)
        if borrowed:  # the caller's own Ray outlasts the call, so any number of threads can use it
            turn.close()
        pool = RayPool(machines.workers, timeout=task_timeout, notify=say, borrowed=borrowed)
        try:
            yield pool
        finally:
            if borrowed:
                pool.cancel()


@contextmanager
def _turn_with_ray() -> Iterator[None]:
    """Wait until no other thread is starting Ray, or working on a Ray that it has started."""
    if not _RAY_LOCK.acquire(timeout=_SILENT_WAIT_SECONDS):
        say("Waiting for another thread, which is using Ray")
        _RAY_LOCK.acquire()
    try:
        yield
    finally:
        _RAY_LOCK.release()
