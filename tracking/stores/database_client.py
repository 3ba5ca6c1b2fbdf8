"""Read and write an MLflow database directly, with no MLflow server in between."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import sqlalchemy
from mlflow.store.artifact.artifact_repository_registry import get_artifact_repository
from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

from ..naming import RunData, artifact_folder
from . import tables
from .base import TrialStatus
from .client import ClientStore

# Where a run's artifacts go if nobody chose: the first sweep's folder, or its working folder.
_DEFAULT_ARTIFACT_URI = re.compile(
    r"^(file:|/).*/(mlartifacts/sweeps|mlruns/\d+)/(?P<run>\w+/artifacts)$"
)
_POSTGRESQL_DRIVERS = ("psycopg", "psycopg2")


class DatabaseStore(ClientStore):
    """An MLflow store in a SQL database. In PostgreSQL, the runs of trials are inserted in bulk.

    A database holds no files, so a sweep's artifacts go under the URI `artifact_root`.
    """

    def __init__(self, uri: str, artifact_root: str) -> None:
        self._artifact_root = artifact_root
        # This creates the tables. MLflow keeps one engine per URI, so it is the client's too.
        self._engine = SqlAlchemyStore(uri, artifact_root).engine
        super().__init__(uri)
        if self._engine.dialect.driver in _POSTGRESQL_DRIVERS and self._has_expected_columns():
            self.in_bulk = True
            self.runs_at_once = 500
            self.studies_at_once = 8

    def _has_expected_columns(self) -> bool:
        inspector = sqlalchemy.inspect(self._engine)

        def columns_of(table: str) -> list[str]:
            return [column["name"] for column in inspector.get_columns(table)]

        return tables.have_expected_columns(columns_of)

    @contextmanager
    def _postgresql_transaction(self) -> Iterator[tables.Execute]:
        """Begin a transaction, and yield a function that runs SQL with ? placeholders in it."""
        with self._engine.begin() as connection:

            def execute(sql: str, values: Sequence[Any]) -> Iterable[Any]:
                return connection.exec_driver_sql(sql.replace("?", "%s"), tuple(values))

            yield execute

    def artifact_location(self, experiment_name: str) -> str:
        return f"{self._artifact_root}/{artifact_folder(experiment_name)}"

    def trial_statuses(self, experiment_id: str, sweep_id: str) -> Iterable[TrialStatus]:
        if not self.in_bulk:
            return super().trial_statuses(experiment_id, sweep_id)
        with self._postgresql_transaction() as execute:
            return list(tables.trial_statuses(execute, experiment_id, sweep_id, "string_agg"))

    def add_runs(self, experiment_id: str, runs: Sequence[RunData]) -> None:
        if not self.in_bulk:
            return super().add_runs(experiment_id, runs)
        with self._postgresql_transaction() as execute:
            tables.add_runs(execute, experiment_id, self.user, runs)

    def upload(self, run_id: str, file: Path, subfolder: str | None) -> None:
        uri = self._relocate_artifacts(run_id)
        get_artifact_repository(uri).log_artifact(str(file), subfolder)

    def _relocate_artifacts(self, run_id: str) -> str:
        """Move a run's artifact URI under this store's `artifact_root`, and return the URI.

        Only a default location is changed, and not one that a user chose. No file is moved.
        """
        stored_uri = self.client.get_run(run_id).info.artifact_uri
        match = _DEFAULT_ARTIFACT_URI.match(stored_uri)
        if match is None:
            return stored_uri
        uri = f"{self._artifact_root}/sweeps/{match['run']}"
        if uri != stored_uri:  # the client can set the location of a whole experiment only
            update = sqlalchemy.text("UPDATE runs SET artifact_uri = :uri WHERE run_uuid = :run")
            with self._engine.begin() as connection:
                connection.execute(update, {"uri": uri, "run": run_id})
        return uri

    def close(self) -> None:
        self._engine.dispose()
