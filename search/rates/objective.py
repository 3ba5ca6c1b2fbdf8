"""What a worker does with a candidate: numbers in, a result out."""

import time
from collections.abc import Mapping
from dataclasses import dataclass

from certifier import InputError, certify, lower_bound, rate_gradient
from certifier.finding.rate import DEFAULT_TOL
from search.space import Problem


@dataclass(frozen=True)
class CertifierSettings:
    method: str = "auto"
    order: int = 4
    solver: str = "clarabel"
    tol: float = DEFAULT_TOL


@dataclass(frozen=True)
class Candidate:
    """`to_beat` is the best rate so far; None certifies the candidate whatever its lower bound."""

    problem: Problem
    parameters: Mapping[str, float]
    to_beat: float | None = None
    settings: CertifierSettings = CertifierSettings()


@dataclass(frozen=True)
class Outcome:
    """`status` is the certifier's, `pruned` (no SDP was needed) or `failed` (no worker lived)."""

    status: str
    rho: float | None = None
    lower_bound: float | None = None
    solves: int = 0
    seconds: float = 0.0
    gradient: Mapping[str, float] | None = None


@dataclass(frozen=True)
class TrialRecord:
    number: int
    parameters: Mapping[str, float]
    outcome: Outcome
    origin: str  # floor, polish, neighbour or explore; or the name of another sampler
    finished_at: float


def evaluate(candidate: Candidate) -> Outcome:
    try:
        return _evaluate(candidate)
    except InputError:  # a user's algorithm may be no algorithm at some values, such as a step of 0
        return Outcome("unknown")


def _evaluate(candidate: Candidate) -> Outcome:
    start = time.perf_counter()
    problem, parameters, to_beat = candidate.problem, candidate.parameters, candidate.to_beat
    algorithm = problem.family.algorithm
    if to_beat is not None:
        bound = lower_bound(problem.kappa, parameters, algorithm)
        if bound >= to_beat - candidate.settings.tol * abs(1 - to_beat):
            return Outcome("pruned", None, bound, seconds=time.perf_counter() - start)
    options = vars(candidate.settings)
    result = certify(problem.kappa, algorithm=algorithm, parameters=parameters, **options)
    gradient = None if result.rho is None else rate_gradient(result)
    seconds = time.perf_counter() - start
    return Outcome(result.status, result.rho, result.lower_bound, result.solves, seconds, gradient)
