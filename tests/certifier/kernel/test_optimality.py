"""The polynomial conditions of a proof of optimality, and their Bernstein coefficients."""

from fractions import Fraction

import numpy as np

from certifier import lower_bound
from certifier.kernel.optimality.boxes import S, T, W
from certifier.kernel.optimality.check import LINES, Conditions


def test_a_condition_that_holds_shows_a_mode_of_the_real_iteration():
    rng, held = np.random.default_rng(0), set()
    for _ in range(600):
        alpha, gap, (t, s, w) = rng.uniform(0.2, 3), rng.uniform(0, 1), rng.uniform(0.02, 0.98, 3)
        conditions, word = Conditions(Fraction(alpha), [Fraction(gap)]), rng.choice([*LINES, "9"])
        point = tuple((Fraction(each),) * 2 for each in (t, s, w))
        if conditions[word].bernstein(point).min() >= 0:
            held.add(word)
            values = {"nu1": s * t, "nu2": w / (1 - w), "alpha": alpha}
            assert lower_bound(t**-2, values) >= 1 - gap * t - 1e-9
    assert len(held) == 4


def test_bernstein_coefficients_enclose_the_values():
    box = tuple((Fraction(a, 7), Fraction(b, 7)) for a, b in ((1, 2), (0, 5), (3, 7)))
    found = (T * T * S - 3 * W * S + T * W * W + 2).bernstein(box)
    corners = [t * t * s - 3 * w * s + t * w * w + 2 for t, s, w in zip(*box, strict=True)]
    assert Fraction(found[0, 0, 0], found[-1, -1, -1]) == corners[0] / corners[1]
