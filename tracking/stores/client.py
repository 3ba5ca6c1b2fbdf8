"""Any MLflow store, through its client. Use it only under `environment`'s switches."""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from mlflow import MlflowClient
from mlflow.entities import Metric, Param, RunTag

from ..environment import THREAD
from ..layout import STEP_STATUS, Point, RunData, equals
from .base import Item, Store, StoredRun

REQUESTS_AT_ONCE = 4  # as many as `mlflow server` has workers by default


class ClientStore(Store):
    def __init__(self, uri: str) -> None:
        super().__init__()
        self.client = MlflowClient(uri)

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

    def experiment_tags(self, experiment: str) -> dict[str, str]:
        return self.client.get_experiment(experiment).tags

    def tag_experiment(self, experiment: str, name: str, value: str) -> None:
        self.client.set_experiment_tag(experiment, name, value)

    def search(
        self, experiment: str, tags: Mapping[str, str], only_running: bool = False
    ) -> Iterator[StoredRun]:
        conditions = [equals(*tag) for tag in tags.items()]
        if only_running:
            conditions.append("attributes.status = 'RUNNING'")
        query = " AND ".join(conditions)
        token = None
        while True:
            page = self.client.search_runs(
                [experiment], query, max_results=500, order_by=["start_time"], page_token=token
            )
            for info, data in ((run.info, run.data) for run in page):
                if tags.items() <= data.tags.items():  # the filter may hold wildcards
                    yield StoredRun(info.run_id, info.status, data.tags, data.params, data.metrics)
            if not (token := page.token):
                return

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
        metrics = [Metric(*point) for point in points]
        fixed = [Param(*item) for item in (params or {}).items()]
        labels = [RunTag(*item) for item in (tags or {}).items()]
        if metrics or fixed or labels:
            self.client.log_batch(run_id, metrics, fixed, labels, synchronous=True)

    def set_status(self, run_id: str, status: str, end_time: int | None = None) -> None:
        self.client.set_terminated(run_id, status, end_time)

    def discard(self, run_id: str) -> None:
        self.set_status(run_id, "KILLED")
        self.client.delete_run(run_id)

    def upload(self, run_id: str, file: Path, place: str | None) -> None:
        self.client.log_artifact(run_id, str(file), place)

    def close(self) -> None:
        """The client holds nothing open."""


class ServerStore(ClientStore):
    """An MLflow server, which spends tens of milliseconds on any request."""

    runs_at_once = 8
    steps_at_once = 300
    studies_at_once = 8

    def for_each(self, items: Iterable[Item], write: Callable[[Item], None]) -> None:
        waiting = deque(items)
        errors: list[Exception] = []

        def work() -> None:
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
            threading.Thread(target=work, name=THREAD, daemon=True) for _ in range(REQUESTS_AT_ONCE)
        ]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
        if errors:
            raise errors[0]
