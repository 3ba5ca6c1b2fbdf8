"""A SQLite store whose trials are written in bulk.

MLflow's client spends about five transactions and over 10 ms on a run, and has no call that
creates several. So trials go straight into its tables, as the same rows that the client writes.
"""

import sqlite3
import time
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from itertools import chain
from pathlib import Path
from typing import Any

from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore
from sqlalchemy import event

from tracking import database
from tracking.layout import STEP_STATUS, Point, RunData, milliseconds
from tracking.store import Store

_METRIC = ("run_uuid", "key", "value", "timestamp", "step", "is_nan")
_COLUMNS = {
    "runs": (
        *("run_uuid", "name", "experiment_id", "user_id", "status", "start_time", "end_time"),
        *("artifact_uri", "lifecycle_stage", "source_type", "source_name", "source_version"),
        *("entry_point_name", "deleted_time"),
    ),
    "tags": ("run_uuid", "key", "value"),
    "params": ("run_uuid", "key", "value"),
    "metrics": _METRIC,
    "latest_metrics": _METRIC,
}
_RUN_DEFAULTS = ("active", "UNKNOWN", "", "", "", None)
_KEEP_LATEST = (
    " ON CONFLICT (key, run_uuid) DO UPDATE"
    " SET value = excluded.value, timestamp = excluded.timestamp, step = excluded.step"
    " WHERE excluded.step > step"
)


def open_sqlite(file: Path, own: bool) -> Store:
    """`own` is for the output folder's database, whose artifacts move with the folder."""
    database.create_if_missing(file)
    with closing(database.connect(file)) as connection:
        known = all(
            {row[1] for row in connection.execute(f"PRAGMA table_info({table})")} == set(columns)
            for table, columns in _COLUMNS.items()
        )
    if own:
        database.follow_folder(file)
    # Should a later MLflow change these tables, its client is slower but right.
    return BulkStore(file) if known else SqliteStore(file)


def _sync_less(connection: sqlite3.Connection, _record: object = None) -> None:
    # With WAL this risks only the last commits at a power cut, and a resumed run restores those.
    if connection.execute("PRAGMA journal_mode").fetchone() == ("wal",):
        connection.execute("PRAGMA synchronous = NORMAL")


class SqliteStore(Store):
    def __init__(self, file: Path) -> None:
        uri = database.uri_of(file)
        self._artifact_root = database.artifact_root(file)
        # MLflow keeps one engine per URI, so this is the client's too.
        self._engine = SqlAlchemyStore(uri, self._artifact_root).engine
        self._engine.dispose()
        if not event.contains(self._engine, "connect", _sync_less):
            event.listen(self._engine, "connect", _sync_less)
        super().__init__(uri)
        self._connection = database.connect(file)
        _sync_less(self._connection)

    def artifact_location(self, experiment_name: str) -> str:
        return f"{self._artifact_root}/{experiment_name.split()[-1]}"

    def upload(self, run_id: str, file: Path, folder: Path) -> None:
        from mlflow.store.artifact.artifact_repository_registry import get_artifact_repository

        # The client remembers a run's location, which is stale once the folder has moved.
        repository = get_artifact_repository(self.client.get_run(run_id).info.artifact_uri)
        place = file.parent.relative_to(folder)
        repository.log_artifact(str(file), place.as_posix() if place.parts else None)

    def close(self) -> None:
        self._engine.dispose()
        with closing(self._connection):
            self._connection.execute("PRAGMA busy_timeout = 1000")
            self._connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")


class BulkStore(SqliteStore):
    trials_at_once = 250
    study_views = 200

    def trial_runs(self, experiment: str, sweep_id: str) -> Iterator[tuple[str, int, str]]:
        # Rows come in bundles, for the reason given in `_insert`.
        bundles = self._connection.execute(
            "SELECT study.value, status, group_concat(trial.value) FROM tags AS sweep"
            " JOIN runs USING (run_uuid)"
            " JOIN tags AS study ON study.run_uuid = runs.run_uuid AND study.key = 'study'"
            " JOIN tags AS trial ON trial.run_uuid = runs.run_uuid AND trial.key = 'trial'"
            " WHERE sweep.key = 'sweep' AND sweep.value = ? AND experiment_id = ?"
            " AND lifecycle_stage = 'active' GROUP BY study.value, status",
            (sweep_id, int(experiment)),
        )
        for study, status, numbers in bundles:
            yield from ((study, int(number), status) for number in numbers.split(","))

    def trial_steps(self, run_id: str) -> Iterable[int]:
        query = "SELECT group_concat(step) FROM metrics WHERE run_uuid = ? AND key = ?"
        (steps,) = self._connection.execute(query, (run_id, STEP_STATUS)).fetchone()
        return map(int, steps.split(",")) if steps else ()

    def add_runs(self, experiment: str, runs: Sequence[RunData]) -> None:
        query = "SELECT artifact_location FROM experiments WHERE experiment_id = ?"
        (location,) = self._connection.execute(query, (int(experiment),)).fetchone()
        rows: dict[str, list[tuple[Any, ...]]] = {table: [] for table in _COLUMNS}
        # Ids that rise with time land at the end of each index, however large the store is.
        stamp = f"{milliseconds(time.time()):012x}"
        for run in runs:
            run_id = stamp + uuid.uuid4().hex[-20:]
            head = (run_id, run.name, int(experiment), self.user, run.status)
            artifacts = f"{location}/{run_id}/artifacts"
            rows["runs"].append((*head, run.start_time, run.end_time, artifacts, *_RUN_DEFAULTS))
            tags = run.tags | {"mlflow.user": self.user, "mlflow.runName": run.name}
            rows["tags"] += [(run_id, *item) for item in tags.items()]
            rows["params"] += [(run_id, *item) for item in run.params.items()]
            rows["metrics"] += [(run_id, *point, False) for point in run.points]
        rows["latest_metrics"] = rows["metrics"]
        with self._connection:
            for table, values in rows.items():
                self._insert(table, values)

    def add_steps(self, run_id: str, points: Sequence[Point]) -> None:
        rows = [(run_id, *point, False) for point in sorted(points, key=lambda point: point.step)]
        with self._connection:
            self._insert("metrics", rows, " ON CONFLICT DO NOTHING")
            self._insert("latest_metrics", [*{row[1]: row for row in rows}.values()], _KEEP_LATEST)

    def set_status(self, run_ids: Sequence[str], status: str) -> None:
        end = None if status == "RUNNING" else milliseconds(time.time())
        with self._connection:
            self._connection.executemany(
                "UPDATE runs SET status = ?, end_time = ? WHERE run_uuid = ?",
                [(status, end, run_id) for run_id in run_ids],
            )

    def _insert(self, table: str, rows: Sequence[tuple[Any, ...]], conflict: str = "") -> None:
        # Not executemany: it gives up the GIL at each row, and a busy caller then keeps it 5 ms.
        columns = _COLUMNS[table]
        size = min(self._connection.getlimit(sqlite3.SQLITE_LIMIT_VARIABLE_NUMBER), 30_000)
        size //= len(columns)
        marks = f"({','.join('?' * len(columns))})"
        for start in range(0, len(rows), size):
            part = rows[start : start + size]
            values = ",".join([marks] * len(part))
            self._connection.execute(
                f"INSERT INTO {table} ({','.join(columns)}) VALUES {values}{conflict}",
                list(chain.from_iterable(part)),
            )
