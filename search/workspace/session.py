"""What every search runs on: a pool of workers, and a log in MLflow."""

import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any

from certifier import InputError
from search.cluster.connection import connect
from search.cluster.in_process import InProcessPool
from search.cluster.pool import Pool
from search.cluster.process_state import random_states_kept, variables_kept
from search.cluster.ray_pool import RayPool
from search.settings.machines import Machines, TrackingMode
from search.siblings import tracking
from search.workspace.folder import OutputFolder
from search.workspace.progress import INTERRUPTED, say, wait_for_log

_OPENMP_VARIABLES = ("KMP_DUPLICATE_LIB_OK", "KMP_INIT_AT_FORK")  # threadpoolctl's, scikit-learn's


class _NoTracker(tracking.Tracker):
    """Creating an MLflow store takes seconds, which one that is deleted at once is not worth."""

    def _do_nothing(self, *arguments: Any, **keywords: Any) -> Any:
        return None

    __init__ = log_trials = finish_study = log_results = close = _do_nothing

    def backlog(self) -> int:
        return 0


@dataclass(frozen=True)
class Session:
    pool: Pool
    tracker: tracking.Tracker
    _ray: ExitStack

    def release_workers(self) -> None:
        self._ray.close()


@contextmanager
def start_session(
    folder: OutputFolder,
    name: str,
    machines: Machines,
    *,
    task_timeout: float = 300.0,
    tracking_mode: TrackingMode = "auto",
    shared_bytes: int = 0,
    is_kept: bool = True,
) -> Iterator[Session]:
    """Unless the folder or a store of the user's `is_kept`, nothing is logged."""
    if folder.resumed and _has_trials(folder):
        say(f"Resuming in {folder.path}: its trials are kept, and its results brought up to date.")
    with _as_a_guest(), ExitStack() as ray:
        try:
            tracking.check_store(folder.path, machines.tracking_uri)
        except ValueError as error:
            raise InputError(str(error)) from error
        # Ray first: it forks, which is unsafe beside the tracker's thread.
        pool = ray.enter_context(_pool(machines, task_timeout, shared_bytes))
        place = folder.path, folder.sweep_id, name, folder.record["config"]
        kind = tracking.Tracker if is_kept else _NoTracker
        with kind(*place, uri=machines.tracking_uri, mode=tracking_mode, notify=say) as tracker:
            try:
                yield Session(pool, tracker, ray)
            except KeyboardInterrupt:  # one that comes while Ray waits has lost its message
                raise KeyboardInterrupt(INTERRUPTED) from None
            ray.close()
            wait_for_log(tracker)


def _has_trials(folder: OutputFolder) -> bool:
    journal = folder.path / "optuna.log"
    return journal.is_file() and journal.stat().st_size > 0


@contextmanager
def open_pool(machines: Machines) -> Iterator[Pool]:
    """Workers alone, for work that has no folder and no log."""
    with _as_a_guest(), _pool(machines, 300.0, 0) as pool:
        yield pool


@contextmanager
def _as_a_guest() -> Iterator[None]:
    with (
        warnings.catch_warnings(),  # libraries add filters, and variables, as they are imported
        variables_kept(*_OPENMP_VARIABLES),
        random_states_kept(),  # which tasks in this process draw from
    ):
        yield


@contextmanager
def _pool(machines: Machines, task_timeout: float, shared_bytes: int) -> Iterator[Pool]:
    if machines.workers == 0:
        yield InProcessPool(task_timeout, say)
        return
    say("Joining the Ray cluster" if machines.ray_address else "Starting Ray on this machine")
    with connect(machines.ray_address, machines.workers, shared_bytes) as borrowed:
        pool = RayPool(machines.workers, task_timeout, say, borrowed)
        try:
            yield pool
        finally:
            if borrowed:
                pool.cancel()
