"""Our certified rates, at the condition numbers of the paper's figures."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, partial

from certifier import Result, certify, preset
from search.optimum import find_optimum
from search.reproduction import published
from search.reproduction.published import OVER_RELAXED
from search.space import Family, Fixed, Problem, Range

Tuning = Callable[[float], Mapping[str, float]]
Results = Mapping[float, Result]  # by κ

_QUICK_POINTS = (-5, -1)  # close enough for a straight line; the LASSO problems lie between


@dataclass(frozen=True)
class Recipe:
    """How we compute a curve, and the published one that it is set beside."""

    figure: str
    published: str
    ours: str
    tuning: Tuning
    ozf_order: int | None = None  # None: our default, the lifted test


@dataclass(frozen=True)
class Curve:
    recipe: Recipe
    results: Results

    @property
    def published(self) -> dict[float, float]:
        return published.curve(self.recipe.figure, self.recipe.published)

    @property
    def rates(self) -> dict[float, float]:
        return {kappa: r.rho for kappa, r in self.results.items() if r.rho is not None}


Curves = Mapping[tuple[str, str, str], Curve]  # by figure, published curve and our label


@cache
def best_parameters(kappa: float, alpha: float | None) -> Mapping[str, float]:
    """What our search finds with α held, or with α in the paper's range if it is None."""
    rules: dict[str, Fixed | Range] = {
        "nu1": Range(1 / 32, 32, log=True, kappa_power=-0.5),
        "nu2": Range(0, 0.999),
        "alpha": Range(0.01, 4) if alpha is None else Fixed(alpha),
    }
    found = dict(find_optimum(Problem(Family("paper", "a-admm", rules), kappa)).parameters)
    # Optima come in mirrored pairs; the paper's ν1 is on the upper side at most κ.
    return found | {"nu1": max(found["nu1"], 1 / (kappa * found["nu1"]))}


def _relaxed(alpha: float) -> Tuning:
    return lambda kappa: preset("admm", kappa) | {"alpha": alpha}


def _grid_search(figure: str, name: str, alpha: float) -> list[Recipe]:
    return [
        Recipe(figure, name, BEST, partial(best_parameters, alpha=alpha)),
        Recipe(figure, name, PLOTTED, partial(published.grid_parameters, alpha=alpha)),
        Recipe(figure, name, LAW, partial(published.law_parameters, alpha=alpha)),
    ]


BEST, PLOTTED, LAW = "our best tuning", "Figure 2's parameters", "the paper's law"
LIFTED, FREE = "lifted test", "our best with α free"
_NESTEROV, _TRIPLE = partial(preset, "nesterov"), partial(preset, "triple-momentum")
# Each order of Figure 1 is computed as labelled, and at the order that matches it.
MATCHING_ORDERS = {0: 1, 1: 2, 4: 6}
RECIPES = (
    *(
        Recipe("1", f"order {label}", f"order {order}", _NESTEROV, order)
        for label, match in MATCHING_ORDERS.items()
        for order in (label, match)
    ),
    Recipe("1", "order 4", LIFTED, _NESTEROV),
    Recipe("3", "ADMM", LIFTED, _relaxed(1.0)),
    Recipe("3", "A-ADMM (TM)", "order 6", _TRIPLE, 6),
    Recipe("3", "A-ADMM (NM)", "order 6", _NESTEROV, 6),
    *_grid_search("3", "A-ADMM (GS)", 1.0),
    Recipe("4", "ADMM", LIFTED, _relaxed(1.0)),
    Recipe("4", "OR-ADMM", "α = 1.45", _relaxed(OVER_RELAXED)),
    Recipe("4", "OR-ADMM", "α = 1.4", _relaxed(1.4)),
    _grid_search("4", "A-ADMM (GS)", 1.0)[0],
    *_grid_search("4", "OR-A-ADMM (GS)", OVER_RELAXED),
    Recipe("4", "OR-A-ADMM (GS)", FREE, partial(best_parameters, alpha=None)),
)


def kappas_of(recipe: Recipe, quick: bool) -> list[float]:
    kappas = list(published.curve(recipe.figure, recipe.published))
    return [kappas[index] for index in _QUICK_POINTS] if quick else kappas


def compute_curves(quick: bool, progress: Callable[[], object]) -> Curves:
    """`progress` is called after each point."""
    curves = {}
    for recipe in RECIPES:
        results = {}
        for kappa in kappas_of(recipe, quick):
            results[kappa] = _certified(kappa, recipe.ozf_order, **recipe.tuning(kappa))
            progress()
        curves[recipe.figure, recipe.published, recipe.ours] = Curve(recipe, results)
    return curves


@cache  # some curves appear in two figures
def _certified(kappa: float, ozf_order: int | None, **parameters: float) -> Result:
    method = "auto" if ozf_order is None else "ozf"
    return certify(kappa, parameters=parameters, method=method, order=ozf_order)
