import shutil

import pytest

from tracking import database
from tracking.environment import configure_mlflow


@pytest.fixture(scope="session")
def empty_store(tmp_path_factory):
    """Migrating takes seconds, so most tests start from a copy."""
    configure_mlflow()
    file = tmp_path_factory.mktemp("empty") / database.DATABASE
    database.create_if_missing(file)
    return file


@pytest.fixture
def folder(tmp_path, empty_store):
    (tmp_path / "out").mkdir()
    shutil.copy(empty_store, tmp_path / "out")
    return tmp_path / "out"
