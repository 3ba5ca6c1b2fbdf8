"""The curve of a search's progress."""

import numpy as np
import pytest

from search.rates.objective import Outcome, TrialRecord
from search.report.plots.progress import regret_so_far


def test_progress_is_the_regret_of_the_best_rate_so_far():
    rates = [None, 1.2, 0.9, 0.95, 0.8]
    records = [TrialRecord(0, {}, Outcome("unknown", rho), "explore", 0.0) for rho in rates]
    assert regret_so_far(records) == pytest.approx([np.inf, np.inf, 0.5, 0.5, 0])
