"""Splitting the right-hand sides into those to tune on and those to hold out."""

import pytest

import lasso_bench
from search.tuning.lasso.targets import split_targets


@pytest.mark.parametrize("targets", [1, 3, 10])
def test_no_right_hand_side_is_both_tuned_and_measured_on(targets):
    data = lasso_bench.synthetic_data(1, rows=60, columns=20, targets=targets)
    split = split_targets(lasso_bench.Factorization(data.F), data.B, 0.3, seed=0)
    tuned = {tuple(b) for b in split.tuning.B.T}
    measured = {tuple(b) for b in split.held_out.B.T}
    own = {tuple(b) for b in data.B.T}
    assert len(tuned) >= 4 and len(measured) >= 4 and not tuned & measured
    if targets == 10:
        assert tuned | measured == own
    else:
        assert not tuned & own
