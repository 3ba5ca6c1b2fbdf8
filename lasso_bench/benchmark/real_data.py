"""Compare tuning laws (formulas for an algorithm's parameters) with plain ADMM on LASSO.

The problems come from real data sets, and from one synthetic one.
"""

import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from certifier.support.errors import WorkError
from lasso_bench.benchmark.blas import single_threaded_blas
from lasso_bench.benchmark.counting import MAX_ITERATIONS, Instance
from lasso_bench.benchmark.laws import LawFunction
from lasso_bench.benchmark.methods import Rule, run_rule
from lasso_bench.benchmark.systems import SystemLaw
from lasso_bench.problems import DATASETS, Data, bundled_data, largest_tau, synthetic_data

TAU_FRACTIONS = (0.1, 0.01, 0.001)  # of the least τ that gives x = 0
_PLAIN_PRESET = "admm"
_ALREADY_STANDARDIZED = ("diabetes",)

Methods = Mapping[str, LawFunction | SystemLaw]


@dataclass(frozen=True)
class Case:
    """The iterations on one LASSO problem of plain ADMM and of each law (parameter formulas)."""

    name: str
    plain: int
    iterations: Mapping[str, int | None]  # by the law's name; None if it did not converge

    def share(self, law: str) -> float:
        """Return the iterations of the method named `law`, divided by those of plain ADMM.

        A run that did not converge counts as `MAX_ITERATIONS`.
        """
        return (self.iterations[law] or MAX_ITERATIONS) / self.plain


@dataclass(frozen=True)
class _Source:
    """One of scikit-learn's data sets, raw or standardised, or else the synthetic problem."""

    dataset: str | None = None
    standardize: bool = False

    @property
    def name(self) -> str:
        if self.dataset is None:
            return "the paper's problem"
        form = "standardised" if self.standardize else "raw"
        return f"{self.dataset}, {form}"

    def load(self) -> Data:
        if self.dataset is None:
            return synthetic_data()
        data = bundled_data(self.dataset)
        varies = np.ptp(data.F, axis=0) > 0  # blank pixels would give m = 0
        data = replace(data, F=data.F[:, varies])
        if self.standardize:
            return data.standardized()
        return data


@dataclass(frozen=True)
class _Problems:
    """LASSO problems that differ only in the ℓ1 weight τ, as right-hand sides of one instance."""

    taus: Sequence[float]
    instance: Instance


def source_tasks(laws: Methods) -> list[partial[list[Case]]]:
    """Return a picklable task for each data set, which counts iterations on its LASSO problems.

    A task compares plain ADMM with each of the `laws` (formulas for an algorithm's parameters).
    """
    sources = [_Source()]
    for dataset in DATASETS:
        if dataset not in _ALREADY_STANDARDIZED:
            sources.append(_Source(dataset))
        sources.append(_Source(dataset, standardize=True))
    return [partial(_cases_of_source, laws, source) for source in sources]


def cases_of(laws: Methods, name: str, data: Data) -> list[Case]:
    """Compare `laws` (formulas for parameters) with plain ADMM on LASSO for the first target.

    There is a case for each of three ℓ1 weights τ, unless plain ADMM does not converge there.
    """
    return _compare(laws, name, _problems_of(data))


def geometric_mean(cases: Sequence[Case], law: str) -> float:
    """Return the geometric mean of the iterations of the method `law` relative to plain ADMM's."""
    return math.exp(np.mean([math.log(case.share(law)) for case in cases]))


def _cases_of_source(laws: Methods, source: _Source) -> list[Case]:
    return _compare(laws, source.name, _cached_problems(source))


@functools.cache
def _cached_problems(source: _Source) -> _Problems | None:
    return _problems_of(source.load())


def _problems_of(data: Data) -> _Problems | None:
    """Set up LASSO for the data's first target b, at each ℓ1 weight τ of `TAU_FRACTIONS`.

    Dividing b by τ gives the same iterations at τ = 1, so that all the problems run at once. Return
    None if no accurate reference solution is found.
    """
    b = data.B[:, :1]
    taus = [fraction * largest_tau(data.F, b) for fraction in TAU_FRACTIONS]
    try:
        with single_threaded_blas():
            return _Problems(taus, Instance(data.F, b / taus, tau=1.0))
    except WorkError:
        return None


def _compare(laws: Methods, name: str, problems: _Problems | None) -> list[Case]:
    if problems is None:
        return []
    with single_threaded_blas():
        plain = _count_iterations(_PLAIN_PRESET, problems)
        if not any(plain):
            return []
        by_law = {law: _count_iterations(rule, problems) for law, rule in laws.items()}
    cases = []
    for index, (tau, plain_count) in enumerate(zip(problems.taus, plain, strict=True)):
        if plain_count:
            iterations = {law: counts[index] for law, counts in by_law.items()}
            cases.append(Case(f"{name}, tau = {tau:.3g}", plain_count, iterations))
    return cases


def _count_iterations(rule: Rule, problems: _Problems) -> Sequence[int | None]:
    """Return the iterations on each problem with `rule`'s parameters; None where unconverged."""
    counts = run_rule(rule, problems.instance, MAX_ITERATIONS).counts
    if counts is None:
        return [None] * len(problems.taus)
    outcomes = zip(counts.iterations.tolist(), counts.statuses, strict=True)
    return [count if status == "converged" else None for count, status in outcomes]
