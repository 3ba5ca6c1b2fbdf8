"""Run FISTA, or an algorithm with given formulas for its parameters, on one LASSO instance."""

import sys
from collections.abc import Callable
from dataclasses import dataclass

from certifier import InputError
from certifier.support.threads import prints_sent_to
from lasso_bench.benchmark.counting import Counts, Instance
from lasso_bench.benchmark.guarantees import UnitTuning
from lasso_bench.benchmark.laws import LawFunction
from lasso_bench.benchmark.systems import SystemLaw, system_steps
from lasso_bench.inputs import check_number
from lasso_bench.solver.parameters import (
    FISTA,
    Parameters,
    algorithm_in,
    fista_parameters,
    resolve_parameters,
)


@dataclass(frozen=True)
class MethodRun:
    """The outcome of running one method on one LASSO instance."""

    counts: Counts | None  # None if a tuning law failed
    parameters: Parameters | None = None  # of an ADMM, in the data's units
    tuning: UnitTuning | None = None
    error: str | None = None  # why the law failed
    proven_rate: float | None = None  # of a method whose proof is on paper, with no certificate


Method = Callable[[Instance, int], MethodRun]  # the second argument is the iteration limit
Rule = str | LawFunction | SystemLaw  # a preset's name, or a tuning law


def run_rule(rule: Rule, instance: Instance, max_iterations: int) -> MethodRun:
    """Count the iterations on a LASSO instance with the parameters that `rule` chooses.

    `rule` names a built-in choice for ADMM, or is a tuning law (a function that computes the
    parameters). If a law raises or gives invalid parameters, the result has an error and no counts.
    """
    factors = instance.factors
    problem_class = instance.problem_class
    m, L, kappa = factors.slopes_in(problem_class)
    try:
        with prints_sent_to(sys.stderr):  # standard output is for results
            if isinstance(rule, SystemLaw):
                return _run_system_law(rule, instance, kappa, max_iterations)
            unchecked = rule if isinstance(rule, str) else rule(m, L)
        parameters = resolve_parameters(unchecked, factors, problem_class)
        unit_values = parameters._asdict() | {"nu1": m * check_number("nu1", parameters.nu1)}
    except (Exception, SystemExit) as error:  # a law is anybody's code
        return MethodRun(counts=None, error=_describe_error(error))
    tuning = UnitTuning(
        algorithm=algorithm_in(problem_class).name,
        kappa=kappa,
        values=unit_values,
        preset=rule if isinstance(rule, str) else None,
    )
    counts = instance.count_admm(parameters, max_iterations=max_iterations)
    return MethodRun(counts, parameters=parameters, tuning=tuning)


def _describe_error(error: BaseException) -> str:
    message = " ".join(str(error).split())
    if isinstance(error, InputError):
        return message
    return f"{type(error).__name__}: {message}"


def _run_system_law(
    law: SystemLaw, instance: Instance, kappa: float, max_iterations: int
) -> MethodRun:
    values = law.tune(kappa)
    system = law.algorithm.exact_system(kappa, values)
    steps = system_steps(system, instance.factors, instance.B, instance.tau, instance.problem_class)
    counts = instance.count(steps, max_iterations=max_iterations)
    return MethodRun(counts, tuning=UnitTuning(law.algorithm, kappa, values))


def run_fista(instance: Instance, max_iterations: int) -> MethodRun:
    tuning = None
    if instance.factors.m:
        kappa = instance.factors.kappa
        tuning = UnitTuning(FISTA, kappa, fista_parameters(kappa))
    return MethodRun(instance.count_fista(max_iterations=max_iterations), tuning=tuning)
