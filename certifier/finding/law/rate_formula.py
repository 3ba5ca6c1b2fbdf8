"""A short formula ρ(κ) that lies a little above a law's sampled rates. The cells then prove it."""

from collections.abc import Iterator, Sequence

import numpy as np

from certifier.finding.law.conic import maximise
from certifier.finding.law.samples import Sample
from certifier.floats import Floats

# The numbers of coefficients above and below the line, shortest formula first.
_SHAPES = ((1, 2), (2, 2), (2, 3), (3, 3), (4, 3), (4, 4))
_BAND = 0.0055  # the regret that a short formula may add to the slack
_ROOM_FOR_DIGITS = 3e-4
_LEAST_RATE = 0.005  # a proof's margin goes as ρ², so a rate of 0 is stated as more
_LEAST_DENOMINATOR = 0.1  # keeps a pole away from the samples
_POWERS = {1: "*sqrt(kappa)", 0: "", -1: "/sqrt(kappa)", -2: "/kappa"}


def fit_rate(samples: Sequence[Sample], slack: float, tight: tuple[float, float]) -> str | None:
    """The shortest formula whose regret against every sample lies in a band above `slack`.

    The band widens outside the `tight` range of κ. If no formula stays in it, a short one is
    taken from those that leave it least, on its upper side.
    """
    kappas, rates = np.array([(sample.kappa, sample.rho) for sample in samples]).T
    least = np.maximum(slack, _LEAST_RATE - rates)
    outside = np.max([kappas**0, (tight[0] / kappas) ** 6, (kappas / tight[1]) ** 0.3], axis=0)
    band = np.minimum(_BAND * outside, 0.3)
    fits = []
    for regrets, text in _formulas(kappas**-0.5, rates, least + _ROOM_FOR_DIGITS, band):
        if ((least <= regrets) & (regrets < 1)).all():
            if (share := ((regrets - least) / band).max()) <= 1:
                return text
            fits.append((share, text))
    return next((text for share, text in fits if share <= 1.1 * min(fits)[0]), None)


def _formulas(
    t: Floats, rates: Floats, least: Floats, band: Floats
) -> Iterator[tuple[Floats, str]]:
    """For each shape the best 1 − t N(t)/D(t), with more and more digits, and its regrets.

    That is a linear program in N's coefficients, D's with D(0) = 1, and the band's unused share.
    """
    # 1 − ρ falls like t for an accelerated method, and like t² for another.
    between = ((1 - rates) / t**1.5)[-2:]
    power = 2 if between[-1] < between[0] else 1
    for size_above, size_below in _SHAPES:
        above = np.vander(t, size_above, increasing=True) * (t**power / (1 - rates))[:, None]
        below, first = np.vander(t, size_below, increasing=True), np.eye(1, size_below)
        zero = np.zeros((len(t), 1))
        signs = np.block(
            [
                [-above, below * (1 - least)[:, None], zero],
                [above, below * (least + band - 1)[:, None], -band[:, None]],
                [0 * above, below - _LEAST_DENOMINATOR * first, zero],
            ]
        )
        x = maximise(np.eye(signs.shape[1])[size_above], signs, [], residual=1e-8, gap=1e-3)
        for places in range(2, 7) if x is not None else ():
            top, bottom = np.split(x[:-1].round(places), [size_above])
            if bottom[0] == 1 and (below @ bottom > 0).all():
                yield (
                    1 - above @ top / (below @ bottom),
                    f"1 - {_sum(top, 1 - power)}/{_sum(bottom, 1)}",
                )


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
