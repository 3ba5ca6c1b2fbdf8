"""The presets, tuning laws, `solve` and their rivals, compared on the same LASSO instances."""

import itertools
import time
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from certifier.support.errors import InputError
from certifier.support.limits import whole_number
from lasso_bench.benchmark.adaptive import ADAPTIVE_METHODS
from lasso_bench.benchmark.counting import MAX_ITERATIONS, THRESHOLD, Instance
from lasso_bench.benchmark.laws import LawFunction, relaxed_admm
from lasso_bench.benchmark.methods import MethodRun, blas, run_fista, run_rule
from lasso_bench.benchmark.results import BenchmarkResult, MethodResult
from lasso_bench.benchmark.sklearn_baseline import count_scikit_learn
from lasso_bench.benchmark.systems import SystemLaw
from lasso_bench.inputs import check_number
from lasso_bench.problems import Data, synthetic_data
from lasso_bench.solver.factorization import Factorization, Slopes
from lasso_bench.solver.iterations import FISTA, algorithm_in

SCIKIT_LEARN = "scikit-learn"
USUAL_RELAXATION = 1.8
NO_MOMENTUM = f"relaxed ADMM, α = {USUAL_RELAXATION}"
# By default: the paper's problem, or for `split` an elastic net on wide data with a like κ.
_TALL_ROWS, _WIDE_ROWS, _WIDE_L2 = 600, 200, 0.02

Rule = str | LawFunction | SystemLaw | None  # a preset's name or a law; None for the rivals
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
    """Count every method's iterations to Δ < 1e-4, on one BLAS thread.

    A law maps the (m, L) of `problem_class` to (nu1, nu2, alpha); `admm_steps` says what each
    class runs. The instances are synthetic, each with a matrix of its own; with `data`, there is
    one per target instead. `progress` is called for each. `map_tasks(function, items)` may run the
    matrices in other processes, and the laws must then pickle.

    `rivals` adds what one would run in place of a law: relaxed ADMM with no momentum, `solve`,
    residual balancing and Anderson acceleration.
    """
    tau = check_number("tau", tau)
    instances, seed = whole_number("instances", instances, 1), whole_number("seed", seed, 0)
    max_iterations = whole_number("max_iterations", max_iterations, 1)
    rules: dict[str, Rule] = {name: name for name in algorithm_in(problem_class).presets}
    rules[FISTA] = None
    others: dict[str, Rule] = {}
    if rivals:
        others = {NO_MOMENTUM: relaxed_admm(USUAL_RELAXATION), **dict.fromkeys(ADAPTIVE_METHODS)}
    for name, law in (laws or {}).items():
        while name in rules or name in others or name == SCIKIT_LEARN:
            name += " (law)"
        rules[name] = law
    rules |= others
    if scikit_learn and problem_class != "both":
        rules[SCIKIT_LEARN] = None
    if problem_class == "split" and data is None:
        rows, l2 = _WIDE_ROWS if rows is None else rows, l2 or _WIDE_L2
    shape = _TALL_ROWS if rows is None else rows, columns

    comparison = _Comparison(rules, problem_class, tau, l2, max_iterations, shape)
    sources = [(seed, index) for index in range(instances)] if data is None else [data]
    runs: list[_Run] = []
    for run in itertools.chain.from_iterable(map_tasks(comparison.run, sources)):
        runs.append(run)
        if progress:
            progress()
    example = next((run for run in runs if not run.trivial), runs[-1])
    return BenchmarkResult(
        methods=tuple(_summary(name, rule, runs, example) for name, rule in rules.items()),
        instances=len(runs),
        trivial=sum(run.trivial for run in runs),
        rows=example.shape[0],
        columns=example.shape[1],
        tau=tau,
        l2=float(l2),
        seed=seed if data is None else None,
        threshold=THRESHOLD,
        max_iterations=max_iterations,
        median_kappa=float(np.median([run.slopes.kappa for run in runs])),
        example_kappa=example.slopes.kappa,
        factor_seconds=float(np.mean([run.factor_seconds for run in runs])),
        hint=example.hint,
        problem_class=problem_class,
    )


@dataclass(frozen=True)
class _Run:
    """Every method on one instance."""

    outcomes: Mapping[str, MethodRun]
    trivial: bool
    shape: tuple[int, ...]
    slopes: Slopes
    factor_seconds: float
    hint: str | None


@dataclass(frozen=True)
class _Comparison:
    rules: Mapping[str, Rule]
    problem_class: str
    tau: float
    l2: float
    max_iterations: int
    shape: tuple[int, int]

    def run(self, source: Data | tuple[int, int]) -> list[_Run]:
        """The instances of one matrix, which is given or else drawn from a seed."""
        if not isinstance(source, Data):
            source = synthetic_data(source, rows=self.shape[0], columns=self.shape[1])
        with blas().limit(limits=1):
            started = time.thread_time()
            factors = Factorization(source.F, self.l2, source.feature_names)
            seconds, slopes = time.thread_time() - started, factors.slopes_in(self.problem_class)
            if slopes.m == 0:
                raise InputError(f"presets and laws need m > 0, but {factors.hint}")
            facts, runs = (factors.F.shape, slopes, seconds, factors.hint), []
            for b in source.B.T:
                instance = Instance(factors, b, self.tau, problem_class=self.problem_class)
                outcomes = {name: self._outcome(name, instance) for name in self.rules}
                runs.append(_Run(outcomes, bool(instance.trivial[0]), *facts))
        return runs

    def _outcome(self, name: str, instance: Instance) -> MethodRun:
        rule, cap = self.rules[name], self.max_iterations
        if rule is None and name == FISTA:
            return run_fista(instance, cap)
        if rule is None and name in ADAPTIVE_METHODS:
            return ADAPTIVE_METHODS[name](instance, cap)
        if rule is None:
            return MethodRun(count_scikit_learn(instance, cap))
        return run_rule(rule, instance, cap)


def _summary(name: str, rule: Rule, runs: Sequence[_Run], example: _Run) -> MethodResult:
    outcomes = [run.outcomes[name] for run in runs]
    statuses = Counter(each.counts.statuses[0] if each.counts else "failed" for each in outcomes)
    arrived = [each.counts for each in outcomes if each.counts and each.counts.converged]
    iterations = [counts.iterations[0] for counts in arrived]
    shown = MethodRun(None) if example.trivial else example.outcomes[name]
    return MethodResult(
        name=name,
        mean_iterations=float(np.mean(iterations)) if arrived else None,
        std_iterations=float(np.std(iterations)) if arrived else None,
        mean_seconds=float(np.mean([counts.seconds for counts in arrived])) if arrived else None,
        converged=statuses["converged"],
        diverged=statuses["diverged"],
        capped=statuses["capped"],
        failed=statuses["failed"],
        error=next((each.error for each in outcomes if each.error), None),
        parameters=shown.parameters,
        observed_rate=shown.counts.observed_rate() if shown.counts else None,
        certified_rate=shown.tuning.certified_rate() if shown.tuning else None,
        errors=tuple(filter(np.isfinite, shown.counts.curve().tolist() if shown.counts else ())),
        unit_parameters=dict(shown.tuning.values) if shown.tuning else None,
        diverges_from=shown.tuning.diverges_from(rule) if shown.tuning else None,
        proven_rate=shown.proven_rate,
    )
