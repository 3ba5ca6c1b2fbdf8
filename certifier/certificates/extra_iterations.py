"""Prove by what share one rate needs more iterations than another, on a whole range of κ.

In the long run, the rate ρ needs log r/log ρ − 1 more iterations than the rate r. That share rises
with the regret g = (ρ − r)/(1 − r). At a given g it falls as r rises, because −log(1 − x) is a
power series with positive coefficients. So an upper bound on g and a lower bound on r bound it.
Both are proven exactly, on parts of the range that are so short that little is lost.
"""

import itertools
import math
from fractions import Fraction
from functools import lru_cache

from certifier.kernel.law.bernstein import Interval
from certifier.kernel.law.check import interval_of, is_positive
from certifier.kernel.law.formulas import Formulas
from certifier.kernel.law.ratio import T

_PARTS = 48  # of equal width in t = 1/√κ
_SAMPLES = 3  # in a part, from which its two bounds are guessed
_MARGINS = (1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1)  # on the guesses, tried until one can be proven
_LOG_ROUNDING = 1e-9  # far more than the relative error of a quotient of logarithms


@lru_cache(maxsize=256)
def most_extra_iterations(rate: str, bound: str, low: float, high: float) -> float:
    """Return a proven upper bound on log(bound)/log(rate) − 1, for every κ from low to high.

    `rate` and `bound` are formulas in kappa. The result is infinite if none is proven. There is
    none where `bound` reaches 0.
    """
    first, last = interval_of(low, high)
    edges = {first + (last - first) * Fraction(part, _PARTS) for part in range(1, _PARTS)}
    most = 0.0
    for part in itertools.pairwise([first, *sorted(edges), last]):
        most = max(most, _most_on(rate, bound, part))
        if most == math.inf:
            break
    return most


def _most_on(rate: str, bound: str, interval: Interval) -> float:
    """Return a proven upper bound on log(bound)/log(rate) − 1, on a short interval of t = 1/√κ."""
    start, end = interval
    samples = [Formulas(1 / (start + (end - start) * k / (_SAMPLES - 1))) for k in range(_SAMPLES)]
    gaps = [(1 - value(rate), 1 - value(bound)) for value in samples]
    if any(min(pair) <= 0 for pair in gaps):
        return math.inf
    widest_seen = float(max(bound_gap for _, bound_gap in gaps))
    kept_seen = float(min(rate_gap / bound_gap for rate_gap, bound_gap in gaps))

    formula = Formulas(T**-1)
    rate_gap = 1 - formula(rate)
    bound_gap = 1 - formula(bound)
    for margin in _MARGINS:
        widest = widest_seen * (1 + margin)  # 1 − r is at most this
        kept = min(kept_seen * (1 - margin), 1.0)  # 1 − g is at least this
        if widest >= 1:
            break
        rooms = (bound_gap, Fraction(widest) - bound_gap, rate_gap - Fraction(kept) * bound_gap)
        if all(is_positive(room, interval) for room in rooms):
            return math.log1p(-widest) / math.log1p(-kept * widest) * (1 + _LOG_ROUNDING) - 1
    return math.inf
