import errno
import os

import pytest

from certifier.support.files import write_atomically
from search.studies.journal import Journal


def test_a_full_disk_names_the_file(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    journal = Journal(tmp_path / "optuna.log")
    journal.open_study("a", 1)
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"No space left.*optuna\.log"):
        journal.commit()
    with pytest.raises(OSError, match=r"No space left.*best\.csv'"):
        write_atomically(tmp_path / "best.csv", "kappa")
