"""Trial runs in MLflow's tables, in SQL that both SQLite and PostgreSQL take.

MLflow's client spends about five transactions and over 10 ms on a run, and has no call that
creates several. So trials go straight into its tables, as the same rows that the client writes.
"""

import secrets
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain
from typing import Any

from ..layout import RunData, now

Execute = Callable[[str, Sequence[Any]], Iterable[Any]]  # a statement with ? marks, and its values

_METRIC = "run_uuid, key, value, timestamp, step, is_nan"
COLUMNS = {
    "experiment_tags": "experiment_id, key, value",
    "runs": "run_uuid, name, status, start_time, end_time, experiment_id, user_id, artifact_uri,"
    " lifecycle_stage, source_type, source_name, source_version, entry_point_name, deleted_time",
    "tags": "run_uuid, key, value",
    "params": "run_uuid, key, value",
    "metrics": _METRIC,
    "latest_metrics": _METRIC,
}
RUN_DEFAULTS = "'active', 'UNKNOWN', '', '', '', NULL"  # the last columns of a new run
_ROWS_AT_ONCE = 32


def are_known(columns_of: Callable[[str], Iterable[str]]) -> bool:
    """Whether the tables have the columns that are written here. A later MLflow may change them."""
    return all(set(columns_of(table)) == set(names.split(", ")) for table, names in COLUMNS.items())


def into(table: str) -> str:
    return f"INSERT INTO {table} ({COLUMNS[table]})"


def insert(execute: Execute, head: str, rows: Sequence[Sequence[Any]], tail: str = "") -> None:
    # Not executemany: it gives up the GIL at each row, and a busy caller then keeps it 5 ms.
    for start in range(0, len(rows), _ROWS_AT_ONCE):
        part = rows[start : start + _ROWS_AT_ONCE]
        marks = ",".join([f"({','.join('?' * len(part[0]))})"] * len(part))
        execute(f"{head} VALUES {marks} {tail}", tuple(chain.from_iterable(part)))


def run_ids(count: int) -> list[str]:
    """Ids that rise with time land at the end of each index, however large the store is."""
    start = f"{now():012x}{secrets.token_hex(8)}"
    return [f"{start}{index:04x}" for index in range(count)]


def artifact_location(execute: Execute, experiment: str) -> str:
    query = "SELECT artifact_location FROM experiments WHERE experiment_id = ?"
    ((location,),) = execute(query, (int(experiment),))
    return location.rstrip("/")


def add_runs(execute: Execute, experiment: str, user: str, runs: Sequence[RunData]) -> None:
    """Hand over one wide row a trial, and let the database spread it over its twenty or so rows."""
    tags = [*dict.fromkeys(chain.from_iterable(run.tags for run in runs))]
    params = [*dict.fromkeys(chain.from_iterable(run.params for run in runs))]
    metrics = [*dict.fromkeys(chain.from_iterable(run.metrics for run in runs))]
    rows = [
        (
            *(run_id, run.name, run.status, run.start_time, run.end_time),
            *map(run.tags.get, tags),
            *map(run.params.get, params),
            *map(run.metrics.get, metrics),
        )
        for run_id, run in zip(run_ids(len(runs)), runs, strict=True)
    ]
    named = [("tags", key) for key in tags] + [("params", key) for key in params]
    columns = "".join(f", text{index} TEXT" for index in range(len(named)))
    columns += "".join(f", number{index} DOUBLE PRECISION" for index in range(len(metrics)))
    head = "id TEXT, name TEXT, status TEXT, started BIGINT, ended BIGINT"
    execute(f"CREATE TEMPORARY TABLE batch ({head}{columns})", ())
    insert(execute, "INSERT INTO batch", rows)

    def spread(table: str, values: str, *given: object, needs: str = "id") -> None:
        execute(f"{into(table)} SELECT id, {values} FROM batch WHERE {needs} IS NOT NULL", given)

    values = f"name, status, started, ended, ?, ?, ? || id || '/artifacts', {RUN_DEFAULTS}"
    spread("runs", values, int(experiment), user, artifact_location(execute, experiment) + "/")
    spread("tags", "'mlflow.runName', name")
    spread("tags", "'mlflow.user', ?", user)
    for index, (table, key) in enumerate(named):
        spread(table, f"?, text{index}", key, needs=f"text{index}")
    for index, key in enumerate(metrics):
        for table in ("metrics", "latest_metrics"):
            spread(table, f"?, number{index}, ended, 0, FALSE", key, needs=f"number{index}")
    execute("DROP TABLE batch", ())


def trial_runs(
    execute: Execute, experiment: str, sweep_id: str, concatenate: str
) -> Iterator[tuple[str, int, str]]:
    """Rows come in bundles, for the reason given in `insert`, made by the named SQL function."""
    bundles = execute(
        f"SELECT study.value, status, {concatenate}(trial.value, ',') FROM tags AS sweep"
        " JOIN runs USING (run_uuid)"
        " JOIN tags AS study ON study.run_uuid = runs.run_uuid AND study.key = 'study'"
        " JOIN tags AS trial ON trial.run_uuid = runs.run_uuid AND trial.key = 'trial'"
        " WHERE sweep.key = 'sweep' AND sweep.value = ? AND experiment_id = ?"
        " AND lifecycle_stage = 'active' GROUP BY study.value, status",
        (sweep_id, int(experiment)),
    )
    for study, status, numbers in bundles:
        yield from ((study, int(number), status) for number in numbers.split(","))
