"""The paper's LASSO experiment: Table 3 and Figure 5."""

from collections.abc import Callable
from functools import partial

from lasso_bench import BenchmarkResult, run_benchmark
from lasso_bench.benchmark.laws import LawFunction
from search.reproduction import published
from search.reproduction.published import OVER_RELAXED
from search.reproduction.rates import BEST, Curve, Curves, Tuning

INSTANCES, QUICK_INSTANCES = 200, 2
# The paper's name for each of the benchmark's own methods.
_PAPER_NAMES = {
    "admm": "ADMM",
    "or-admm": "OR-ADMM",
    "nesterov": "A-ADMM (NM)",
    "fista": "FISTA",
    "triple-momentum": "A-ADMM (TM)",
    "peaceman-rachford": "Peaceman–Rachford",
}


def paper_name(method: str) -> str:
    return _PAPER_NAMES.get(method, method)


def run_lasso(curves: Curves, instances: int, progress: Callable[[], object]) -> BenchmarkResult:
    """The paper does not say whether its GS rows use Figure 2 or its laws, so both are run."""
    tunings: dict[str, Tuning] = {}
    for figure, name, alpha in (("3", "A-ADMM", 1.0), ("4", "OR-A-ADMM", OVER_RELAXED)):
        tunings[f"{name} (GS)"] = partial(published.grid_parameters, alpha=alpha)
        tunings[f"{name} (paper's law)"] = partial(published.law_parameters, alpha=alpha)
        tunings[f"{name} (our best)"] = _interpolated(curves[figure, f"{name} (GS)", BEST], alpha)
    laws = {name: _in_user_units(tuning) for name, tuning in tunings.items()}
    return run_benchmark(laws, instances, progress=progress)


def _interpolated(best: Curve, alpha: float) -> Tuning:
    scaled = {k: result.parameters["nu1"] * k**0.5 for k, result in best.results.items()}
    momentum = {k: result.parameters["nu2"] for k, result in best.results.items()}
    return lambda kappa: {
        "nu1": published.interpolate(scaled, kappa) / kappa**0.5,
        "nu2": published.interpolate(momentum, kappa),
        "alpha": alpha,
    }


def _in_user_units(tuning: Tuning) -> LawFunction:
    def law(m: float, L: float) -> tuple[float, float, float]:
        values = tuning(L / m)
        return values["nu1"] / m, values["nu2"], values["alpha"]

    return law
