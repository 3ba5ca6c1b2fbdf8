import sys
from importlib.machinery import ModuleSpec
from importlib.util import module_from_spec

import pytest

from tracking import check_uri


@pytest.mark.parametrize(
    "uri",
    [
        None,
        "http://127.0.0.1:5000",
        "https://me:p%40ss@mlflow.invalid/prefix/",
        "http://[::1]:5000",
        "sqlite:///relative.db",
        "sqlite:////tmp/a b/absolute.db",
        "postgresql://me:p%40ss@db.invalid/name",
        "postgresql+psycopg://me@/name?host=/run/absent",
    ],
)
def test_a_usable_uri_passes(uri):
    assert check_uri(uri) is None


@pytest.mark.parametrize(
    ("uri", "cause"),
    [
        ("./mlruns", "file store"),
        ("file:///tmp/mlruns", "file store"),
        ("", "names no server"),
        ("localhost:5000", "no scheme"),
        ("me:hunter2@localhost:5000", "no scheme"),
        ("htp://me:hunter2@host", "unknown scheme"),
        ("http://", "host and port"),
        ("http://me:hunter2@host:port", "host and port"),
        ("http://me:hunter2/x@host", "host and port"),
        ("http://me:a hunter2@host", "space"),
        ("http://host?token=hunter2", "address alone"),
        ("sqlite://", "names no file"),
        ("sqlite:///:memory:", "names no file"),
        ("sqlite:///.", "names no file"),
        ("postgresql+absent://me:hunter2@host/db", "driver absent"),
        ("postgresql+asyncpg://me:hunter2@host/db", "asynchronous"),
        ("postgresql://me:hunter2@host:port/db", "cannot be read"),
        ("postgresql://me:a@hunter2@host/db", "%40"),
        ("databricks", "not supported"),
        ("databricks://profile", "not supported"),
    ],
)
def test_a_useless_uri_is_refused_in_one_line(uri, cause):
    with pytest.raises(ValueError, match=cause) as error:
        check_uri(uri)
    assert "\n" not in str(error.value)
    assert "hunter2" not in str(error.value)


def test_the_driver_asked_for_is_the_one_that_sqlalchemy_loads(monkeypatch):
    from sqlalchemy.engine import make_url

    uri = "postgresql://db.invalid/name"
    loaded = make_url(uri).get_driver_name()
    (other,) = {"psycopg", "psycopg2"} - {loaded}
    monkeypatch.setitem(sys.modules, loaded, None)  # as if it were not installed
    monkeypatch.setitem(sys.modules, other, module_from_spec(ModuleSpec(other, None)))
    with pytest.raises(ValueError, match=rf"driver {loaded} .* postgresql\+DRIVER"):
        check_uri(uri)
    check_uri(uri.replace("://", f"+{other}://"))
