"""Which instances a trial is scored on, and how."""

from dataclasses import replace

import numpy as np

from search.tuning.qp.optimize.score import Score
from search.tuning.qp.optimize.training_set import hardest


def test_a_low_mean_is_worth_a_higher_worst_count_but_not_a_spike():
    score = Score("mean", np.full(100, 0.01), np.full(100, True), ceiling=500)
    even, easy, spiked = (
        np.r_[np.full(99, usual), worst] for usual, worst in ((20, 90), (2, 270), (1, 1200))
    )
    assert score(easy) < score(even) < score(spiked)
    assert replace(score, objective="worst")(even) < replace(score, objective="worst")(easy)


def test_hard_steps_come_from_different_places():
    costs = dict(enumerate([1, 90, 99, 91, 1, 1, 1, 50, 1, 1, 1, 40]))
    assert hardest(costs, 2) == [2, 7] and hardest(costs, 2, known=[7]) == [2, 11]
