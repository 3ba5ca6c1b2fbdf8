"""Parse MLflow tracking URIs, and refuse those that cannot work with a message that says why."""

import os
import re
from pathlib import Path
from urllib.parse import unquote, urlsplit

from .errors import one_line
from .redaction import MASK, redact

_SERVER_SCHEMES = ("http", "https")
_DATABASE_BACKENDS = ("postgresql", "mysql", "mssql")
_PACKAGE_OF_DRIVER = {
    "psycopg": "'psycopg[binary]'",
    "psycopg2": "psycopg2-binary",
    "mysqldb": "mysqlclient",
}
_EXAMPLES = "use http(s)://HOST:PORT, sqlite:///FILE, postgresql://… or mysql://…"


def backend_of(uri: str) -> str:
    """Return the URI's scheme without a database driver: "mysql" for "mysql+pymysql://…"."""
    scheme, _, _ = uri.partition("://")
    backend, _, _ = scheme.partition("+")
    return backend


def is_server(uri: str) -> bool:
    """Return whether the URI names an MLflow server, and not a database."""
    return backend_of(uri) in _SERVER_SCHEMES


def sqlite_file(uri: str) -> Path | None:
    """Return the file that a SQLite URI names, or None for any other URI."""
    match = re.match(r"sqlite(?:\+pysqlite)?:///(?P<path>[^?]+)", uri)
    if match is None:
        return None
    return Path(unquote(match["path"])).absolute()


def check_uri(uri: str | None) -> None:
    """Raise ValueError for an MLflow tracking URI that cannot work. Opens no connection."""
    if uri is None:
        return
    if not isinstance(uri, str):
        raise ValueError(f"the tracking URI must be text, not {type(uri).__name__}")
    problem = _uri_problem(uri)
    if problem:
        shown = uri
        if "://" not in uri:  # without a scheme, redact cannot tell where a password starts
            shown = re.sub(r"(?s).*@", f"{MASK}@", uri)
        raise ValueError(f"tracking URI {redact(shown)!r} {problem}")


def _uri_problem(uri: str) -> str | None:
    """Return what is wrong with a tracking URI, as the end of a sentence; None if nothing is."""
    scheme, separator, rest = uri.partition("://")
    backend = backend_of(uri)
    if scheme.startswith("databricks"):
        return f"names Databricks, which is not supported; leave it out, or {_EXAMPLES}"
    if not separator and re.fullmatch(r"(.*@)?[\w.-]+:\d+/?", uri):
        return "has no scheme; put http:// or https:// before it"
    if not separator or scheme == "file":
        return f"names no server or database, and MLflow has retired its file store; {_EXAMPLES}"
    if backend == "sqlite":
        file = sqlite_file(uri)
        if file is None or file.name == ":memory:" or os.path.isdir(file):  # noqa: PTH112
            return "names no file; write sqlite:///relative.db or sqlite:////absolute.db"
        return None
    if scheme in _SERVER_SCHEMES:
        return _server_problem(uri)
    if backend in _DATABASE_BACKENDS:
        return _database_problem(uri) if rest else "names no database"
    return f"has an unknown scheme; {_EXAMPLES}"


def _database_problem(uri: str) -> str | None:
    """Return what is wrong with a database's URI or its driver; None if nothing is.

    SQLAlchemy is asked which driver it would load, since its default differs between versions.
    """
    from sqlalchemy.engine import make_url
    from sqlalchemy.exc import ArgumentError, NoSuchModuleError

    try:
        url = make_url(uri)
        dialect = url.get_dialect()
    except NoSuchModuleError:
        return f"names the driver {url.get_driver_name()}, which SQLAlchemy does not know"
    except (ArgumentError, ValueError):
        return "cannot be read; write KIND://USER:PASSWORD@HOST:PORT/NAME, and %-escape a password"
    if dialect.is_async:
        return f"names an asynchronous driver, which MLflow cannot use; write {backend_of(uri)}://…"
    if "@" in (url.host or ""):  # else the rest of the password would be looked up as a host
        return "has an @ in its password; write it as %40"
    try:
        dialect.import_dbapi()
    except ImportError as error:
        return (
            f"needs the database driver {dialect.driver} ({one_line(str(error))}); "
            f"pip install {_PACKAGE_OF_DRIVER.get(dialect.driver, dialect.driver)}, "
            f"or name one that you have, as in {backend_of(uri)}+DRIVER://…"
        )
    return None


def _server_problem(uri: str) -> str | None:
    if re.search(r"[\s?#]", uri):
        return "holds a space, ? or #; give the server's address alone, and %-escape a password"
    try:
        parts = urlsplit(uri)
        if parts.port != 0 and parts.hostname:
            return None
    except ValueError:
        pass
    return "has no valid host and port; write http://HOST:PORT, and %-escape a password"
