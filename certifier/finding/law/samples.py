"""A law's certified rates at some values of κ, which tell what rate to state for all of them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from certifier.algorithms.base import Algorithm
from certifier.certificates.law.certificate import MAX_CELL_ORDER, LawCertificate
from certifier.errors import InputError
from certifier.finding.rate import certify

_WORTH_AN_ORDER = 0.002  # of regret


@dataclass(frozen=True)
class Sample:
    """A rate below 1, and the lowest order that proves nearly as much as any."""

    kappa: float
    rho: float
    order: int


def grid(low: float, high: float, step: float, least: int) -> list[float]:
    """At least `least` steps that are even in κ^(−1/4): rates have their kinks at small κ."""
    count = max(math.ceil((low**-0.25 - high**-0.25) / step), least)
    inner = np.linspace(low**-0.25, high**-0.25, count + 1)[1:-1] ** -4
    short = (float(f"{kappa:.3g}") for kappa in inner)
    return sorted({low, *(kappa for kappa in short if low < kappa < high), high})


def sample(algorithm: Algorithm, law: LawCertificate, kappas: list[float]) -> Iterator[Sample]:
    """The rates at these κ, up to the first that has none."""
    for kappa in kappas:
        try:
            found = _sample(algorithm, kappa, law.parameters_at(kappa))
        except InputError:  # a parameter has left its domain
            return
        if found is None:
            return
        yield found


def _sample(algorithm: Algorithm, kappa: float, values: dict[str, float]) -> Sample | None:
    best = None
    for order in range(1, MAX_CELL_ORDER + 1):
        result = certify(
            kappa, algorithm=algorithm, parameters=values, method="lifted", order=order, tol=3e-4
        )
        rho = result.rho or math.inf
        if result.lower_bound >= 1 or (best and best.rho - rho < _WORTH_AN_ORDER * (1 - rho)):
            break
        if rho < 1:
            best = Sample(kappa, rho, order)
            if rho - result.lower_bound < _WORTH_AN_ORDER * (1 - rho):
                break
    return best
