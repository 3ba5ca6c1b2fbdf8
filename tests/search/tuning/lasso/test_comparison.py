"""Measuring the methods on the held-out right-hand sides."""

import numpy as np

from search.tuning import tune_lasso
from search.workspace.progress import progress_bar


def test_the_measurement_shows_its_progress(monkeypatch, capsys):
    rng = np.random.default_rng(0)
    bars = {}

    def eager_bar(label, total, units, delay):
        bars[label] = progress_bar(label, total, units)
        return bars[label]

    monkeypatch.setattr("search.tuning.lasso.comparison.progress_bar", eager_bar)
    tuning = tune_lasso(rng.normal(size=(8, 30)), rng.normal(size=8), trials=4, workers=0)
    assert "Measuring each method" in capsys.readouterr().err
    assert bars.keys() == {f"Measuring {name}" for name in tuning.measurements}
    assert bars["Measuring tuned"].n >= tuning.measurements["tuned"].worst
