"""A SQLite store. MLflow's client keeps it, but studies and trials go in as rows, in bulk.

The client takes over 10 ms for a run, which is more than the driver can spend on a whole study.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from operator import attrgetter
from pathlib import Path
from typing import Any

from .. import database
from ..layout import STEP_STATUS, Point, RunData, now
from . import tables
from .database_client import DatabaseStore

_REPLACE = "ON CONFLICT DO UPDATE SET value = excluded.value"
_KEEP_LATEST = (
    f"{_REPLACE}, timestamp = excluded.timestamp, step = excluded.step"
    " WHERE (excluded.step, excluded.timestamp, excluded.value) > (step, timestamp, value)"
)


class SqliteStore(DatabaseStore):
    """Writes inside a `transaction` are its rows. The others are left to the client."""

    in_bulk = True
    runs_at_once = 2000
    steps_at_once = 1000
    studies_at_once = 100
    study_views = 200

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

    def _insert(self, table: str, rows: Sequence[Sequence[Any]], conflict: str = "") -> None:
        tables.insert(self._execute, tables.into(table), rows, conflict)

    def tag_experiment(self, experiment: str, name: str, value: str) -> None:
        if not self._connection.in_transaction:
            return super().tag_experiment(experiment, name, value)
        self._insert("experiment_tags", [(int(experiment), name, value)], _REPLACE)

    def trial_runs(self, experiment: str, sweep_id: str) -> Iterable[tuple[str, int, str]]:
        return tables.trial_runs(self._execute, experiment, sweep_id, "group_concat")

    def trial_steps(self, run_id: str) -> Iterable[int]:
        query = "SELECT group_concat(step) FROM metrics WHERE run_uuid = ? AND key = ?"
        (steps,) = self._execute(query, (run_id, STEP_STATUS)).fetchone()
        return map(int, steps.split(",")) if steps else ()

    def create(self, experiment: str, run: RunData) -> str:
        if not self._connection.in_transaction:
            return super().create(experiment, run)
        (run_id,) = tables.run_ids(1)
        artifacts = f"{tables.artifact_location(self._execute, experiment)}/{run_id}/artifacts"
        values = f"?, ?, 'RUNNING', ?, NULL, ?, ?, ?, {tables.RUN_DEFAULTS}"
        row = (run_id, run.name, run.start_time, int(experiment), self.user, artifacts)
        tags = run.tags | {"mlflow.user": self.user, "mlflow.runName": run.name}
        self._execute(f"{tables.into('runs')} VALUES ({values})", row)
        self.write(run_id, tags=tags)
        return run_id

    def write(
        self,
        run_id: str,
        points: Sequence[Point] = (),
        params: Mapping[str, str] | None = None,
        tags: Mapping[str, str] | None = None,
    ) -> None:
        if not self._connection.in_transaction:
            return super().write(run_id, points, params, tags)
        rows = [(run_id, *point, False) for point in sorted(points, key=attrgetter("key", "step"))]
        self._insert("metrics", rows, "ON CONFLICT DO NOTHING")
        self._insert("latest_metrics", [*{row[1]: row for row in rows}.values()], _KEEP_LATEST)
        for table, values in (("params", params), ("tags", tags)):
            self._insert(table, [(run_id, *item) for item in (values or {}).items()], _REPLACE)

    def set_status(self, run_id: str, status: str, end_time: int | None = None) -> None:
        if not self._connection.in_transaction:
            return super().set_status(run_id, status, end_time)
        end = None if status == "RUNNING" else end_time or now()
        query = "UPDATE runs SET status = ?, end_time = ? WHERE run_uuid = ?"
        self._execute(query, (status, end, run_id))

    def add_runs(self, experiment: str, runs: Sequence[RunData]) -> None:
        with self.transaction():
            tables.add_runs(self._execute, experiment, self.user, runs)

    def discard(self, run_id: str) -> None:
        query = "UPDATE runs SET lifecycle_stage = 'deleted', deleted_time = ? WHERE run_uuid = ?"
        with self.transaction():
            self.set_status(run_id, "KILLED")
            self._execute(query, (now(), run_id))

    def close(self) -> None:
        super().close()
        with closing(self._connection):
            self._execute("PRAGMA busy_timeout = 1000")
            self._execute("PRAGMA wal_checkpoint(TRUNCATE)")
