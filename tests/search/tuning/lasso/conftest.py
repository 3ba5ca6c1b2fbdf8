"""Fixtures that the tests of LASSO tuning share."""

import pytest


@pytest.fixture
def short_baselines(monkeypatch):
    monkeypatch.setattr("search.tuning.lasso.tuner.MAX_ITERATIONS", 1000)
