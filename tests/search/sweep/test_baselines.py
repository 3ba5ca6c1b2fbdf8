"""The known tunings that a sweep is compared with."""

import pytest

from search.settings.config import load_config
from search.sweep.baselines import baseline_tasks


@pytest.mark.parametrize(("alpha", "expected"), [(1.7, [1.7]), (1, []), ((1, 2), [])])
def test_relaxed_admm_is_added_at_a_fixed_alpha_that_no_preset_has(alpha, expected):
    (task,) = baseline_tasks(load_config(search={"kappa_range": (9, 9)}, alpha=alpha))
    relaxed = [baseline for baseline in task() if baseline.is_relaxed_admm]
    assert [baseline.parameters["alpha"] for baseline in relaxed] == expected
