"""Create MLflow's tables from a stored SQL dump, because its migrations take over a second.

The dump is used only if it has the latest schema of the installed MLflow. After an upgrade,
`python -m tracking.database.empty_store` writes it anew, from a store that the migrations make.
"""

import sqlite3
import tempfile
import tomllib
from contextlib import closing
from pathlib import Path

from ..environment import configure_mlflow

DUMP_FILE = Path(__file__).with_name("empty_store.toml")
_HEADER = """\
# What the migrations of MLflow (Apache License 2.0) leave in a new SQLite database.
# `python -m tracking.database.empty_store` writes this file.
"""


def add_tables(connection: sqlite3.Connection) -> None:
    """Create MLflow's tables in a new database, if the stored dump suits the installed MLflow.

    Otherwise the database stays empty, and MLflow runs its migrations when it first opens it.
    """
    from mlflow.store.db.utils import _get_latest_schema_revision

    dump = tomllib.loads(DUMP_FILE.read_text(encoding="utf-8"))
    if dump["revision"] == _get_latest_schema_revision():
        connection.executescript(f"BEGIN;\n{dump['sql']}COMMIT;")


def _migrate_and_dump(file: Path) -> str:
    """Run MLflow's migrations on a new SQLite file, and return its revision and SQL as TOML."""
    import sqlalchemy
    from mlflow.store.db.utils import _initialize_tables

    _initialize_tables(sqlalchemy.create_engine(f"sqlite:///{file}", poolclass=sqlalchemy.NullPool))
    with closing(sqlite3.connect(file)) as connection:
        (revision,) = connection.execute("SELECT version_num FROM alembic_version").fetchone()
        _begin, *statements, _commit = connection.iterdump()
    sql = "\n".join(line.rstrip() for statement in statements for line in statement.splitlines())
    return f"{_HEADER}revision = \"{revision}\"\nsql = '''\n{sql}\n'''\n"


if __name__ == "__main__":
    configure_mlflow()
    with tempfile.TemporaryDirectory() as folder:
        DUMP_FILE.write_text(_migrate_and_dump(Path(folder) / "mlflow.db"), encoding="utf-8")
