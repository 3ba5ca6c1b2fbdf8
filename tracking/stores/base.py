"""The interface through which runs are read from, and written to, any MLflow store."""

import getpass
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from ..naming import MetricPoint, RunData

Item = TypeVar("Item")
TrialStatus = tuple[str, int, str]  # a trial's study key and number, and the status of its run


@dataclass
class StoredRun:
    """An MLflow run as a store holds it, with the latest value of each metric."""

    id: str
    status: str = "RUNNING"
    tags: dict[str, str] = field(default_factory=dict)
    params: dict[str, str] = field(default_factory=dict)
    metrics: dict[str, float] = field(default_factory=dict)


class Store(ABC):
    """A database or server that holds MLflow's experiments and runs.

    Any write may fail, or may succeed and still raise. A caller that retries must first find out
    which happened, as `TrialLog` does.
    """

    in_bulk = False  # whether trial runs are written all or none, and are quick to list
    # Batch sizes that take only a moment to store, since Ctrl-C has to wait for a batch.
    runs_at_once = 1
    steps_at_once = 100
    studies_at_once = 1
    # How many studies get a saved view of their own. Views are experiment tags, which a server
    # loads for every new run, so a server gets only the two views of each sweep.
    max_study_views = 0

    def __init__(self) -> None:
        try:
            self.user = getpass.getuser()
        except (KeyError, OSError):  # a container's user may have no name
            self.user = "unknown"

    def transaction(self) -> AbstractContextManager[object]:
        """Return a context whose writes share one commit, if the store has transactions."""
        return nullcontext()

    def for_each(self, items: Iterable[Item], write: Callable[[Item], None]) -> None:
        """Call `write` on each item, concurrently if that is faster. The order must not matter."""
        for item in items:
            write(item)

    @abstractmethod
    def ensure_experiment(self, name: str, tags: Mapping[str, str]) -> str:
        """Return the id of the named experiment, after creating or restoring it if necessary."""

    @abstractmethod
    def experiment_tags(self, experiment_id: str) -> dict[str, str]: ...

    @abstractmethod
    def set_experiment_tag(self, experiment_id: str, name: str, value: str) -> None: ...

    @abstractmethod
    def search_runs(
        self, experiment_id: str, tags: Mapping[str, str], only_running: bool = False
    ) -> Iterable[StoredRun]:
        """Return the experiment's runs that have all the given tags, oldest first."""

    def trial_statuses(self, experiment_id: str, sweep_id: str) -> Iterable[TrialStatus]:
        """Return (study key, trial number, MLflow status) for each trial run of one job."""
        for run in self.search_runs(experiment_id, {"sweep": sweep_id}):
            if "trial" in run.tags:
                yield run.tags["study"], int(run.tags["trial"]), run.status

    @abstractmethod
    def trial_steps(self, run_id: str) -> Iterable[int]:
        """Return the numbers of the trials that an MLflow run holds as steps of its metrics."""

    @abstractmethod
    def create_run(self, experiment_id: str, run: RunData) -> str:
        """Start a run with its name and tags only, and return its id."""

    @abstractmethod
    def write(
        self,
        run_id: str,
        points: Sequence[MetricPoint] = (),
        params: Mapping[str, str] | None = None,
        tags: Mapping[str, str] | None = None,
    ) -> None:
        """Add metric values, parameters and tags to a run.

        Repeating a write changes nothing. Up to 1,000 metric values are stored all or none.
        """

    @abstractmethod
    def set_status(self, run_id: str, status: str, end_time: int | None = None) -> None: ...

    def complete_run(self, run_id: str, run: RunData) -> None:
        """Write the metrics, parameters and final status of a trial to its started run.

        The status is written last, so that a run with a final status is known to be whole.
        """
        timestamp = run.end_time or 0
        points = [MetricPoint(key, value, timestamp, step=0) for key, value in run.metrics.items()]
        self.write(run_id, points, run.params)
        self.set_status(run_id, run.status, run.end_time)

    def add_runs(self, experiment_id: str, runs: Sequence[RunData]) -> None:
        """Create and complete the runs of up to `runs_at_once` trials."""

        def add_run(run: RunData) -> None:
            run_id = self.create_run(experiment_id, run)
            self.complete_run(run_id, run)

        self.for_each(runs, add_run)

    @abstractmethod
    def delete_run(self, run_id: str) -> None:
        """End a run as KILLED, and mark it as deleted."""

    @abstractmethod
    def upload(self, run_id: str, file: Path, subfolder: str | None) -> None:
        """Store a file among a run's artifacts, in `subfolder` or else at the top."""

    @abstractmethod
    def close(self) -> None: ...
