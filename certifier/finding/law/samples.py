"""A law's certified rates at some values of κ, which tell what rate to state for all of them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from certifier.algorithms.base import Algorithm
from certifier.certificates.law.certificate import LawCertificate
from certifier.finding.rate_search import RateSearch
from certifier.finding.solvers import get_solver
from certifier.kernel.lifted import lifted
from certifier.kernel.lure import Plant
from certifier.support.errors import InputError

_WORTH_AN_ORDER = 0.002  # of regret
_TOL = 3e-4


@dataclass(frozen=True)
class RateSample:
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


def sample(
    algorithm: Algorithm, law: LawCertificate, kappas: list[float], highest: int
) -> Iterator[RateSample]:
    """The rates at these κ with orders up to `highest`, as far as there are any."""
    for kappa in kappas:
        try:
            values = algorithm.checked(law.parameters_at(kappa))
            system = algorithm.exact_system(kappa, values, "ozf")  # the states of a law's proof
        except InputError:  # a parameter has left its domain
            return
        floor, best = algorithm.witness(kappa, values).rate, None
        if not floor < 1:
            return
        search = partial(RateSearch, Plant.of(system), lifted, get_solver("clarabel"), floor, _TOL)
        for order in range(1, highest + 1):
            with np.errstate(all="ignore"):
                rho = found.proof.rho if (found := search().at_order(order)) else math.inf
            if best and best.rho - rho < _WORTH_AN_ORDER * (1 - best.rho):
                break
            if rho < 1:
                best = RateSample(kappa, rho, order)
                if rho - floor < _WORTH_AN_ORDER * (1 - rho):
                    break
        if best is None:
            return
        yield best
