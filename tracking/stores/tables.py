"""Insert and list the runs of trials in MLflow's tables, in SQL for both SQLite and PostgreSQL.

MLflow's client spends about five transactions and over 10 ms on a run, and has no call that
creates several. So trials go straight into its tables, as the same rows that the client writes.
"""

import secrets
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import chain
from typing import Any

from ..naming import RunData, now_ms
from .base import TrialStatus

Execute = Callable[[str, Sequence[Any]], Iterable[Any]]  # runs SQL with ? marks, given their values

_METRIC_COLUMNS = "run_uuid, key, value, timestamp, step, is_nan"
COLUMNS = {
    "experiment_tags": "experiment_id, key, value",
    "runs": "run_uuid, name, status, start_time, end_time, experiment_id, user_id, artifact_uri,"
    " lifecycle_stage, source_type, source_name, source_version, entry_point_name, deleted_time",
    "tags": "run_uuid, key, value",
    "params": "run_uuid, key, value",
    "metrics": _METRIC_COLUMNS,
    "latest_metrics": _METRIC_COLUMNS,
}
RUN_DEFAULTS = "'active', 'UNKNOWN', '', '', '', NULL"  # a new run's columns from lifecycle_stage
_ROWS_PER_STATEMENT = 32


def have_expected_columns(columns_of: Callable[[str], Iterable[str]]) -> bool:
    """Return whether MLflow's tables have exactly the columns that this module writes.

    A later MLflow may change them. `columns_of(table)` lists the columns in the database.
    """
    return all(set(columns_of(table)) == set(names.split(", ")) for table, names in COLUMNS.items())


def insert_into(table: str) -> str:
    """Return the start of a SQL statement that fills all columns of one of MLflow's tables."""
    return f"INSERT INTO {table} ({COLUMNS[table]})"


def insert_rows(
    execute: Execute, statement: str, rows: Sequence[Sequence[Any]], on_conflict: str = ""
) -> None:
    """Insert the rows, several at a time. `statement` is the SQL that comes before VALUES."""
    # Not executemany: it gives up the GIL at each row, and a busy caller then keeps it 5 ms.
    for start in range(0, len(rows), _ROWS_PER_STATEMENT):
        chunk = rows[start : start + _ROWS_PER_STATEMENT]
        row_marks = ",".join("?" * len(chunk[0]))
        marks = ",".join([f"({row_marks})"] * len(chunk))
        execute(f"{statement} VALUES {marks} {on_conflict}", tuple(chain.from_iterable(chunk)))


def new_run_ids(count: int) -> list[str]:
    """Return unique ids for MLflow runs, which begin with the time.

    Ids that rise with time land at the end of each index, however large the store is.
    """
    prefix = f"{now_ms():012x}{secrets.token_hex(8)}"
    return [f"{prefix}{index:04x}" for index in range(count)]


def artifact_location(execute: Execute, experiment_id: str) -> str:
    """Return the URI under which an MLflow experiment keeps artifacts, without a final slash."""
    query = "SELECT artifact_location FROM experiments WHERE experiment_id = ?"
    ((location,),) = execute(query, (int(experiment_id),))
    return location.rstrip("/")


def add_runs(execute: Execute, experiment_id: str, user: str, runs: Sequence[RunData]) -> None:
    """Insert finished runs into MLflow's tables, with their tags, parameters and metrics.

    A run has about twenty rows there. Python sends one wide row for each run to a temporary table,
    and the database copies its columns to where they belong.
    """
    tags = _all_keys(run.tags for run in runs)
    params = _all_keys(run.params for run in runs)
    metrics = _all_keys(run.metrics for run in runs)
    _create_batch_table(execute, runs, tags=tags, params=params, metrics=metrics)

    def copy_to(table: str, selected: str, *values: object, unless_null: str = "id") -> None:
        query = f"SELECT id, {selected} FROM batch WHERE {unless_null} IS NOT NULL"
        execute(f"{insert_into(table)} {query}", values)

    location = artifact_location(execute, experiment_id) + "/"
    run_columns = f"name, status, started, ended, ?, ?, ? || id || '/artifacts', {RUN_DEFAULTS}"
    copy_to("runs", run_columns, int(experiment_id), user, location)
    copy_to("tags", "'mlflow.runName', name")
    copy_to("tags", "'mlflow.user', ?", user)
    for index, key in enumerate(tags):
        copy_to("tags", f"?, tag{index}", key, unless_null=f"tag{index}")
    for index, key in enumerate(params):
        copy_to("params", f"?, param{index}", key, unless_null=f"param{index}")
    for index, key in enumerate(metrics):
        for table in ("metrics", "latest_metrics"):
            copy_to(table, f"?, metric{index}, ended, 0, FALSE", key, unless_null=f"metric{index}")
    execute("DROP TABLE batch", ())


def _all_keys(mappings: Iterable[Mapping[str, object]]) -> list[str]:
    return list(dict.fromkeys(chain.from_iterable(mappings)))


def _create_batch_table(
    execute: Execute,
    runs: Sequence[RunData],
    *,
    tags: Sequence[str],
    params: Sequence[str],
    metrics: Sequence[str],
) -> None:
    """Create the temporary table `batch`, with a row for each run and a column for each key.

    The columns are named by position (tag0, param0, metric0, …), and are NULL where a run lacks
    the key.
    """
    columns = ["id TEXT", "name TEXT", "status TEXT", "started BIGINT", "ended BIGINT"]
    columns += [f"tag{index} TEXT" for index in range(len(tags))]
    columns += [f"param{index} TEXT" for index in range(len(params))]
    columns += [f"metric{index} DOUBLE PRECISION" for index in range(len(metrics))]
    rows = [
        (
            run_id,
            run.name,
            run.status,
            run.start_time,
            run.end_time,
            *map(run.tags.get, tags),
            *map(run.params.get, params),
            *map(run.metrics.get, metrics),
        )
        for run_id, run in zip(new_run_ids(len(runs)), runs, strict=True)
    ]
    execute(f"CREATE TEMPORARY TABLE batch ({', '.join(columns)})", ())
    insert_rows(execute, "INSERT INTO batch", rows)


def trial_statuses(
    execute: Execute, experiment_id: str, sweep_id: str, concatenate: str
) -> Iterator[TrialStatus]:
    """Yield (study key, trial number, MLflow status) for each trial run of the job `sweep_id`.

    `concatenate` names the database's aggregate function that joins strings. The numbers are
    fetched joined, because the driver gives up the GIL at each row and is slow to get it back.
    """
    groups = execute(
        f"SELECT study.value, status, {concatenate}(trial.value, ',') FROM tags AS sweep"
        " JOIN runs USING (run_uuid)"
        " JOIN tags AS study ON study.run_uuid = runs.run_uuid AND study.key = 'study'"
        " JOIN tags AS trial ON trial.run_uuid = runs.run_uuid AND trial.key = 'trial'"
        " WHERE sweep.key = 'sweep' AND sweep.value = ? AND experiment_id = ?"
        " AND lifecycle_stage = 'active' GROUP BY study.value, status",
        (sweep_id, int(experiment_id)),
    )
    for study_key, status, numbers in groups:
        for number in numbers.split(","):
            yield study_key, int(number), status
