"""A database that MLflow's client reaches itself, with no MLflow server in between."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import sqlalchemy
from mlflow.store.artifact.artifact_repository_registry import get_artifact_repository
from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

from ..layout import RunData, artifact_folder
from . import tables
from .client import ClientStore

# Where a run's artifacts go if nobody chose: the first sweep's folder, or its working folder.
_UNCHOSEN = re.compile(r"^(file:|/).*/(mlartifacts/sweeps|mlruns/\d+)/(?P<run>\w+/artifacts)$")


class DatabaseStore(ClientStore):
    """A database holds no files, so a sweep's artifacts go under `artifact_root`."""

    def __init__(self, uri: str, artifact_root: str) -> None:
        self._artifact_root = artifact_root
        # This creates the tables. MLflow keeps one engine per URI, so it is the client's too.
        self._engine = SqlAlchemyStore(uri, artifact_root).engine
        super().__init__(uri)
        if self._engine.dialect.driver in ("psycopg", "psycopg2"):
            columns = sqlalchemy.inspect(self._engine).get_columns
            if tables.are_known(lambda table: [column["name"] for column in columns(table)]):
                self.in_bulk, self.runs_at_once, self.studies_at_once = True, 500, 8

    @contextmanager
    def _postgresql(self) -> Iterator[tables.Execute]:
        with self._engine.begin() as connection:
            yield lambda sql, values: connection.exec_driver_sql(sql.replace("?", "%s"), (*values,))

    def artifact_location(self, experiment_name: str) -> str:
        return f"{self._artifact_root}/{artifact_folder(experiment_name)}"

    def trial_runs(self, experiment: str, sweep_id: str) -> Iterable[tuple[str, int, str]]:
        if not self.in_bulk:
            return super().trial_runs(experiment, sweep_id)
        with self._postgresql() as execute:
            return list(tables.trial_runs(execute, experiment, sweep_id, "string_agg"))

    def add_runs(self, experiment: str, runs: Sequence[RunData]) -> None:
        if not self.in_bulk:
            return super().add_runs(experiment, runs)
        with self._postgresql() as execute:
            tables.add_runs(execute, experiment, self.user, runs)

    def upload(self, run_id: str, file: Path, place: str | None) -> None:
        stored = uri = self.client.get_run(run_id).info.artifact_uri
        if match := _UNCHOSEN.match(stored):
            uri = f"{self._artifact_root}/sweeps/{match['run']}"
        if uri != stored:  # the client can set the location of a whole experiment only
            move = sqlalchemy.text("UPDATE runs SET artifact_uri = :uri WHERE run_uuid = :run")
            with self._engine.begin() as connection:
                connection.execute(move, {"uri": uri, "run": run_id})
        get_artifact_repository(uri).log_artifact(str(file), place)

    def close(self) -> None:
        self._engine.dispose()
