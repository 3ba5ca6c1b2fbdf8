"""Certifying parameters at single values of κ."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from certifier import InputError, certify, lower_bound, rate_gradient
from search.space import Problem

COARSE = 1e-3  # an accuracy, as a share of 1 − ρ, for rates that no regret is measured by


@dataclass(frozen=True)
class Request:
    problem: Problem
    parameters: dict[str, float]
    tol: float = 1e-4
    with_gradient: bool = False


@dataclass(frozen=True)
class Sample:
    """The certifier's answer for some parameters."""

    parameters: dict[str, float]
    rho: float | None
    gradient: Mapping[str, float]  # empty if unknown
    certificate: str  # as JSON; empty if rho is None


def sample(request: Request) -> Sample:
    problem, values = request.problem, request.parameters
    try:
        result = certify(
            problem.kappa, algorithm=problem.family.algorithm, parameters=values, tol=request.tol
        )
    except InputError:  # outside the parameters' domain
        return Sample(values, None, {}, "")
    if result.rho is None or result.certificate is None:
        return Sample(values, None, {}, "")
    gradient = rate_gradient(result) if request.with_gradient else {}
    return Sample(values, result.rho, gradient, result.certificate.to_json())


def bound(problem: Problem, parameters: Mapping[str, float]) -> float:
    """The cheap lower bound; infinite outside the parameters' domain."""
    try:
        return float(lower_bound(problem.kappa, parameters, problem.family.algorithm))
    except InputError:
        return math.inf
