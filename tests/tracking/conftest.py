import pytest

from tracking import database
from tracking.writing import writer


@pytest.fixture
def folder(tmp_path):
    """An output folder with an empty store."""
    database.create_if_missing(tmp_path / "out" / database.DATABASE)
    return tmp_path / "out"


@pytest.fixture(autouse=True)
def impatient_writer(monkeypatch):
    monkeypatch.setattr(writer, "MIN_PAUSE_SECONDS", 0.05)
    monkeypatch.setattr(writer, "MAX_PAUSE_SECONDS", 0.05)
    monkeypatch.setattr(writer, "RETRY_SECONDS", (0.05,))
