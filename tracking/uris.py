"""Tracking URIs: which can work, and how to show them without their secrets."""

import os
import re
from pathlib import Path
from urllib.parse import unquote, urlsplit

from .causes import one_line

MASK = "***"
SECRET_NAME = r"(?:password|passwd|pwd|token|secret|signature|credential|(?:api|access)[_-]?key)s?"

_SECRET_VARIABLES = (
    "MLFLOW_TRACKING_PASSWORD",
    "MLFLOW_TRACKING_TOKEN",
    "DATABRICKS_TOKEN",
    "DATABRICKS_CLIENT_SECRET",
    "RAY_AUTH_TOKEN",
)
# Up to the last @, since people leave @, / and spaces in passwords unescaped.
_USER_INFO = re.compile(
    r"""(?<=://)(?!/)(?:(?!://)\S)*@"""
    r"""|(?<=://)[^\s:/@]*:(?!\d+(?:/|\s\S*\s))(?:(?!://)[^@\n]){0,200}@"""
)
_ASSIGNED = re.compile(
    rf"""((?:{SECRET_NAME}|[?&](?:sig|key|auth))["']?(?:=|%3D|(?<=["']):\s*))"""
    r"""("[^"]*"|'[^']*'|[^\s&;"']+)""",
    re.IGNORECASE,
)
_HEADER = re.compile(r"""(\bBearer |Authorization["']?: ["']?Basic )[\w.~+/=-]+""")
_DATABASES = ("postgresql", "mysql", "mssql")
_PACKAGES = {
    "psycopg": "'psycopg[binary]'",
    "psycopg2": "psycopg2-binary",
    "mysqldb": "mysqlclient",
}
_EXAMPLES = "use http(s)://HOST:PORT, sqlite:///FILE, postgresql://… or mysql://…"


def redact(text: str) -> str:
    """The text without the passwords and tokens of its URIs, headers and the environment."""
    for name in _SECRET_VARIABLES:
        secret = os.environ.get(name, "")
        if len(secret) >= 6:  # a shorter one would match ordinary words and numbers
            text = text.replace(secret, MASK)
    text = _USER_INFO.sub(f"{MASK}@", text)
    text = _ASSIGNED.sub(_masked_value, text)
    return _HEADER.sub(rf"\1{MASK}", text)


def without_secrets_of(uri: str | None, text: str) -> str:
    """As `redact`, for a message that may also quote the URI's password by itself."""
    text = redact(text)
    if match := re.search(r"://[^:/@]*:(.+)@", uri or ""):
        text = text.replace(match[1], MASK).replace(unquote(match[1]), MASK)
    return text


def _masked_value(match: re.Match[str]) -> str:
    quote = match[2][0] if match[2][0] in "\"'" else ""
    return f"{match[1]}{quote}{MASK}{quote}"


def backend_of(uri: str) -> str:
    """The URI's scheme, without a database's driver."""
    return uri.partition("://")[0].partition("+")[0]


def sqlite_file(uri: str) -> Path | None:
    """The file that a SQLite URI names; None for any other URI."""
    match = re.match(r"sqlite(?:\+pysqlite)?:///([^?]+)", uri)
    return Path(unquote(match[1])).absolute() if match else None


def check_uri(uri: str | None) -> None:
    """Raise ValueError for a tracking URI that cannot work. Opens no connection."""
    if not isinstance(uri, str | None):
        raise ValueError(f"the tracking URI must be text, not {type(uri).__name__}")
    if uri is not None and (fault := _fault(uri)):
        # Without a scheme, redact cannot tell where a password starts.
        shown = redact(uri if "://" in uri else re.sub(r"(?s).*@", f"{MASK}@", uri))
        raise ValueError(f"tracking URI {shown!r} {fault}")


def _fault(uri: str) -> str | None:
    scheme, separator, rest = uri.partition("://")
    dialect = backend_of(uri)
    if scheme.startswith("databricks"):
        return f"names Databricks, which is not supported; leave it out, or {_EXAMPLES}"
    if not separator and re.fullmatch(r"(.*@)?[\w.-]+:\d+/?", uri):
        return "has no scheme; put http:// or https:// before it"
    if not separator or scheme == "file":
        return f"names no server or database, and MLflow has retired its file store; {_EXAMPLES}"
    if dialect == "sqlite":
        file = sqlite_file(uri)
        if file is None or file.name == ":memory:" or os.path.isdir(file):  # noqa: PTH112
            return "names no file; write sqlite:///relative.db or sqlite:////absolute.db"
        return None
    if scheme in ("http", "https"):
        return _server_fault(uri)
    if dialect in _DATABASES:
        return _database_fault(uri) if rest else "names no database"
    return f"has an unknown scheme; {_EXAMPLES}"


def _database_fault(uri: str) -> str | None:
    """SQLAlchemy says which driver it would load: its default differs between its versions."""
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
            f"pip install {_PACKAGES.get(dialect.driver, dialect.driver)}, "
            f"or name one that you have, as in {backend_of(uri)}+DRIVER://…"
        )
    return None


def _server_fault(uri: str) -> str | None:
    if re.search(r"[\s?#]", uri):
        return "holds a space, ? or #; give the server's address alone, and %-escape a password"
    try:
        parts = urlsplit(uri)
        if parts.port != 0 and parts.hostname:
            return None
    except ValueError:
        pass
    return "has no valid host and port; write http://HOST:PORT, and %-escape a password"
