"""Run a tuning law in the LASSO benchmark, and compare its iterations with plain ADMM's."""

from collections.abc import Mapping, Sequence
from functools import partial

from certifier import Algorithm, InputError
from certifier.support.threads import warnings_ignored
from lasso_bench.benchmark.laws import LawFunction
from lasso_bench.benchmark.real_data import Case, geometric_mean
from lasso_bench.benchmark.systems import SystemLaw, fitting_class
from search.laws.evidence import Practice
from search.laws.law import Law


def lasso_class(law: Law, algorithm: Algorithm) -> str | None:
    """Return the kind of LASSO problem that a tuning law's algorithm can solve, or None.

    The kind says which of the two terms is strongly convex and which is smooth. In "standard" one
    term is both, in "split" each term is one of these, and in "both" each term is both.
    """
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
    """Wrap a tuning law (formulas for the parameters) as a solver for the LASSO benchmark.

    `swept` has the values of the parameters that the formulas take as inputs.
    """
    law.refusals()  # caches the premises here, or each task would compute them for its own copy
    tune = partial(_tune_without_warnings, law, swept)
    if algorithm.base_name == "a-admm":
        return tune
    return SystemLaw(algorithm, partial(tune, 1.0))  # the benchmark divides the objective by m


def _tune_without_warnings(
    law: Law, swept: Mapping[str, float], m: float, L: float
) -> dict[str, float]:
    with warnings_ignored():  # real data lie far outside the fitted range
        return law.tune(m, L, **swept)


def summarize_cases(family: str, cases: Sequence[Case]) -> Practice:
    """Summarise a tuning law's iterations as a share of plain ADMM's, over benchmark problems.

    `family` is the name under which the law's results are stored in each case.
    """
    worst = max(cases, key=lambda case: case.share(family))
    return Practice(
        cases=len(cases),
        mean=geometric_mean(cases, family),
        worst=worst.share(family),
        worst_case=worst.name,
        unsolved=sum(case.iterations[family] is None for case in cases),
    )
