"""State how many more iterations a tuning law's proven rate needs than the best possible one."""

import math
from dataclasses import dataclass

from certifier.certificates.extra_iterations import most_extra_iterations
from certifier.support.text import exact_text, regret_text
from search.laws.evidence import Gap, Optimality, Theorem

_SPLIT_KAPPA = 2.0  # the best rate can be 0 at κ = 1, so no share holds down to there


@dataclass(frozen=True)
class Excess:
    """The most extra iterations of a rate over the best possible, on a range of κ, as a share."""

    kappa_range: tuple[float, float]
    share: float  # infinite if no bound is proven


def excesses(theorem: Theorem, gap: Gap) -> list[Excess]:
    """Return proven bounds on the theorem's extra iterations over the gap's lower bound, by κ."""

    def on(low: float, high: float) -> Excess:
        share = most_extra_iterations(theorem.rate.text, gap.bound.text, low, high)
        return Excess((low, high), share)

    low, high = gap.kappa_range
    whole = on(low, high)
    if whole.share == math.inf and low < _SPLIT_KAPPA < high:
        return [on(low, _SPLIT_KAPPA), on(_SPLIT_KAPPA, high)]
    return [whole]


def claim(theorem: Theorem, optimality: Optimality) -> str:
    """Return a phrase to follow "the rate is", such as "within 2% of the best possible ...".

    It is about the largest condition numbers. Smaller ones follow in brackets, if they cost more.
    """
    *lower, top = [excess for gap in optimality.gaps for excess in excesses(theorem, gap)]
    rivals = f"the best possible number of iterations {optimality.tunings}"
    if top.share == math.inf:
        phrase = f"not known to be within any share of {rivals}"
    else:
        phrase = f"within {regret_text(top.share)} of {rivals}"
    if all(excess.share <= top.share < math.inf for excess in lower):
        return f"{phrase}, for kappa {_range_text(theorem.kappa_range)}"
    others = ", ".join(map(_excess_text, reversed(lower)))
    return f"{phrase}, for kappa {_range_text(top.kappa_range)} ({others})"


def _excess_text(excess: Excess) -> str:
    if excess.share == math.inf:
        return f"no bound {_range_text(excess.kappa_range)}"
    return f"{regret_text(excess.share)} {_range_text(excess.kappa_range)}"


def _range_text(kappa_range: tuple[float, float]) -> str:
    low, high = map(exact_text, kappa_range)
    return f"from {low} to {high}"
