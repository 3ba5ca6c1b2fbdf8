"""The presets, FISTA, tuning laws and scikit-learn's Lasso, compared on the same instances."""

import contextlib
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterable, Mapping

import numpy as np
from threadpoolctl import threadpool_limits

import certifier
from certifier.errors import InputError
from lasso_bench.counting import MAX_ITERATIONS, THRESHOLD, Counts, Instance
from lasso_bench.factorization import Factorization
from lasso_bench.inputs import check_count, check_number
from lasso_bench.iterations import ALGORITHM, FISTA, Parameters, resolve_parameters
from lasso_bench.laws import Law
from lasso_bench.problems import Data, synthetic_data
from lasso_bench.results import BenchmarkResult, MethodResult
from lasso_bench.rival import count_scikit_learn

SCIKIT_LEARN = "scikit-learn"


def run_benchmark(
    laws: Mapping[str, Law] | None = None,
    instances: int = 20,
    tau: float = 1.0,
    seed: int = 0,
    *,
    rows: int = 600,
    columns: int = 500,
    data: Data | None = None,
    l2: float = 0.0,
    max_iterations: int = MAX_ITERATIONS,
    scikit_learn: bool = False,
    progress: Callable[[], object] | None = None,
) -> BenchmarkResult:
    """Count every method's iterations to Δ < 1e-4, on one BLAS thread.

    A law maps (m, L) to (nu1, nu2, alpha). The instances are synthetic, each with a matrix of
    its own; with `data`, there is one per target instead. `progress` is called after each.
    """
    tau = check_number("tau", tau)
    check_count("instances", instances)
    check_count("seed", seed, least=0)
    check_count("max_iterations", max_iterations)
    tallies = [_Tally(name, name) for name in certifier.get_algorithm(ALGORITHM).presets]
    tallies.append(_Tally(FISTA))
    taken = {SCIKIT_LEARN, *(tally.name for tally in tallies)}
    for name, law in (laws or {}).items():
        while name in taken:
            name += " (law)"
        taken.add(name)
        tallies.append(_Tally(name, law))
    if scikit_learn:
        tallies.append(_Tally(SCIKIT_LEARN))
    sources: Iterable[Data] = (
        (synthetic_data((seed, index), rows=rows, columns=columns) for index in range(instances))
        if data is None
        else [data]
    )

    import sklearn.linear_model  # noqa: F401 (loads SciPy's BLAS, so that the limit reaches it)

    kappas, factor_seconds, trivial = [], [], 0
    example: Factorization | None = None
    with threadpool_limits(1):
        for source in sources:
            started = time.thread_time()
            factors = Factorization(source.F, l2, source.feature_names)
            factor_seconds.append(time.thread_time() - started)
            for b in source.B.T:
                instance = Instance(factors, b, tau)
                kappas.append(factors.kappa)
                trivial += int(instance.trivial[0])
                is_example = example is None and not instance.trivial[0]
                if is_example:
                    example = factors
                for tally in tallies:
                    tally.run(instance, max_iterations, is_example)
                if progress:
                    progress()
    example = example or factors
    return BenchmarkResult(
        methods=tuple(tally.result(example) for tally in tallies),
        instances=len(kappas),
        trivial=trivial,
        rows=example.F.shape[0],
        columns=example.F.shape[1],
        tau=tau,
        l2=example.l2,
        seed=seed if data is None else None,
        threshold=THRESHOLD,
        max_iterations=max_iterations,
        median_kappa=float(np.median(kappas)),
        example_kappa=example.kappa,
        factor_seconds=float(np.mean(factor_seconds)),
        hint=example.hint,
    )


class _Tally:
    """One method's outcomes so far. Its rule is a preset's name or a law, if it is an ADMM."""

    def __init__(self, name: str, rule: str | Law | None = None) -> None:
        self.name = name
        self.rule = rule
        self.outcomes: Counter[str] = Counter()
        self.iterations: list[int] = []
        self.seconds: list[float] = []
        self.error: str | None = None
        self.example: Counts | None = None
        self.parameters: Parameters | None = None

    def run(self, instance: Instance, max_iterations: int, is_example: bool) -> None:
        parameters = None
        if self.rule is None and self.name == FISTA:
            counts = instance.count_fista(max_iterations=max_iterations)
        elif self.rule is None:
            counts = count_scikit_learn(instance, max_iterations)
        else:
            try:
                parameters = _apply(self.rule, instance.factors)
            except (Exception, SystemExit) as error:  # a law is anybody's code
                kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
                self.error = self.error or kind + " ".join(str(error).split())
                self.outcomes["failed"] += 1
                return
            counts = instance.count_admm(parameters, max_iterations=max_iterations)
        self.outcomes[counts.statuses[0]] += 1
        if counts.converged:
            self.iterations.append(int(counts.iterations[0]))
            self.seconds.append(counts.seconds)
        if is_example:
            self.example, self.parameters = counts, parameters

    def result(self, example: Factorization) -> MethodResult:
        some = bool(self.iterations)
        return MethodResult(
            name=self.name,
            mean_iterations=float(np.mean(self.iterations)) if some else None,
            std_iterations=float(np.std(self.iterations)) if some else None,
            mean_seconds=float(np.mean(self.seconds)) if some else None,
            converged=self.outcomes["converged"],
            diverged=self.outcomes["diverged"],
            capped=self.outcomes["capped"],
            failed=self.outcomes["failed"],
            error=self.error,
            parameters=self.parameters,
            observed_rate=self.example.observed_rate() if self.example else None,
            certified_rate=self._certified_rate(example),
            errors=tuple(
                filter(np.isfinite, self.example.curve().tolist() if self.example else ())
            ),
        )

    def _certified_rate(self, factors: Factorization) -> float | None:
        try:
            if self.parameters is not None:
                nu1, nu2, alpha = self.parameters
                return certifier.certify(factors.kappa, nu1 * factors.m, nu2, alpha).rho
            if self.name == FISTA and self.example is not None:
                standard = certifier.preset("standard", factors.kappa, FISTA)
                return certifier.certify(factors.kappa, algorithm=FISTA, parameters=standard).rho
            return None
        except InputError:  # the iteration runs outside the certifier's domain too
            return None


def _apply(rule: str | Law, factors: Factorization) -> Parameters:
    if isinstance(rule, str):
        return resolve_parameters(rule, factors)
    with contextlib.redirect_stdout(sys.stderr):  # standard output is for results
        return resolve_parameters(rule(factors.m, factors.L), factors)
