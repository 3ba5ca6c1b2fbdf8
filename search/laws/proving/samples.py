"""Certify the convergence rate of given parameters at a single condition number κ."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from certifier import InputError, certify, lower_bound, rate_gradient
from search.space import Problem

COARSE_TOL = 1e-3  # an accuracy, as a share of 1 − ρ, for rates that no regret is measured by


@dataclass(frozen=True)
class SampleRequest:
    """Parameters whose rate is to be certified for one problem."""

    problem: Problem
    parameters: dict[str, float]
    tol: float = 1e-4
    with_gradient: bool = False


@dataclass(frozen=True)
class Sample:
    """Parameters with their certified convergence rate, if one was found."""

    parameters: dict[str, float]
    rho: float | None = None
    gradient: Mapping[str, float] = field(default_factory=dict)  # of rho; empty if unknown
    certificate: str = ""  # as JSON; empty if rho is None


def certify_sample(request: SampleRequest) -> Sample:
    """Certify the requested parameters. Invalid parameters give no rate, and raise no error."""
    problem = request.problem
    try:
        result = certify(
            problem.kappa,
            algorithm=problem.family.algorithm,
            parameters=request.parameters,
            tol=request.tol,
        )
    except InputError:  # outside the parameters' domain
        return Sample(request.parameters)
    if result.rho is None or result.certificate is None:
        return Sample(request.parameters)
    gradient = rate_gradient(result) if request.with_gradient else {}
    return Sample(request.parameters, result.rho, gradient, result.certificate.to_json())


def bound(problem: Problem, parameters: Mapping[str, float]) -> float:
    """Return a cheap lower bound on the parameters' rate, or infinity if they are invalid.

    The bound is the rate on the worst quadratic problem that is found.
    """
    try:
        return float(lower_bound(problem.kappa, parameters, problem.family.algorithm))
    except InputError:
        return math.inf
