"""The number of workers is checked before any pool starts."""

import argparse

import pytest

from certifier import InputError
from search.settings.machines import Machines


@pytest.mark.parametrize("workers", [-1, 1.5, True, "2", 10**6])
def test_workers_is_a_whole_number(workers):
    with pytest.raises(InputError, match="workers must be a whole number from 0 to"):
        Machines(workers)


def test_no_workers_means_no_cluster(monkeypatch):
    monkeypatch.setenv("RAY_ADDRESS", "127.0.0.1:9")
    flags = argparse.Namespace(workers=0, ray_address=None, tracking_uri=None)
    assert Machines.from_flags(flags) == Machines(0)
    with pytest.raises(InputError, match="0 workers means no Ray"):
        Machines(0, "127.0.0.1:9")
