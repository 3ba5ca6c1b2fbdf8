"""Write studies and trials straight into the tables of an MLflow store in SQLite, in bulk.

MLflow's client takes over 10 ms for a run, which is more than a search can spend on logging a
whole study. The client still does the rare operations.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from operator import attrgetter
from pathlib import Path
from typing import Any

from .. import database
from ..naming import STEP_STATUS_METRIC, MetricPoint, RunData, now_ms
from . import tables
from .base import TrialStatus
from .database_client import DatabaseStore

_KEEP_OLD = "ON CONFLICT DO NOTHING"
_REPLACE = "ON CONFLICT DO UPDATE SET value = excluded.value"
_KEEP_LATEST = (
    f"{_REPLACE}, timestamp = excluded.timestamp, step = excluded.step"
    " WHERE (excluded.step, excluded.timestamp, excluded.value) > (step, timestamp, value)"
)


class SqliteStore(DatabaseStore):
    """An MLflow store in a SQLite file.

    Writes inside `transaction` go straight into the tables. Others go through MLflow's client.
    """

    in_bulk = True
    runs_at_once = 2000
    steps_at_once = 1000
    studies_at_once = 100
    max_study_views = 200

    def __init__(self, file: Path) -> None:
        super().__init__(database.uri_of(file), database.artifact_root(file))
        self._connection = database.connect(file)
        self._execute = self._connection.execute
        self._execute("PRAGMA temp_store = MEMORY")
        self._execute("PRAGMA cache_size = -16000")  # KiB: a transaction's pages are written once
        # With WAL this risks only the last commits at a power cut, which a resumed run restores.
        if self._execute("PRAGMA journal_mode").fetchone() == ("wal",):
            self._execute("PRAGMA synchronous = NORMAL")

    @contextmanager
    def transaction(self) -> Iterator[None]:
        if self._connection.in_transaction:
            yield
            return
        with self._connection:
            self._execute("BEGIN IMMEDIATE")
            yield

    def _insert(self, table: str, rows: Sequence[Sequence[Any]], on_conflict: str) -> None:
        tables.insert_rows(self._execute, tables.insert_into(table), rows, on_conflict)

    def set_experiment_tag(self, experiment_id: str, name: str, value: str) -> None:
        if not self._connection.in_transaction:
            return super().set_experiment_tag(experiment_id, name, value)
        self._insert("experiment_tags", [(int(experiment_id), name, value)], _REPLACE)

    def trial_statuses(self, experiment_id: str, sweep_id: str) -> Iterable[TrialStatus]:
        return tables.trial_statuses(self._execute, experiment_id, sweep_id, "group_concat")

    def trial_steps(self, run_id: str) -> Iterable[int]:
        query = "SELECT group_concat(step) FROM metrics WHERE run_uuid = ? AND key = ?"
        (steps,) = self._execute(query, (run_id, STEP_STATUS_METRIC)).fetchone()
        if not steps:
            return ()
        return map(int, steps.split(","))

    def create_run(self, experiment_id: str, run: RunData) -> str:
        if not self._connection.in_transaction:
            return super().create_run(experiment_id, run)
        (run_id,) = tables.new_run_ids(1)
        location = tables.artifact_location(self._execute, experiment_id)
        artifact_uri = f"{location}/{run_id}/artifacts"
        values = f"?, ?, 'RUNNING', ?, NULL, ?, ?, ?, {tables.RUN_DEFAULTS}"
        row = (run_id, run.name, run.start_time, int(experiment_id), self.user, artifact_uri)
        self._execute(f"{tables.insert_into('runs')} VALUES ({values})", row)
        self.write(run_id, tags=run.tags | {"mlflow.user": self.user, "mlflow.runName": run.name})
        return run_id

    def write(
        self,
        run_id: str,
        points: Sequence[MetricPoint] = (),
        params: Mapping[str, str] | None = None,
        tags: Mapping[str, str] | None = None,
    ) -> None:
        if not self._connection.in_transaction:
            return super().write(run_id, points, params, tags)
        self._insert_metrics(run_id, points)
        for table, values in (("params", params), ("tags", tags)):
            rows = [(run_id, key, value) for key, value in (values or {}).items()]
            self._insert(table, rows, _REPLACE)

    def _insert_metrics(self, run_id: str, points: Sequence[MetricPoint]) -> None:
        is_nan = False
        rows = []
        latest_rows = {}
        for point in sorted(points, key=attrgetter("key", "step")):
            row = (run_id, *point, is_nan)
            rows.append(row)
            latest_rows[point.key] = row
        self._insert("metrics", rows, _KEEP_OLD)
        self._insert("latest_metrics", list(latest_rows.values()), _KEEP_LATEST)

    def set_status(self, run_id: str, status: str, end_time: int | None = None) -> None:
        if not self._connection.in_transaction:
            return super().set_status(run_id, status, end_time)
        if status == "RUNNING":
            end_time = None
        elif not end_time:
            end_time = now_ms()
        query = "UPDATE runs SET status = ?, end_time = ? WHERE run_uuid = ?"
        self._execute(query, (status, end_time, run_id))

    def add_runs(self, experiment_id: str, runs: Sequence[RunData]) -> None:
        with self.transaction():
            tables.add_runs(self._execute, experiment_id, self.user, runs)

    def delete_run(self, run_id: str) -> None:
        query = "UPDATE runs SET lifecycle_stage = 'deleted', deleted_time = ? WHERE run_uuid = ?"
        with self.transaction():
            self.set_status(run_id, "KILLED")
            self._execute(query, (now_ms(), run_id))

    def close(self) -> None:
        super().close()
        with closing(self._connection):
            self._execute("PRAGMA busy_timeout = 1000")
            self._execute("PRAGMA wal_checkpoint(TRUNCATE)")
