"""Prove our own rate for each point that Tavakoli et al. (arXiv:2511.21210) plot."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import StrEnum
from functools import cache, partial
from typing import NamedTuple

from certifier import Result, certify, preset
from search.optimum import find_optimum
from search.rates.objective import TrialStatus
from search.reproduction import published
from search.reproduction.published import OVER_RELAXED, Method
from search.space import Family, Fixed, Problem, Range

Tuning = Callable[[float], Mapping[str, float]]  # from κ to the parameters for m = 1

# The indices of the κ that a quick run computes. They are close enough for a straight line between
# them, and the κ of the LASSO problems lie between.
_QUICK_POINTS = (-5, -1)


class Variant(StrEnum):
    """One way in which we recompute a published curve. The value is its label in rates.csv."""

    # The published parameters, proven with O'Shea–Zames–Falb multipliers of this order.
    ORDER_0 = "order 0"
    ORDER_1 = "order 1"
    ORDER_2 = "order 2"
    ORDER_4 = "order 4"
    ORDER_6 = "order 6"
    # All the others are proven with the certifier's default, its lifted test.
    LIFTED = "lifted test"  # the published parameters
    ALPHA_1_45 = "α = 1.45"
    ALPHA_1_4 = "α = 1.4"
    PLOTTED = "Figure 2's parameters"
    LAW = "the paper's law"
    BEST = "our best tuning"  # with the paper's α
    BEST_FREE_ALPHA = "our best with α free"


OZF_ORDERS = {
    Variant.ORDER_0: 0,
    Variant.ORDER_1: 1,
    Variant.ORDER_2: 2,
    Variant.ORDER_4: 4,
    Variant.ORDER_6: 6,
}
# For each curve of Figure 1, which is named after an order: our order that matches its values.
MATCHING_ORDERS = {
    Variant.ORDER_0: Variant.ORDER_1,
    Variant.ORDER_1: Variant.ORDER_2,
    Variant.ORDER_4: Variant.ORDER_6,
}


class CurveKey(NamedTuple):
    """The identity of one of our curves: the published curve that it recomputes, and how."""

    figure: str
    name: str  # of the published curve in that figure
    variant: Variant

    def published_rates(self) -> dict[float, float]:
        return published.curve(self.figure, self.name)


@dataclass(frozen=True)
class GridSearch:
    """A method of the paper with a grid-searched step and momentum, at a fixed relaxation α."""

    figure: str  # which shows its rates
    method: Method
    alpha: float

    def key(self, variant: Variant) -> CurveKey:
        return CurveKey(self.figure, self.method, variant)


PLAIN_GRID_SEARCH = GridSearch("3", Method.GRID_SEARCH, alpha=1.0)
RELAXED_GRID_SEARCH = GridSearch("4", Method.RELAXED_GRID_SEARCH, alpha=OVER_RELAXED)
GRID_SEARCHES = (PLAIN_GRID_SEARCH, RELAXED_GRID_SEARCH)


@dataclass(frozen=True)
class Curve:
    """The certifier's results at the κ of one of the paper's curves, and the published rates."""

    results: Mapping[float, Result]  # by κ
    published: Mapping[float, float]  # by κ; a quick run has no result for most of them

    @property
    def rates(self) -> dict[float, float]:
        """Return our proven rates by κ, leaving out the κ at which none was proven."""
        return {
            kappa: result.rho for kappa, result in self.results.items() if result.rho is not None
        }

    def parameter(self, name: str) -> dict[float, float]:
        """Return the values of one parameter, by κ."""
        return {kappa: result.parameters[name] for kappa, result in self.results.items()}

    def diverging_kappas(self) -> list[float]:
        """Return the κ at which the curve's parameters diverge on a quadratic problem."""
        return [
            kappa for kappa, result in self.results.items() if result.status == TrialStatus.DIVERGES
        ]


Curves = Mapping[CurveKey, Curve]


@cache
def best_parameters(kappa: float, alpha: float | None) -> Mapping[str, float]:
    """Return the best ADMM parameters that our search finds at the condition number `kappa`.

    If the relaxation `alpha` is None, it is searched too, in the paper's range.
    """
    rules: dict[str, Fixed | Range] = {
        "nu1": Range(1 / 32, 32, log=True, kappa_power=-0.5),
        "nu2": Range(0, 0.999),
        "alpha": Range(0.01, 4) if alpha is None else Fixed(alpha),
    }
    best = dict(find_optimum(Problem(Family("paper", "a-admm", rules), kappa)).parameters)
    # The steps ν1 and 1/(κ·ν1) have the same rate. The paper has the larger one at most κ.
    mirrored_step = 1 / (kappa * best["nu1"])
    return best | {"nu1": max(best["nu1"], mirrored_step)}


def _relaxed_admm(alpha: float) -> Tuning:
    return lambda kappa: preset("admm", kappa) | {"alpha": alpha}


def _grid_search_tunings(search: GridSearch) -> dict[CurveKey, Tuning]:
    """Return three candidates for the parameters behind the published rates of a grid search.

    They are our own best, those that the paper's Figure 2 plots, and those of its formulas.
    """
    return {
        search.key(Variant.BEST): partial(best_parameters, alpha=search.alpha),
        search.key(Variant.PLOTTED): partial(published.grid_parameters, alpha=search.alpha),
        search.key(Variant.LAW): partial(published.law_parameters, alpha=search.alpha),
    }


def _tunings() -> dict[CurveKey, Tuning]:
    """Return the parameters of every curve that we compute, in the order of the paper's figures."""
    nesterov = partial(preset, "nesterov")
    figure_1: dict[CurveKey, Tuning] = {}
    for order, matching_order in MATCHING_ORDERS.items():
        figure_1[CurveKey("1", order, order)] = nesterov
        figure_1[CurveKey("1", order, matching_order)] = nesterov
    return {
        **figure_1,
        CurveKey("1", Variant.ORDER_4, Variant.LIFTED): nesterov,
        CurveKey("3", Method.ADMM, Variant.LIFTED): _relaxed_admm(1.0),
        CurveKey("3", Method.TRIPLE_MOMENTUM, Variant.ORDER_6): partial(preset, "triple-momentum"),
        CurveKey("3", Method.NESTEROV, Variant.ORDER_6): nesterov,
        **_grid_search_tunings(PLAIN_GRID_SEARCH),
        CurveKey("4", Method.ADMM, Variant.LIFTED): _relaxed_admm(1.0),
        CurveKey("4", Method.RELAXED, Variant.ALPHA_1_45): _relaxed_admm(OVER_RELAXED),
        CurveKey("4", Method.RELAXED, Variant.ALPHA_1_4): _relaxed_admm(1.4),
        CurveKey("4", Method.GRID_SEARCH, Variant.BEST): partial(best_parameters, alpha=1.0),
        **_grid_search_tunings(RELAXED_GRID_SEARCH),
        RELAXED_GRID_SEARCH.key(Variant.BEST_FREE_ALPHA): partial(best_parameters, alpha=None),
    }


def count_points(quick: bool) -> int:
    """Return how many rates `compute_curves` proves."""
    return sum(len(_kappas(key, quick)) for key in _tunings())


def compute_curves(quick: bool, progress: Callable[[], object]) -> Curves:
    """Prove our rate at each κ of each published curve, or with `quick` at two κ of each.

    `progress` is called after each point.
    """
    curves = {}
    for key, tuning in _tunings().items():
        results = {}
        for kappa in _kappas(key, quick):
            results[kappa] = _certify(kappa, OZF_ORDERS.get(key.variant), **tuning(kappa))
            progress()
        curves[key] = Curve(results, key.published_rates())
    return curves


def _kappas(key: CurveKey, quick: bool) -> list[float]:
    kappas = list(key.published_rates())
    return [kappas[index] for index in _QUICK_POINTS] if quick else kappas


@cache  # some curves appear in two figures
def _certify(kappa: float, ozf_order: int | None, **parameters: float) -> Result:
    method = "auto" if ozf_order is None else "ozf"
    return certify(kappa, parameters=parameters, method=method, order=ozf_order)
