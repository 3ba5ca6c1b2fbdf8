"""A SQLite store, written without MLflow, whose import alone costs more than a whole log."""

import shutil
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from operator import attrgetter
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit
from urllib.request import url2pathname

from .. import database
from ..layout import STEP_STATUS, Point, RunData, artifact_folder, now
from . import tables
from .base import Store, StoredRun

_REPLACE = "ON CONFLICT DO UPDATE SET value = excluded.value"
_KEEP_LATEST = (
    f"{_REPLACE}, timestamp = excluded.timestamp, step = excluded.step"
    " WHERE (excluded.step, excluded.timestamp, excluded.value) > (step, timestamp, value)"
)


class SqliteStore(Store):
    in_bulk = True
    runs_at_once = 2000
    steps_at_once = 1000
    studies_at_once = 100
    study_views = 200

    def __init__(self, file: Path) -> None:
        super().__init__()
        self._artifact_root = database.artifact_root(file)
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

    def experiment(self, name: str, tags: Mapping[str, str]) -> str:
        query = (
            "SELECT experiment_id, lifecycle_stage FROM experiments"
            " WHERE name = ? AND workspace = 'default'"
        )
        with self.transaction():
            found = self._execute(query, (name,)).fetchone()
            if found is None:
                location = f"{self._artifact_root}/{artifact_folder(name)}"
                row = (None, name, location, "active", now(), now(), "default")
                self._insert("experiments", [row])
                found = self._execute(query, (name,)).fetchone()
                self._insert("experiment_tags", [(found[0], *tag) for tag in tags.items()])
            elif found[1] != "active":  # a deleted experiment keeps its name reserved
                restore = "UPDATE {} SET lifecycle_stage = 'active', {} = ? WHERE experiment_id = ?"
                self._execute(restore.format("experiments", "last_update_time"), (now(), found[0]))
                self._execute(restore.format("runs", "deleted_time"), (None, found[0]))
        return str(found[0])

    def experiment_tags(self, experiment: str) -> dict[str, str]:
        query = "SELECT key, value FROM experiment_tags WHERE experiment_id = ?"
        return dict(self._execute(query, (int(experiment),)))

    def tag_experiment(self, experiment: str, name: str, value: str) -> None:
        with self.transaction():
            self._insert("experiment_tags", [(int(experiment), name, value)], _REPLACE)

    def search(
        self, experiment: str, tags: Mapping[str, str], only_running: bool = False
    ) -> Iterator[StoredRun]:
        has_tag = (
            " AND EXISTS (SELECT 1 FROM tags WHERE run_uuid = runs.run_uuid"
            " AND key = ? AND value = ?)"
        )
        query = "SELECT run_uuid, status FROM runs WHERE experiment_id = ?"
        query += " AND lifecycle_stage = 'active'" + " AND status = 'RUNNING'" * only_running
        query += has_tag * len(tags) + " ORDER BY start_time, run_uuid"
        values = [int(experiment), *(part for tag in tags.items() for part in tag)]
        for run_id, status in self._execute(query, values).fetchall():
            parts = (
                dict(self._execute(f"SELECT key, value FROM {table} WHERE run_uuid = ?", (run_id,)))
                for table in ("tags", "params", "latest_metrics")
            )
            yield StoredRun(run_id, status, *parts)

    def trial_runs(self, experiment: str, sweep_id: str) -> Iterable[tuple[str, int, str]]:
        return tables.trial_runs(self._execute, experiment, sweep_id, "group_concat")

    def trial_steps(self, run_id: str) -> Iterable[int]:
        query = "SELECT group_concat(step) FROM metrics WHERE run_uuid = ? AND key = ?"
        (steps,) = self._execute(query, (run_id, STEP_STATUS)).fetchone()
        return map(int, steps.split(",")) if steps else ()

    def create(self, experiment: str, run: RunData) -> str:
        (run_id,) = tables.run_ids(1)
        artifacts = f"{tables.artifact_location(self._execute, experiment)}/{run_id}/artifacts"
        values = f"?, ?, 'RUNNING', ?, NULL, ?, ?, ?, {tables.RUN_DEFAULTS}"
        row = (run_id, run.name, run.start_time, int(experiment), self.user, artifacts)
        tags = run.tags | {"mlflow.user": self.user, "mlflow.runName": run.name}
        with self.transaction():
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
        rows = [(run_id, *point, False) for point in sorted(points, key=attrgetter("key", "step"))]
        with self.transaction():
            self._insert("metrics", rows, "ON CONFLICT DO NOTHING")
            self._insert("latest_metrics", [*{row[1]: row for row in rows}.values()], _KEEP_LATEST)
            for table, values in (("params", params), ("tags", tags)):
                self._insert(table, [(run_id, *item) for item in (values or {}).items()], _REPLACE)

    def set_status(self, run_id: str, status: str, end_time: int | None = None) -> None:
        end = None if status == "RUNNING" else end_time or now()
        with self.transaction():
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

    def upload(self, run_id: str, file: Path, place: str | None) -> None:
        ((uri,),) = self._execute("SELECT artifact_uri FROM runs WHERE run_uuid = ?", (run_id,))
        if uri.startswith("file:///"):
            target = Path(url2pathname(urlsplit(uri).path), place or "")
            target.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, target / file.name)
        else:  # someone else made the experiment, with its artifacts in a bucket, say
            from .database_client import upload_to

            upload_to(uri, file, place)

    def close(self) -> None:
        with closing(self._connection):
            self._execute("PRAGMA busy_timeout = 1000")
            self._execute("PRAGMA wal_checkpoint(TRUNCATE)")
