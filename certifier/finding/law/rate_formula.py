"""A short formula ρ(κ) that lies a little above a law's sampled rates. The cells then prove it."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from certifier.finding.law.conic import maximise
from certifier.finding.law.samples import RateSample
from certifier.support.floats import Floats

# The numbers of coefficients above and below the line, shortest formula first.
_SHAPES = ((1, 2), (2, 2), (2, 3), (3, 3), (4, 3), (4, 4))
_BAND = 0.0055  # the regret that a short formula may add to the slack
_ROOM_FOR_DIGITS = 3e-4
_LEAST_DENOMINATOR = 0.1  # keeps a pole away from the samples and from t = 0
_POWERS = {1: "*sqrt(kappa)", 0: "", -1: "/sqrt(kappa)", -2: "/kappa"}


class Fit(NamedTuple):
    """A formula, the largest κ that it was fitted to, and the most of its band that it uses."""

    text: str
    reach: float
    share: float


def fit_rate(
    samples: Sequence[RateSample], slack: float, least_rate: float, tight: tuple[float, float]
) -> Fit | None:
    """The shortest formula whose regret against every sample lies in a band above `slack`.

    The band widens outside the `tight` range of κ, and samples beyond that range are given up if
    they spoil the fit. If no formula stays in the band, one is taken that passes it by little.
    """
    kappas, rates = np.array([(sample.kappa, sample.rho) for sample in samples]).T
    least = np.maximum(slack, least_rate - rates)
    outside = np.max([kappas**0, (tight[0] / kappas) ** 6, (kappas / tight[1]) ** 0.3], axis=0)
    band = np.minimum(_BAND * outside, 0.3)
    fits = []
    for reach in kappas[kappas >= tight[1]][::-1]:
        kept = kappas <= reach
        for text, used in _formulas(kappas[kept] ** -0.5, rates[kept], least[kept], band[kept]):
            fits.append(Fit(text, float(reach), used))
            if used <= 1:
                return fits[-1]
    return next((fit for fit in fits if fit.share <= 1.1 * min(f.share for f in fits)), None)


def _formulas(t: Floats, rates: Floats, least: Floats, band: Floats) -> Iterator[tuple[str, float]]:
    """For each shape the best 1 − t N(t)/D(t), with ever more digits, and its share of the band.

    That is a linear program in N's coefficients, D's with a mean of 1, and the band's unused share.
    """
    # 1 − ρ falls like t for an accelerated method, and like t² for another.
    between = ((1 - rates) / t**1.5)[-2:]
    power = 2 if between[-1] < between[0] else 1
    for size_above, size_below in _SHAPES:
        above = np.vander(t, size_above, increasing=True) * (t**power / (1 - rates))[:, None]
        below, zero = np.vander(t, size_below, increasing=True), np.zeros((len(t), 1))
        mean = below.mean(axis=0)
        denominators = np.vstack([below, np.eye(1, size_below)]) - _LEAST_DENOMINATOR * mean
        signs = np.block(
            [
                [-above, below * (1 - least - _ROOM_FOR_DIGITS)[:, None], zero],
                [above, below * (least + band - 1)[:, None], -band[:, None]],
                [np.pad(denominators, [(0, 0), (size_above, 1)])],
            ]
        )
        if (x := maximise(np.pad(mean, (size_above, 1)), signs, [], _is_solved)) is None:
            continue
        for places in range(2, 7):
            top, bottom = np.split((x[:-1] / x[size_above]).round(places), [size_above])
            if (above @ top > 0).all() and (below @ bottom > 0).all():
                shares = (1 - above @ top / (below @ bottom) - least) / band
                if shares.min() >= 0:
                    yield f"1 - {_sum(top, 1 - power)}/{_sum(bottom, 1)}", float(shares.max())


def _is_solved(progress: Any) -> bool:
    return bool(progress.res_primal < 1e-8 and progress.gap_abs < 1e-3)


def _sum(coefficients: Floats, highest: int) -> str:
    """The text of a polynomial in 1/√κ, times √κ^highest."""
    terms = [
        np.format_float_positional(value, trim="-")
        + _POWERS.get(highest - index, f"/sqrt(kappa)**{index - highest}")
        for index, value in enumerate(coefficients)
        if value
    ]
    text = " + ".join(terms).replace("+ -", "- ").removeprefix("1*")
    return f"({text})" if len(terms) > 1 else text
