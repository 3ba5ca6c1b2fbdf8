"""What the log needs of an MLflow store."""

import getpass
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from ..layout import Point, RunData

Item = TypeVar("Item")


@dataclass
class StoredRun:
    """What a store holds of a run, with the latest value of each metric."""

    id: str
    status: str = "RUNNING"
    tags: dict[str, str] = field(default_factory=dict)
    params: dict[str, str] = field(default_factory=dict)
    metrics: dict[str, float] = field(default_factory=dict)


class Store(ABC):
    """Each write may fail, or succeed and still raise; `TrialLog` sorts that out."""

    in_bulk = False  # whether trial runs are written all or none, and are quick to list
    # How much it stores in a moment, which is how long Ctrl-C has to wait.
    runs_at_once = 1
    steps_at_once = 100
    studies_at_once = 1
    # Views are experiment tags, which a server loads for every new run: it gets two per sweep.
    study_views = 0

    def __init__(self) -> None:
        try:
            self.user = getpass.getuser()
        except (KeyError, OSError):  # a container's user may have no name
            self.user = "unknown"

    def transaction(self) -> AbstractContextManager[object]:
        """Writes inside it share one commit, where the store has commits to share."""
        return nullcontext()

    def for_each(self, items: Iterable[Item], write: Callable[[Item], None]) -> None:
        """Do writes that do not depend on each other, side by side where that is faster."""
        for item in items:
            write(item)

    @abstractmethod
    def experiment(self, name: str, tags: Mapping[str, str]) -> str:
        """The id of the experiment, which is created or restored if need be."""

    @abstractmethod
    def experiment_tags(self, experiment: str) -> dict[str, str]: ...

    @abstractmethod
    def tag_experiment(self, experiment: str, name: str, value: str) -> None: ...

    @abstractmethod
    def search(
        self, experiment: str, tags: Mapping[str, str], only_running: bool = False
    ) -> Iterable[StoredRun]:
        """The runs that have these tags, oldest first."""

    def trial_runs(self, experiment: str, sweep_id: str) -> Iterable[tuple[str, int, str]]:
        """The study, number and run status of each trial that has a run."""
        runs = (run for run in self.search(experiment, {"sweep": sweep_id}) if "trial" in run.tags)
        return ((run.tags["study"], int(run.tags["trial"]), run.status) for run in runs)

    @abstractmethod
    def trial_steps(self, run_id: str) -> Iterable[int]:
        """The numbers of the trials that a study's run holds as steps."""

    @abstractmethod
    def create(self, experiment: str, run: RunData) -> str:
        """Start a run with its name and tags, and return its id."""

    @abstractmethod
    def write(
        self,
        run_id: str,
        points: Sequence[Point] = (),
        params: Mapping[str, str] | None = None,
        tags: Mapping[str, str] | None = None,
    ) -> None:
        """Repeating a write changes nothing. Up to 1,000 points are stored all or none."""

    @abstractmethod
    def set_status(self, run_id: str, status: str, end_time: int | None = None) -> None: ...

    def complete(self, run_id: str, run: RunData) -> None:
        """Fill a trial's run. The status comes last, so that it vouches for the rest."""
        points = [Point(*item, run.end_time or 0, 0) for item in run.metrics.items()]
        self.write(run_id, points, run.params)
        self.set_status(run_id, run.status, run.end_time)

    def add_runs(self, experiment: str, runs: Sequence[RunData]) -> None:
        """Create and complete up to `runs_at_once` trial runs."""
        self.for_each(runs, lambda run: self.complete(self.create(experiment, run), run))

    @abstractmethod
    def discard(self, run_id: str) -> None: ...

    @abstractmethod
    def upload(self, run_id: str, file: Path, place: str | None) -> None:
        """Store the file in that folder of the run's artifacts."""

    @abstractmethod
    def close(self) -> None: ...
