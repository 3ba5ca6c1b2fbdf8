"""Run several methods on the same LASSO instances, and summarise each method's runs."""

import time
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from certifier.support.errors import InputError
from lasso_bench.benchmark.blas import single_threaded_blas
from lasso_bench.benchmark.counting import Instance
from lasso_bench.benchmark.methods import Method, MethodRun
from lasso_bench.benchmark.records import MethodResult
from lasso_bench.problems import Data, synthetic_data
from lasso_bench.solver.factorization import Factorization


@dataclass(frozen=True)
class InstanceResult:
    """The runs of all methods on one LASSO instance, with facts about its matrix."""

    runs: Mapping[str, MethodRun]  # by the method's name
    trivial: bool  # x* = 0
    rows: int
    columns: int
    kappa: float
    factor_seconds: float
    hint: str | None


@dataclass(frozen=True)
class Comparison:
    """The methods and the problem settings of a benchmark, which can be sent to other processes."""

    methods: Mapping[str, Method]
    problem_class: str
    tau: float
    l2: float
    max_iterations: int
    synthetic_rows: int
    synthetic_columns: int

    def run(self, source: Data | tuple[int, int]) -> list[InstanceResult]:
        """Run every method on the LASSO problem of each target in `source`.

        `source` is a data set, or the seed from which to draw a synthetic one.
        """
        if isinstance(source, Data):
            data = source
        else:
            data = synthetic_data(source, rows=self.synthetic_rows, columns=self.synthetic_columns)

        with single_threaded_blas():
            started = time.thread_time()
            factors = Factorization(data.F, self.l2, data.feature_names)
            factor_seconds = time.thread_time() - started
            slopes = factors.slopes_in(self.problem_class)
            hint = factors.hint
            if slopes.m == 0:
                raise InputError(f"presets and laws need m > 0, but {hint}")

            rows, columns = factors.F.shape
            results = []
            for b in data.B.T:
                instance = Instance(factors, b, self.tau, problem_class=self.problem_class)
                result = InstanceResult(
                    runs=self._run_methods(instance),
                    trivial=bool(instance.trivial[0]),
                    rows=rows,
                    columns=columns,
                    kappa=slopes.kappa,
                    factor_seconds=factor_seconds,
                    hint=hint,
                )
                results.append(result)
        return results

    def _run_methods(self, instance: Instance) -> dict[str, MethodRun]:
        return {name: run(instance, self.max_iterations) for name, run in self.methods.items()}


def summarize_method(
    name: str, results: Sequence[InstanceResult], example: InstanceResult
) -> MethodResult:
    """Average one method's iterations and times over the instances on which it converged.

    Its observed and proven convergence rates are those on the one instance `example`.
    """
    runs = [result.runs[name] for result in results]
    all_counts = [run.counts for run in runs if run.counts]
    statuses = Counter(counts.statuses[0] for counts in all_counts)
    converged = [counts for counts in all_counts if counts.converged]
    mean_iterations = std_iterations = mean_seconds = None
    if converged:
        iterations = [counts.iterations[0] for counts in converged]
        mean_iterations = float(np.mean(iterations))
        std_iterations = float(np.std(iterations))
        mean_seconds = float(np.mean([counts.seconds for counts in converged]))

    example_run = MethodRun(counts=None) if example.trivial else example.runs[name]
    observed_rate = None
    errors: tuple[float, ...] = ()
    if example_run.counts:
        observed_rate = example_run.counts.observed_rate()
        errors = tuple(filter(np.isfinite, example_run.counts.curve().tolist()))
    certified_rate = unit_parameters = diverges_from = None
    if example_run.tuning:
        certified_rate = example_run.tuning.certified_rate()
        unit_parameters = dict(example_run.tuning.values)
        diverges_from = example_run.tuning.diverges_from()

    return MethodResult(
        name=name,
        mean_iterations=mean_iterations,
        std_iterations=std_iterations,
        mean_seconds=mean_seconds,
        converged=statuses["converged"],
        diverged=statuses["diverged"],
        capped=statuses["capped"],
        failed=len(runs) - len(all_counts),
        error=next((run.error for run in runs if run.error), None),
        parameters=example_run.parameters,
        observed_rate=observed_rate,
        certified_rate=certified_rate,
        errors=errors,
        unit_parameters=unit_parameters,
        diverges_from=diverges_from,
        proven_rate=example_run.proven_rate,
    )
