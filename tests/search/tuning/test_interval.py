"""The interval of a gain: how often it holds the true gain, and where there is none."""

import math

import numpy as np
import pytest

from search.tuning.interval import PairedCosts

GAIN = 1.5


def lognormal(rng, sigma, count):
    """Return skewed costs whose expectation is 1."""
    return rng.lognormal(-(sigma**2) / 2, sigma, count)


def sizes_differ(rng, count):
    sizes = lognormal(rng, 1.5, count)
    return sizes * lognormal(rng, 0.3, count), sizes * lognormal(rng, 0.3, count)


# Each draws the baseline's costs and the tuned costs, with equal expectations.
DRAWS = {
    "uniform": lambda rng, count: rng.random((2, count)),
    "exponential": lambda rng, count: rng.exponential(size=(2, count)),
    "lognormal": lambda rng, count: lognormal(rng, 1, (2, count)),
    "coarse counts": lambda rng, count: 25 * rng.integers(1, 3, (2, count)),
    "sizes differ": sizes_differ,
    "one is skewed": lambda rng, count: (lognormal(rng, 0.2, count), lognormal(rng, 1, count)),
}


def interval(baseline, tuned, groups=None):
    return PairedCosts.of(baseline, tuned, groups).gain_interval()


def coverage(draw, count, repeats, groups=None):
    rng = np.random.default_rng(0)
    hits = 0
    for _ in range(repeats):
        baseline, tuned = draw(rng, count)
        low, high = interval(GAIN * baseline, tuned, groups)
        hits += low <= GAIN <= high
    return hits / repeats


@pytest.mark.parametrize("count", [2, 3, 5, 10, 30])
@pytest.mark.parametrize("name", DRAWS)
def test_it_holds_the_true_gain_for_few_and_skewed_costs(name, count):
    assert coverage(DRAWS[name], count, repeats=500) >= 0.91


@pytest.mark.parametrize("lengths", [[40, 40], [10, 40, 70], [40] * 5], ids=str)
def test_only_stretches_as_units_hold_it_for_a_log(lengths):
    groups = np.repeat(np.arange(len(lengths)), lengths)

    def draw(rng, count):
        return lognormal(rng, 0.4, (2, len(lengths)))[:, groups] * lognormal(rng, 0.2, (2, count))

    assert coverage(draw, len(groups), 500, groups) >= 0.92
    assert coverage(draw, len(groups), 100) < 0.5


def test_it_is_the_usual_interval_for_many_costs():
    baseline, tuned = lognormal(np.random.default_rng(0), 0.5, (2, 33_000))
    error = math.sqrt(2 * math.expm1(0.5**2) / 33_000)
    gain = baseline.mean() / tuned.mean()
    assert np.log(np.divide(interval(baseline, tuned), gain)) == pytest.approx(
        [-1.96 * error, 1.96 * error], rel=0.03
    )


def test_a_steady_gain_is_clear_unless_it_is_small_for_so_few_costs():
    assert interval([20, 41, 59], [10, 20, 30])[0] > 1 > interval([11, 11], [10, 10])[0]
    assert interval([11] * 10, [10] * 10)[0] > 1


def test_units_order_and_the_numbers_of_groups_do_not_matter():
    baseline, tuned = np.array([3.0, 9, 4, 17]), np.array([2.0, 0, 5, 6])
    low, high = interval(baseline, tuned)
    assert interval(1e307 * baseline, 1e307 * tuned) == pytest.approx((low, high))
    assert interval(baseline[::-1], tuned[::-1], [7, -1, 3, 90]) == pytest.approx((low, high))
    assert interval(tuned, baseline) == pytest.approx((1 / high, 1 / low))


@pytest.mark.parametrize(
    ("baseline", "tuned", "groups"),
    [
        ([2], [1], None),
        ([2, 3, 4], [1, 1, 1], [5, 5, 5]),
        ([2, 3, 4], [1, -1, 1], None),
        ([0, 0], [0, 0], None),
        ([2, 3, 4], [0, 0, 1], None),
        ([1e300, 1e300], [1e-300, 1e-300], None),
    ],
)
def test_there_is_none_for_one_unit_or_a_ratio_without_meaning(baseline, tuned, groups):
    assert interval(baseline, tuned, groups) is None
