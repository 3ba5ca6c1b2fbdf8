"""One method on one instance: its run, and what the certifier knows of its parameters."""

import contextlib
import functools
import sys
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from threadpoolctl import ThreadpoolController

import certifier
from certifier import Algorithm, InputError
from certifier.finding.divergence import DIVERGES, last_safe
from certifier.support.limits import MAX_KAPPA
from lasso_bench.benchmark.counting import Counts, Instance
from lasso_bench.benchmark.laws import LawFunction
from lasso_bench.benchmark.systems import SystemLaw, system_steps
from lasso_bench.inputs import check_number
from lasso_bench.solver.iterations import FISTA, Parameters, algorithm_in, resolve_parameters


@dataclass(frozen=True)
class UnitTuning:
    """The parameters that ran, as they are for m = 1."""

    algorithm: Algorithm | str
    kappa: float
    values: Mapping[str, float]

    def certified_rate(self) -> float | None:
        try:
            return certifier.certify(
                self.kappa, algorithm=self.algorithm, parameters=self.values
            ).rho
        except InputError:  # the iteration runs outside the certifier's domain too
            return None

    def diverges_from(self, rule: object) -> float | None:
        """About the least κ with a problem on which it diverges. A law is asked at this κ only."""
        if not isinstance(rule, str):
            return self.kappa if self._diverges(self.kappa, self.values) else None
        preset = certifier.get_algorithm(self.algorithm).presets[rule]
        return last_safe(lambda k: self._diverges(k, preset(k)), np.geomspace(1, MAX_KAPPA, 33))

    def _diverges(self, kappa: float, values: Mapping[str, float]) -> bool:
        try:
            return certifier.lower_bound(kappa, values, self.algorithm) > DIVERGES
        except InputError:
            return False


@dataclass(frozen=True)
class MethodRun:
    """There are no counts if its law failed."""

    counts: Counts | None
    parameters: Parameters | None = None  # of an ADMM, in the data's units
    tuning: UnitTuning | None = None
    error: str | None = None
    proven_rate: float | None = None  # of a method whose proof is on paper, with no certificate


def run_rule(rule: str | LawFunction | SystemLaw, instance: Instance, cap: int) -> MethodRun:
    """A preset of A-ADMM by its name, or a law."""
    factors, problem_class = instance.factors, instance.problem_class
    m, L, kappa = factors.slopes_in(problem_class)
    try:
        with contextlib.redirect_stdout(sys.stderr):  # standard output is for results
            if isinstance(rule, SystemLaw):
                return _run_system(rule, instance, kappa, cap)
            given = rule if isinstance(rule, str) else rule(m, L)
        parameters = resolve_parameters(given, factors, problem_class)
        values = parameters._asdict() | {"nu1": m * check_number("nu1", parameters.nu1)}
    except (Exception, SystemExit) as error:  # a law is anybody's code
        kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
        return MethodRun(None, error=kind + " ".join(str(error).split()))
    tuning = UnitTuning(algorithm_in(problem_class).name, kappa, values)
    return MethodRun(instance.count_admm(parameters, max_iterations=cap), parameters, tuning)


def _run_system(law: SystemLaw, instance: Instance, kappa: float, cap: int) -> MethodRun:
    values = law.tune(kappa)
    system = law.algorithm.exact_system(kappa, values)
    steps = system_steps(system, instance.factors, instance.B, instance.tau, instance.problem_class)
    counts = instance.count(steps, max_iterations=cap)
    return MethodRun(counts, tuning=UnitTuning(law.algorithm, kappa, values))


def run_fista(instance: Instance, cap: int) -> MethodRun:
    kappa, standard = instance.factors.kappa, certifier.get_algorithm(FISTA).presets["standard"]
    tuning = UnitTuning(FISTA, kappa, standard(kappa)) if instance.factors.m else None
    return MethodRun(instance.count_fista(max_iterations=cap), tuning=tuning)


@functools.cache
def blas() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401 (loads SciPy's BLAS, so that a limit reaches it)

    return ThreadpoolController()
