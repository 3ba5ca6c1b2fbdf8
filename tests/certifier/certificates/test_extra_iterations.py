import math

import numpy as np
import pytest

from certifier.certificates.extra_iterations import most_extra_iterations
from certifier.certificates.optimality import FLOOR


@pytest.mark.parametrize("ends", [(1.1, 2), (5, 5), (5, 5.001), (2, 1e6), (1e9, 1e10)])
@pytest.mark.parametrize("alpha", [0.2, 1, 1.99, 2])
def test_the_bound_is_above_the_true_share_and_near_it(alpha, ends):
    roots = np.sqrt(np.geomspace(*ends, 3000))
    share = max(np.log1p(-2 / (roots + 1)) / np.log1p(-alpha / (roots + 1)) - 1)
    found = most_extra_iterations(f"1 - {alpha}/(sqrt(kappa) + 1)", FLOOR, *ends)
    assert share <= found <= 1.06 * share + 5e-5


def test_a_peak_between_the_samples_is_not_missed():
    rate = "0.5 + 0.3/(1 + 100000000*(1/sqrt(kappa) - 0.3037)**2)"
    assert most_extra_iterations(rate, "0.5", 4, 100) >= math.log(0.5) / math.log(0.8) - 1


@pytest.mark.parametrize(("rate", "bound"), [("0.9", FLOOR), ("0.9", "0"), ("1", "0.5")])
def test_there_is_no_bound_where_a_rate_reaches_zero_or_one(rate, bound):
    assert most_extra_iterations(rate, bound, 1, 4) == math.inf
