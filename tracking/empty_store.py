"""An empty store from a stored copy of MLflow's tables, as its migrations take over a second.

The copy is used only with an MLflow whose latest schema it has. For another one,
`python -m tracking.empty_store` writes it anew, from a store that the migrations make.
"""

import sqlite3
import tempfile
import tomllib
from contextlib import closing
from pathlib import Path

from .environment import configure_mlflow

COPY = Path(__file__).with_name("empty_store.toml")
_HEAD = """\
# What the migrations of MLflow (Apache License 2.0) leave in a new SQLite database.
# `python -m tracking.empty_store` writes this file.
"""


def add_tables(connection: sqlite3.Connection) -> None:
    """Fill a new database, if the copy suits the installed MLflow. If not, that fills it later."""
    from mlflow.store.db.utils import _get_latest_schema_revision

    copy = tomllib.loads(COPY.read_text(encoding="utf-8"))
    if copy["revision"] == _get_latest_schema_revision():
        connection.executescript(f"BEGIN;\n{copy['sql']}COMMIT;")


def _copy_of_migrated(file: Path) -> str:
    import sqlalchemy
    from mlflow.store.db.utils import _initialize_tables

    _initialize_tables(sqlalchemy.create_engine(f"sqlite:///{file}", poolclass=sqlalchemy.NullPool))
    with closing(sqlite3.connect(file)) as connection:
        (revision,) = connection.execute("SELECT version_num FROM alembic_version").fetchone()
        # Without the dump's own transaction.
        statements = list(connection.iterdump())[1:-1]
    sql = "\n".join(line.rstrip() for statement in statements for line in statement.splitlines())
    return f"{_HEAD}revision = \"{revision}\"\nsql = '''\n{sql}\n'''\n"


if __name__ == "__main__":
    configure_mlflow()
    with tempfile.TemporaryDirectory() as folder:
        COPY.write_text(_copy_of_migrated(Path(folder) / "mlflow.db"), encoding="utf-8")
