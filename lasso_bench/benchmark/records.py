"""The numbers that a LASSO benchmark measures, for each method and for the run as a whole."""

from dataclasses import dataclass

from certifier.support.text import rounded_up, short_repr
from lasso_bench.solver.parameters import Parameters


@dataclass(frozen=True)
class MethodResult:
    """The iteration counts, times and rates of one method in a LASSO benchmark.

    Means are over the instances on which the method converged, and None if there are none.
    """

    name: str
    mean_iterations: float | None
    std_iterations: float | None
    mean_seconds: float | None  # without the factorisation
    converged: int
    diverged: int
    capped: int
    failed: int  # instances on which a law raised or gave invalid parameters
    error: str | None  # the first such failure
    # The other fields describe the example instance, which is the first with x* ≠ 0.
    parameters: Parameters | None
    observed_rate: float | None
    certified_rate: float | None
    errors: tuple[float, ...]  # relative errors Δ_0 = 1, Δ_1, …; empty if there was no run
    unit_parameters: dict[str, float] | None = None  # by name, for m = 1
    diverges_from: float | None = None  # a κ from which the class has problems where it diverges
    proven_rate: float | None = None  # by a theorem on paper, with no certificate

    def __repr__(self) -> str:
        return short_repr(
            self,
            name=repr(self.name),
            mean_iterations=self.mean_iterations,
            converged=self.converged,
            diverged=self.diverged or None,
            capped=self.capped or None,
            failed=self.failed or None,
            certified_rate=None if self.certified_rate is None else rounded_up(self.certified_rate),
        )


@dataclass(frozen=True)
class BenchmarkRecord:
    """The data of a LASSO benchmark: each method's result, and the problems that were solved."""

    methods: tuple[MethodResult, ...]
    instances: int
    trivial: int  # instances with x* = 0, which take every method 0 iterations
    rows: int
    columns: int
    tau: float
    l2: float
    seed: int | None  # None for given data
    threshold: float  # the relative error at which a method has converged
    max_iterations: int
    median_kappa: float
    example_kappa: float  # of the first instance with x* ≠ 0
    factor_seconds: float  # mean time to factorise and to bound m and L
    hint: str | None  # advice, if the example's κ is huge
    problem_class: str = "standard"
