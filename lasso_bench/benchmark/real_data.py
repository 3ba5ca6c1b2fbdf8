"""Laws against plain ADMM, on real data and on the paper's problem."""

import functools
import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from certifier.support.errors import WorkError
from lasso_bench.benchmark.counting import MAX_ITERATIONS, Instance
from lasso_bench.benchmark.laws import LawFunction
from lasso_bench.benchmark.methods import blas, run_rule
from lasso_bench.benchmark.systems import SystemLaw
from lasso_bench.problems import DATASETS, Data, bundled_data, largest_tau, synthetic_data

TAU_SHARES = (0.1, 0.01, 0.001)  # of the least τ that gives x = 0
PAPER = "the paper's problem"
_FORMS = [f"{name}, {form}" for name in DATASETS for form in ("raw", "standardised")]
SOURCES = (PAPER, *(name for name in _FORMS if name != "diabetes, raw"))  # it comes standardised

Methods = Mapping[str, LawFunction | SystemLaw]


@dataclass(frozen=True)
class Case:
    """One problem that plain ADMM solved. A law that did not solve it has None."""

    name: str
    plain: int
    iterations: Mapping[str, int | None]

    def share(self, law: str) -> float:
        """Of plain ADMM's iterations. A run that did not arrive counts as the cap."""
        return (self.iterations[law] or MAX_ITERATIONS) / self.plain


def source_tasks(laws: Methods) -> list[partial[list[Case]]]:
    """Calls that may run anywhere, and together give all the cases."""
    return [partial(_cases_of_source, laws, source) for source in SOURCES]


def cases_of(laws: Methods, name: str, data: Data) -> list[Case]:
    """The first target at each τ. Where even plain ADMM hits the cap there is no case."""
    return _cases(laws, name, *_instance(data))


def geometric_mean(cases: Sequence[Case], law: str) -> float:
    return math.exp(np.mean([math.log(case.share(law)) for case in cases]))


def _cases_of_source(laws: Methods, source: str) -> list[Case]:
    return _cases(laws, source, *_bundled_instance(source))


@functools.cache
def _bundled_instance(source: str) -> tuple[Instance | None, list[float]]:
    if source == PAPER:
        return _instance(synthetic_data())
    name, form = source.split(", ")
    data = bundled_data(name)
    data = replace(data, F=data.F[:, np.ptp(data.F, axis=0) > 0])  # blank pixels would give m = 0
    return _instance(data if form == "raw" else data.standardized())


def _instance(data: Data) -> tuple[Instance | None, list[float]]:
    """Dividing b by τ gives the same iterations at τ = 1, so that all run at once."""
    b = data.B[:, :1]
    taus = [share * largest_tau(data.F, b) for share in TAU_SHARES]
    try:
        with blas().limit(limits=1):
            return Instance(data.F, b / taus, 1.0), taus
    except WorkError:  # no solution to count against
        return None, taus


def _cases(
    laws: Methods, name: str, instance: Instance | None, taus: Sequence[float]
) -> list[Case]:
    def arrivals(rule: str | LawFunction | SystemLaw) -> Sequence[int | None]:
        if not instance or not (counts := run_rule(rule, instance, MAX_ITERATIONS).counts):
            return [None] * len(taus)
        pairs = zip(counts.iterations.tolist(), counts.statuses, strict=True)
        return [count if status == "converged" else None for count, status in pairs]

    with blas().limit(limits=1):
        plain = arrivals("admm")
        found = {law: arrivals(rule) for law, rule in laws.items() if any(plain)}
    return [
        Case(f"{name}, tau = {tau:.3g}", count, {law: found[law][index] for law in laws})
        for index, tau, count in zip(itertools.count(), taus, plain, strict=False)
        if count
    ]
