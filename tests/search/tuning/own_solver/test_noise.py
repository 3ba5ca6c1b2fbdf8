"""What `tune_solver` says where the parameters change nothing, or nothing was held out."""

import random

from search.tuning.acceptance import Reason
from tests.search.tuning.own_solver.examples import tune_solver


def test_random_costs_seldom_show_a_clear_gain():
    def cost(instance, step):
        return random.Random(f"{instance} {step}").lognormvariate(0, 1)

    options = {"ranges": {"step": (0, 1)}, "baseline": {"step": 2}, "trials": 3}
    tunings = [
        tune_solver(cost, range(12 * seed, 12 * seed + 12), seed=seed, **options)
        for seed in range(30)
    ]
    accepted = [tuning for tuning in tunings if tuning.reason is Reason.BEATS_BASELINE]
    clear = [tuning for tuning in tunings if tuning.gain_interval[0] > 1]
    assert len(accepted) >= 10 and len(clear) <= 3
    assert sum(tuning.gain_may_be_noise for tuning in tunings) == len(accepted) - len(clear)


def test_costs_that_were_tuned_on_give_no_interval():
    options = {"baseline": {"step": 9}, "held_out": 0, "trials": 2}
    tuning = tune_solver(lambda size, step: size * step, range(1, 9), {"step": (0.1, 1)}, **options)
    record = tuning.to_dict()
    assert record["beats_baseline"] and record["gain_may_be_noise"]
    assert record["gain_interval"] is None
