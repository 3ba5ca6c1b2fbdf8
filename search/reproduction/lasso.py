"""Repeat the LASSO experiment of Tavakoli et al. (arXiv:2511.21210): Table 3 and Figure 5."""

from collections.abc import Callable
from functools import partial

from lasso_bench import BenchmarkResult, run_benchmark
from lasso_bench.benchmark.laws import LawFunction
from search.reproduction import published
from search.reproduction.published import Method
from search.reproduction.rates import (
    PLAIN_GRID_SEARCH,
    RELAXED_GRID_SEARCH,
    Curve,
    Curves,
    Tuning,
    Variant,
)

INSTANCES = 200
QUICK_INSTANCES = 2
FISTA = "FISTA"
PEACEMAN_RACHFORD = "Peaceman–Rachford"
_PAPER_NAMES = {
    "admm": Method.ADMM,
    "or-admm": Method.RELAXED,
    "nesterov": Method.NESTEROV,
    "fista": FISTA,
    "triple-momentum": Method.TRIPLE_MOMENTUM,
    "peaceman-rachford": PEACEMAN_RACHFORD,
}


def paper_name(method: str) -> str:
    """Return the paper's name for a method of our LASSO benchmark, such as "OR-ADMM"."""
    return _PAPER_NAMES.get(method, method)


def run_lasso(curves: Curves, instances: int, progress: Callable[[], object]) -> BenchmarkResult:
    """Count the iterations of the paper's methods, and of our best tunings, on LASSO problems.

    The paper does not say whether its grid-search (GS) rows use the parameters of its Figure 2 or
    its fitted formulas, so both are run.
    """
    tunings: dict[str, Tuning] = {}
    for name, search in (("A-ADMM", PLAIN_GRID_SEARCH), ("OR-A-ADMM", RELAXED_GRID_SEARCH)):
        best = curves[search.key(Variant.BEST)]
        tunings[search.method.value] = partial(published.grid_parameters, alpha=search.alpha)
        tunings[f"{name} (paper's law)"] = partial(published.law_parameters, alpha=search.alpha)
        tunings[f"{name} (our best)"] = _interpolated(best, search.alpha)
    laws = {name: _in_user_units(tuning) for name, tuning in tunings.items()}
    return run_benchmark(laws, instances, progress=progress)


def _interpolated(best: Curve, alpha: float) -> Tuning:
    """Return a function from κ to ADMM's parameters, which interpolates the points of a curve.

    It interpolates the step ν1 times √κ, and the momentum ν2. The relaxation is `alpha`.
    """
    scaled_steps = {kappa: nu1 * kappa**0.5 for kappa, nu1 in best.parameter("nu1").items()}
    momenta = best.parameter("nu2")

    def tuning(kappa: float) -> dict[str, float]:
        return {
            "nu1": published.interpolate(scaled_steps, kappa) / kappa**0.5,
            "nu2": published.interpolate(momenta, kappa),
            "alpha": alpha,
        }

    return tuning


def _in_user_units(tuning: Tuning) -> LawFunction:
    """Turn a function of κ = L/m, for m = 1, into one of the strong convexity m and smoothness L.

    The new function returns ADMM's step ν1, momentum ν2 and relaxation α.
    """

    def law(m: float, L: float) -> tuple[float, float, float]:
        values = tuning(L / m)
        return values["nu1"] / m, values["nu2"], values["alpha"]

    return law
