import pytest

from tracking import database


@pytest.fixture
def folder(tmp_path):
    """An output folder with an empty store."""
    database.create_if_missing(tmp_path / "out" / database.DATABASE)
    return tmp_path / "out"
