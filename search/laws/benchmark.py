"""A law as a method of the LASSO benchmark, and its record there against plain ADMM."""

import warnings
from collections.abc import Mapping, Sequence
from functools import partial

from certifier import Algorithm, InputError
from lasso_bench.benchmark.laws import LawFunction
from lasso_bench.benchmark.real_data import Case, geometric_mean
from lasso_bench.benchmark.systems import SystemLaw, fitting_class
from search.laws.evidence import Practice
from search.laws.law import Law


def lasso_class(law: Law, algorithm: Algorithm) -> str | None:
    """The class of LASSO problems that it can run; None if it can run none."""
    if algorithm.base_name == "a-admm":
        return algorithm.problem_class
    kappa, parameters = law.samples[-1]
    try:
        return fitting_class(algorithm.exact_system(kappa, parameters), kappa)
    except InputError:
        return None


def as_method(
    law: Law, algorithm: Algorithm, swept: Mapping[str, float]
) -> LawFunction | SystemLaw:
    law.refusals()  # worked out here once, and not in each task that gets a copy of the law
    if algorithm.base_name == "a-admm":
        return partial(_tuned, law, swept)
    return SystemLaw(algorithm, partial(_tuned, law, swept, 1.0))


def _tuned(law: Law, swept: Mapping[str, float], m: float, L: float) -> dict[str, float]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # real data lie far outside the fitted range
        return law.tune(m, L, **swept)


def practice_of(family: str, cases: Sequence[Case]) -> Practice:
    worst = max(cases, key=lambda case: case.share(family))
    unsolved = sum(case.iterations[family] is None for case in cases)
    mean = geometric_mean(cases, family)
    return Practice(len(cases), mean, worst.share(family), worst.name, unsolved)
