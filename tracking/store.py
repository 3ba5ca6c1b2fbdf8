"""Any MLflow store, through its client. Import it only after `configure_mlflow`."""

import getpass
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from mlflow import MlflowClient
from mlflow.entities import Metric, Param, Run, RunTag

from tracking.layout import STEP_STATUS, Point, RunData, equals

MAX_POINTS = 1000  # MLflow's limit for one request


class Store:
    """Each write may fail, or succeed and still raise; `TrialLog` sorts that out."""

    trials_at_once = 1  # how many trial runs `add_runs` stores in a moment
    # Views are experiment tags, which a server loads for every new run: it gets two per sweep.
    study_views = 0

    def __init__(self, uri: str) -> None:
        self.client = MlflowClient(uri)
        try:
            self.user = getpass.getuser()
        except (KeyError, OSError):  # a container's user may have no name
            self.user = "unknown"

    def artifact_location(self, experiment_name: str) -> str | None:
        """None leaves the choice to the server."""
        return None

    def experiment(self, name: str, tags: Mapping[str, str]) -> str:
        found = self.client.get_experiment_by_name(name)
        if found is None:
            return self.client.create_experiment(name, self.artifact_location(name), dict(tags))
        if found.lifecycle_stage != "active":  # a deleted experiment keeps its name reserved
            self.client.restore_experiment(found.experiment_id)
        return found.experiment_id

    def search(self, experiment: str, sweep_id: str, condition: str = "") -> Iterator[Run]:
        """The sweep's runs, oldest first."""
        query = equals("sweep", sweep_id) + (f" AND {condition}" if condition else "")
        token = None
        while True:
            page = self.client.search_runs(
                [experiment], query, max_results=500, order_by=["start_time"], page_token=token
            )
            yield from (run for run in page if run.data.tags["sweep"] == sweep_id)
            if not (token := page.token):
                return

    def trial_runs(self, experiment: str, sweep_id: str) -> Iterator[tuple[str, int, str]]:
        """The study, number and run status of each trial that has a run."""
        for run in self.search(experiment, sweep_id, "tags.trial LIKE '%'"):
            yield run.data.tags["study"], int(run.data.tags["trial"]), run.info.status

    def trial_steps(self, run_id: str) -> Iterable[int]:
        return (point.step for point in self.client.get_metric_history(run_id, STEP_STATUS))

    def create(self, experiment: str, run: RunData) -> str:
        tags = run.tags | {"mlflow.user": self.user}
        return self.client.create_run(experiment, run.start_time, tags, run.name).info.run_id

    def write(
        self,
        run_id: str,
        points: Sequence[Point] = (),
        params: Mapping[str, str] | None = None,
        tags: Mapping[str, str] | None = None,
    ) -> None:
        """Repeating a write changes nothing: MLflow drops a point that it already has."""
        metrics = [Metric(*point) for point in points]
        fixed = [Param(*item) for item in (params or {}).items()]
        labels = [RunTag(*item) for item in (tags or {}).items()]
        if metrics or fixed or labels:
            self.client.log_batch(run_id, metrics, fixed, labels, synchronous=True)

    def complete(self, run_id: str, run: RunData) -> None:
        """The status comes last, so that it vouches for the rest."""
        self.write(run_id, run.points, run.params)
        self.client.set_terminated(run_id, run.status, run.end_time)

    def add_runs(self, experiment: str, runs: Sequence[RunData]) -> None:
        for run in runs:
            self.complete(self.create(experiment, run), run)

    def add_steps(self, run_id: str, points: Sequence[Point]) -> None:
        """All or none, for up to MAX_POINTS."""
        self.write(run_id, points)

    def set_status(self, run_ids: Sequence[str], status: str) -> None:
        for run_id in run_ids:
            self.client.set_terminated(run_id, status)

    def discard(self, run_id: str) -> None:
        self.set_status([run_id], "KILLED")
        self.client.delete_run(run_id)

    def upload(self, run_id: str, file: Path, folder: Path) -> None:
        """Store the file as an artifact, under its path relative to the folder."""
        place = file.parent.relative_to(folder)
        self.client.log_artifact(run_id, str(file), place.as_posix() if place.parts else None)

    def close(self) -> None:
        """Release what the store holds open."""
