"""Certify the rate of parameter formulas at sample values of κ, so that a formula can be fitted."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from certifier.algorithms.base import Algorithm
from certifier.certificates.law.certificate import LawCertificate
from certifier.finding.rate_search import RateSearch
from certifier.finding.solvers import get_solver
from certifier.kernel.lifted import lifted
from certifier.kernel.lure import Plant
from certifier.support.errors import InputError

_WORTH_AN_ORDER = 0.002  # the gain, as a share of 1 − ρ, for which a higher order is taken
_TOL = 3e-4


@dataclass(frozen=True)
class RateSample:
    """A proven rate below 1 at one κ. `order` is the fewest past steps that come near the best."""

    kappa: float
    rho: float
    order: int


def grid(low: float, high: float, step: float, least: int) -> list[float]:
    """Return κ from low to high, in at least `least` even steps of at most `step` in κ^(−1/4).

    That spacing is densest at small κ, where rates have their kinks. The inner values are rounded
    to three digits, which may merge some.
    """
    count = max(math.ceil((low**-0.25 - high**-0.25) / step), least)
    inner = np.linspace(low**-0.25, high**-0.25, count + 1)[1:-1] ** -4
    short = (float(f"{kappa:.3g}") for kappa in inner)
    return sorted({low, *(kappa for kappa in short if low < kappa < high), high})


def sample_rates(
    algorithm: Algorithm, law: LawCertificate, kappas: list[float], highest_order: int
) -> Iterator[RateSample]:
    """Yield the proven rate of `law`'s parameters at each κ, until one has no rate below 1."""
    for kappa in kappas:
        try:
            values = algorithm.checked(law.parameters_at(kappa))
            system = algorithm.exact_system(kappa, values, "ozf")  # the states of a law's proof
        except InputError:  # a parameter has left its domain
            return
        floor = algorithm.witness(kappa, values).rate
        if not floor < 1:
            return
        sample = _sample_at(kappa, Plant.of(system), floor, highest_order)
        if sample is None:
            return
        yield sample


def _sample_at(kappa: float, plant: Plant, floor: float, highest_order: int) -> RateSample | None:
    """Return the best rate below 1 proven at this κ, or None. `floor` is a lower bound on it.

    The proof's order (its number of past steps) is raised for as long as that improves the rate.
    """
    solver = get_solver("clarabel")
    best = None
    for order in range(1, highest_order + 1):
        with np.errstate(all="ignore"):
            found = RateSearch(plant, lifted, solver, lower_bound=floor, tol=_TOL).at_order(order)
        rho = found.proof.rho if found else math.inf
        if best and best.rho - rho < _WORTH_AN_ORDER * (1 - best.rho):
            break
        if rho < 1:
            best = RateSample(kappa, rho, order)
            if rho - floor < _WORTH_AN_ORDER * (1 - rho):
                break
    return best
