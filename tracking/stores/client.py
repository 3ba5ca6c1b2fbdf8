"""Read and write any MLflow store through MLflow's own client.

Import and use this module only while `environment.Switches` has set MLflow's variables.
"""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from mlflow import MlflowClient
from mlflow.entities import Metric, Param, RunTag
from mlflow.exceptions import MlflowException

from ..environment import THREAD_NAME
from ..naming import STEP_STATUS_METRIC, MetricPoint, RunData, tag_filter
from .base import Item, Store, StoredRun

_CONCURRENT_REQUESTS = 4  # as many as `mlflow server` has workers by default
_RUNS_PER_PAGE = 500


class ClientStore(Store):
    """An MLflow store in which every operation is a call of `MlflowClient`."""

    def __init__(self, uri: str) -> None:
        super().__init__()
        self.client = MlflowClient(uri)

    def artifact_location(self, experiment_name: str) -> str | None:
        """Return the URI for a new experiment's artifacts, or None to let the server choose."""
        return None

    def ensure_experiment(self, name: str, tags: Mapping[str, str]) -> str:
        experiment = self.client.get_experiment_by_name(name)
        if experiment is None:
            try:
                return self.client.create_experiment(name, self.artifact_location(name), dict(tags))
            except MlflowException:
                experiment = self.client.get_experiment_by_name(name)  # another job was quicker
                if experiment is None:
                    raise
        if experiment.lifecycle_stage != "active":  # a deleted experiment keeps its name reserved
            self.client.restore_experiment(experiment.experiment_id)
        return experiment.experiment_id

    def experiment_tags(self, experiment_id: str) -> dict[str, str]:
        return self.client.get_experiment(experiment_id).tags

    def set_experiment_tag(self, experiment_id: str, name: str, value: str) -> None:
        self.client.set_experiment_tag(experiment_id, name, value)

    def search_runs(
        self, experiment_id: str, tags: Mapping[str, str], only_running: bool = False
    ) -> Iterator[StoredRun]:
        conditions = [tag_filter(name, value) for name, value in tags.items()]
        if only_running:
            conditions.append("attributes.status = 'RUNNING'")
        page_token = None
        while True:
            page = self.client.search_runs(
                [experiment_id],
                " AND ".join(conditions),
                max_results=_RUNS_PER_PAGE,
                order_by=["start_time"],
                page_token=page_token,
            )
            for run in page:
                if tags.items() <= run.data.tags.items():  # the filter may hold wildcards
                    yield StoredRun(
                        id=run.info.run_id,
                        status=run.info.status,
                        tags=run.data.tags,
                        params=run.data.params,
                        metrics=run.data.metrics,
                    )
            page_token = page.token
            if not page_token:
                return

    def trial_steps(self, run_id: str) -> Iterable[int]:
        return (point.step for point in self.client.get_metric_history(run_id, STEP_STATUS_METRIC))

    def create_run(self, experiment_id: str, run: RunData) -> str:
        tags = run.tags | {"mlflow.user": self.user}
        return self.client.create_run(experiment_id, run.start_time, tags, run.name).info.run_id

    def write(
        self,
        run_id: str,
        points: Sequence[MetricPoint] = (),
        params: Mapping[str, str] | None = None,
        tags: Mapping[str, str] | None = None,
    ) -> None:
        if not (points or params or tags):
            return
        self.client.log_batch(
            run_id,
            metrics=[Metric(*point) for point in points],
            params=[Param(key, value) for key, value in (params or {}).items()],
            tags=[RunTag(key, value) for key, value in (tags or {}).items()],
            synchronous=True,
        )

    def set_status(self, run_id: str, status: str, end_time: int | None = None) -> None:
        self.client.set_terminated(run_id, status, end_time)

    def delete_run(self, run_id: str) -> None:
        self.set_status(run_id, "KILLED")
        self.client.delete_run(run_id)

    def upload(self, run_id: str, file: Path, subfolder: str | None) -> None:
        self.client.log_artifact(run_id, str(file), subfolder)

    def close(self) -> None:
        """Do nothing, since MLflow's client holds nothing open."""


class ServerStore(ClientStore):
    """An MLflow server. Any request takes tens of milliseconds, so several are sent at once."""

    runs_at_once = 8
    steps_at_once = 300
    studies_at_once = 8

    def for_each(self, items: Iterable[Item], write: Callable[[Item], None]) -> None:
        waiting = deque(items)
        errors: list[Exception] = []

        def write_until_done() -> None:
            while not errors:
                try:
                    item = waiting.popleft()
                except IndexError:
                    return
                try:
                    write(item)
                except Exception as error:
                    errors.append(error)

        # Not an executor: Python joins its threads at exit, so a silent server would block Ctrl-C.
        threads = [
            threading.Thread(target=write_until_done, name=THREAD_NAME, daemon=True)
            for _ in range(_CONCURRENT_REQUESTS)
        ]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
        if errors:
            raise errors[0]
