"""What every search runs on: Ray workers, and a log in MLflow."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

from search.cluster.connection import connect
from search.cluster.in_process import InProcessPool
from search.cluster.pool import Pool
from search.cluster.ray_pool import RayPool
from search.settings.machines import Machines, TrackingMode
from search.siblings import tracking
from search.workspace.folder import OutputFolder
from search.workspace.progress import INTERRUPTED, say, wait_for_log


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
) -> Iterator[Session]:
    if folder.resumed:
        say(f"Resuming in {folder.path}: its trials are kept, and its results brought up to date.")
    with ExitStack() as ray:
        # Ray first: it forks, which is unsafe beside the tracker's thread.
        pool = ray.enter_context(_open_pool(machines, task_timeout, shared_bytes))
        place = folder.path, folder.sweep_id, name, folder.record["config"]
        with tracking.Tracker(
            *place, uri=machines.tracking_uri, mode=tracking_mode, notify=say
        ) as tracker:
            try:
                yield Session(pool, tracker, ray)
            except KeyboardInterrupt:  # one that comes while Ray waits has lost its message
                raise KeyboardInterrupt(INTERRUPTED) from None
            ray.close()
            wait_for_log(tracker)


@contextmanager
def _open_pool(machines: Machines, task_timeout: float, shared_bytes: int) -> Iterator[Pool]:
    if machines.workers == 0:
        yield InProcessPool(task_timeout, say)
        return
    say("Joining the Ray cluster" if machines.ray_address else "Starting Ray on this machine")
    with connect(machines.ray_address, machines.workers, shared_bytes):
        yield RayPool(machines.workers, task_timeout, say)
