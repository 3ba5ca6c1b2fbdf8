"""Fit a short formula ρ(κ) that lies a little above the rates proven at sample values of κ.

The formula is 1 − t^p N(t)/D(t), for t = 1/√κ, p = 1 or 2, and polynomials N and D. Its regret
against a sampled rate r is (ρ − r)/(1 − r), and should lie in a narrow band above 0.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from certifier.finding.law.conic import maximise
from certifier.finding.law.samples import RateSample
from certifier.support.floats import Floats

# The numbers of coefficients above and below the line, shortest formula first.
_SHAPES = ((1, 2), (2, 2), (2, 3), (3, 3), (4, 3), (4, 4))
_BAND = 0.0055  # the regret that a short formula may add to the slack
_WIDEST_BAND = 0.3
_ROOM_FOR_DIGITS = 3e-4  # the regret that rounding the coefficients may take away
_DECIMAL_PLACES = range(2, 7)
_NEARLY_BEST = 1.1  # outside the band, a shorter formula may pass it by this factor more
_LEAST_DENOMINATOR = 0.1  # keeps a pole away from the samples and from t = 0
_POWERS = {1: "*sqrt(kappa)", 0: "", -1: "/sqrt(kappa)", -2: "/kappa"}


class Fit(NamedTuple):
    """A formula in κ for the rate, fitted just above sampled rates.

    `reach` is the largest κ that it was fitted to. Its excess over each sample should lie in a
    band, and `share` is the largest part of that band that it uses: above 1 if it leaves the band.
    """

    text: str
    reach: float
    share: float


def fit_rate(
    samples: Sequence[RateSample], slack: float, least_rate: float, tight: tuple[float, float]
) -> Fit | None:
    """Return the shortest formula ρ(κ) that lies just above every sampled rate r, or None.

    Its regret (ρ − r)/(1 − r) should lie in a narrow band above `slack`, and a rate below
    `least_rate` is raised to about that. The band widens outside the `tight` range of κ, and
    samples beyond that range are given up if they spoil the fit. If no formula stays in the band,
    one is taken that leaves it by little.
    """
    kappas, rates = np.array([(sample.kappa, sample.rho) for sample in samples]).T
    least = np.maximum(slack, least_rate - rates)
    tight_from, tight_to = tight
    widening_below = (tight_from / kappas) ** 6
    widening_above = (kappas / tight_to) ** 0.3
    widening = np.maximum(1, np.maximum(widening_below, widening_above))
    band = np.minimum(_BAND * widening, _WIDEST_BAND)

    fits = []
    for reach in reversed(kappas[kappas >= tight_to]):
        kept = kappas <= reach
        for text, share in _formulas(kappas[kept] ** -0.5, rates[kept], least[kept], band[kept]):
            fit = Fit(text, float(reach), share)
            if share <= 1:
                return fit
            fits.append(fit)
    best_share = min((fit.share for fit in fits), default=0.0)
    return next((fit for fit in fits if fit.share <= _NEARLY_BEST * best_share), None)


def _formulas(t: Floats, rates: Floats, least: Floats, band: Floats) -> Iterator[tuple[str, float]]:
    """Yield formulas ρ = 1 − t^p N(t)/D(t) just above the `rates` at t = 1/√κ, shortest first.

    For each pair of degrees of the polynomials N and D, the best fit comes with ever more digits.
    At each t the regret (ρ − rate)/(1 − rate) should lie between `least` and `least + band`, and
    each formula comes with the largest share of `band` that it uses. The fit is a linear program in
    N's coefficients, D's coefficients with a mean value of 1, and the band's unused share.
    """
    # 1 − ρ falls like t for an accelerated method, and like t² for another.
    last_two = ((1 - rates) / t**1.5)[-2:]
    falls_faster = last_two[-1] < last_two[0]
    power = 2 if falls_faster else 1
    for size_above, size_below in _SHAPES:
        above = np.vander(t, size_above, increasing=True) * (t**power / (1 - rates))[:, None]
        below = np.vander(t, size_below, increasing=True)
        zero = np.zeros((len(t), 1))
        mean = below.mean(axis=0)
        denominators = np.vstack([below, np.eye(1, size_below)]) - _LEAST_DENOMINATOR * mean
        signs = np.block(
            [
                [-above, below * (1 - least - _ROOM_FOR_DIGITS)[:, None], zero],
                [above, below * (least + band - 1)[:, None], -band[:, None]],
                [np.pad(denominators, [(0, 0), (size_above, 1)])],
            ]
        )
        x = maximise(np.pad(mean, (size_above, 1)), signs, blocks=[], is_enough=_is_solved)
        if x is None:
            continue
        coefficients = x[:-1] / x[size_above]  # so that D's constant term is 1
        for places in _DECIMAL_PLACES:
            top, bottom = np.split(coefficients.round(places), [size_above])
            if (above @ top > 0).all() and (below @ bottom > 0).all():
                shares = (1 - above @ top / (below @ bottom) - least) / band
                if shares.min() >= 0:
                    text = f"1 - {_polynomial_text(top, 1 - power)}/{_polynomial_text(bottom, 1)}"
                    yield text, float(shares.max())


def _is_solved(progress: Any) -> bool:
    return bool(progress.res_primal < 1e-8 and progress.gap_abs < 1e-3)


def _polynomial_text(coefficients: Floats, highest: int) -> str:
    """Return the text of a polynomial in 1/√κ, multiplied by √κ^highest."""
    terms = []
    for index, value in enumerate(coefficients):
        if value:
            exponent = highest - index
            power = _POWERS.get(exponent, f"/sqrt(kappa)**{-exponent}")
            terms.append(np.format_float_positional(value, trim="-") + power)
    text = " + ".join(terms).replace("+ -", "- ").removeprefix("1*")
    return f"({text})" if len(terms) > 1 else text
