"""Estimate how far a gain that was measured on paired costs may be from the true one.

The gain is the baseline's mean cost over the tuned mean cost. Its interval is Student's t interval
for the logarithm of that ratio, with the jackknife's standard error. That alone is too narrow for
few or skewed costs, and a bootstrap more so, so it is widened in three ways.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from certifier.support.floats import Floats

CONFIDENCE = 0.95
MIN_UNITS = 2  # one shows no scatter
# A few costs can agree by chance, above all if they are counts. So the standard error allows for
# one more cost, whose gain is off by this much in the logarithm.
_UNSEEN_DEVIATION = 0.3


@dataclass(frozen=True, eq=False)
class PairedCosts:
    """The total costs of two methods on each independent unit: an instance, or a group of them.

    Both are divided by the same positive number. `count` is the number of instances.
    """

    baseline: Floats
    tuned: Floats
    count: int
    has_negative_cost: bool

    @classmethod
    def of(
        cls, baseline: Sequence[float], tuned: Sequence[float], groups: Sequence[int] | None = None
    ) -> "PairedCosts":
        """Pair the finite costs of each instance, and add up those that are in the same group."""
        costs = np.array([baseline, tuned], dtype=float)
        has_negative_cost = bool(costs.min() < 0)
        costs /= abs(costs).max() or 1  # so that no sum overflows
        if groups is not None:
            _, units = np.unique(groups, return_inverse=True)
            costs = np.array([np.bincount(units, weights=row) for row in costs])
        return cls(costs[0], costs[1], len(tuned), has_negative_cost)

    @property
    def units(self) -> int:
        return len(self.tuned)

    def gain_interval(self) -> tuple[float, float] | None:
        """Return a 95% interval for the baseline's mean cost over the tuned mean cost.

        Returns None for a single unit, for a negative cost, and if a method's cost is zero on all
        units but one.
        """
        if self.units < MIN_UNITS or self.has_negative_cost:
            return None
        with np.errstate(all="ignore"):  # what is not finite is refused at the end
            log_gain = np.log(self.baseline.sum() / self.tuned.sum())
            log_gains_without_one = np.log(
                (self.baseline.sum() - self.baseline) / (self.tuned.sum() - self.tuned)
            )
            influences = log_gains_without_one.mean() - log_gains_without_one
            error = self._standard_error(influences)
            below, above = _quantiles(influences)
            low = float(np.exp(log_gain - below * error))
            high = float(np.exp(log_gain + above * error))
        return (low, high) if 0 < low < high < math.inf else None

    def has_clear_saving(self) -> bool:
        """Return whether the 95% t interval for the baseline's cost less the tuned is above 0.

        This serves where a ratio means nothing, as for negative costs. It needs two units.
        """
        savings = self.baseline - self.tuned
        error = savings.std(ddof=1) / math.sqrt(self.units)
        return bool(savings.mean() > _t_quantile(self.units) * error)

    def _standard_error(self, influences: Floats) -> float:
        """Return the standard error of the gain's logarithm, given each unit's influence on it."""
        jackknife = influences.std() * math.sqrt(self.units - 1)
        # The jackknife hears only the costly units, which may be two or three. The cheap ones also
        # show how much the gain varies, so the error is at least that with equal weights.
        baseline_shares = self.baseline / self.baseline.sum()
        tuned_shares = self.tuned / self.tuned.sum()
        mean_shares = (baseline_shares + tuned_shares) / 2
        deviations = (baseline_shares - tuned_shares) / np.where(mean_shares, mean_shares, 1)
        equally_weighted = deviations.std(ddof=1) / math.sqrt(self.units)
        return math.hypot(np.maximum(jackknife, equally_weighted), _UNSEEN_DEVIATION / self.count)


def _quantiles(influences: Floats) -> tuple[float, float]:
    """Return how many standard errors the interval reaches below the estimate, and above it.

    The side of the longer tail gets the first term of the Cornish–Fisher expansion of a t
    statistic. The other side is not shortened, since few units say little about their skewness.
    """
    units = len(influences)
    quantile = _t_quantile(units)
    spread = influences.std()
    skewness = float(np.mean((influences / spread) ** 3)) if spread > 1e-12 else 0.0
    shift = skewness * (2 * quantile**2 + 1) / (6 * math.sqrt(units))
    return quantile + max(-shift, 0), quantile + max(shift, 0)


def _t_quantile(units: int) -> float:
    return float(stdtrit(units - 1, (1 + CONFIDENCE) / 2))
