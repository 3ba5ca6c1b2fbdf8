"""Compare choices of ADMM's parameters, and rival methods, on the same LASSO instances."""

import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from certifier.support.limits import whole_number
from lasso_bench.benchmark.adaptive import ADAPTIVE_METHODS
from lasso_bench.benchmark.comparison import Comparison, InstanceResult, summarize_method
from lasso_bench.benchmark.counting import MAX_ITERATIONS, THRESHOLD
from lasso_bench.benchmark.laws import LawFunction, relaxed_admm
from lasso_bench.benchmark.methods import Method, run_fista, run_rule
from lasso_bench.benchmark.results import BenchmarkResult
from lasso_bench.benchmark.sklearn_baseline import run_scikit_learn
from lasso_bench.benchmark.systems import SystemLaw
from lasso_bench.inputs import check_number
from lasso_bench.problems import Data
from lasso_bench.solver.parameters import FISTA, algorithm_in

USUAL_RELAXATION = 1.8

# Names of methods in the result.
SCIKIT_LEARN = "scikit-learn"
NO_MOMENTUM = f"relaxed ADMM, α = {USUAL_RELAXATION}"

# The default is the problem of Tavakoli et al. (arXiv:2511.21210). For the class `split` it is an
# elastic net on wide data, with a similar κ.
_DEFAULT_ROWS = 600
_DEFAULT_SPLIT_ROWS = 200
_DEFAULT_SPLIT_L2 = 0.02

MapTasks = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]


def run_benchmark(
    laws: Mapping[str, LawFunction | SystemLaw] | None = None,
    instances: int = 20,
    tau: float = 1.0,
    seed: int = 0,
    *,
    rows: int | None = None,
    columns: int = 500,
    data: Data | None = None,
    l2: float = 0.0,
    max_iterations: int = MAX_ITERATIONS,
    scikit_learn: bool = False,
    rivals: bool = False,
    progress: Callable[[], object] | None = None,
    problem_class: str = "standard",
    map_tasks: MapTasks = map,
) -> BenchmarkResult:
    """Count the iterations that each method needs to solve LASSO to a relative error of 1e-4.

    The methods are ADMM with each preset (a built-in choice of parameters), FISTA, and the tuning
    `laws`, all on one BLAS thread. A law maps the strong convexity m and smoothness L to ADMM's
    step, momentum and relaxation (nu1, nu2, alpha). `problem_class` says how the objective is split
    into ADMM's two terms; see `admm_steps`. `rivals` adds what one would run in place of a law:
    relaxed ADMM with no momentum, `admm_tune.solve`, residual balancing and Anderson acceleration.

    The instances are synthetic, each with a matrix of its own; with `data`, there is one per target
    instead. `progress` is called for each. `map_tasks(function, items)` may run the matrices in
    other processes, and the laws must then pickle.
    """
    tau = check_number("tau", tau)
    instances = whole_number("instances", instances, 1)
    seed = whole_number("seed", seed, 0)
    max_iterations = whole_number("max_iterations", max_iterations, 1)
    methods = _collect_methods(laws or {}, problem_class, rivals=rivals, scikit_learn=scikit_learn)
    default_rows = _DEFAULT_ROWS
    if problem_class == "split" and data is None:
        default_rows = _DEFAULT_SPLIT_ROWS
        l2 = l2 or _DEFAULT_SPLIT_L2

    comparison = Comparison(
        methods=methods,
        problem_class=problem_class,
        tau=tau,
        l2=l2,
        max_iterations=max_iterations,
        synthetic_rows=default_rows if rows is None else rows,
        synthetic_columns=columns,
    )
    sources = [(seed, index) for index in range(instances)] if data is None else [data]
    results: list[InstanceResult] = []
    for result in itertools.chain.from_iterable(map_tasks(comparison.run, sources)):
        results.append(result)
        if progress:
            progress()

    example = next((result for result in results if not result.trivial), results[-1])
    return BenchmarkResult(
        methods=tuple(summarize_method(name, results, example) for name in methods),
        instances=len(results),
        trivial=sum(result.trivial for result in results),
        rows=example.rows,
        columns=example.columns,
        tau=tau,
        l2=float(l2),
        seed=seed if data is None else None,
        threshold=THRESHOLD,
        max_iterations=max_iterations,
        median_kappa=float(np.median([result.kappa for result in results])),
        example_kappa=example.kappa,
        factor_seconds=float(np.mean([result.factor_seconds for result in results])),
        hint=example.hint,
        problem_class=problem_class,
    )


def _collect_methods(
    laws: Mapping[str, LawFunction | SystemLaw],
    problem_class: str,
    *,
    rivals: bool,
    scikit_learn: bool,
) -> dict[str, Method]:
    """Return the methods to compare, by unique names and in the order in which they are shown."""
    methods: dict[str, Method] = {}
    for preset in algorithm_in(problem_class).presets:
        methods[preset] = partial(run_rule, preset)
    methods[FISTA] = run_fista

    rival_methods: dict[str, Method] = {}
    if rivals:
        rival_methods[NO_MOMENTUM] = partial(run_rule, relaxed_admm(USUAL_RELAXATION))
        rival_methods |= ADAPTIVE_METHODS

    reserved_names = {*rival_methods, SCIKIT_LEARN}
    for name, law in laws.items():
        while name in methods or name in reserved_names:
            name += " (law)"
        methods[name] = partial(run_rule, law)

    methods |= rival_methods
    if scikit_learn and problem_class != "both":  # scikit-learn cannot smooth the ℓ1 term
        methods[SCIKIT_LEARN] = run_scikit_learn
    return methods
