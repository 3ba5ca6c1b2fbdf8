"""Prove how close a tuning law's rate is to optimal, by a lower bound for any parameters."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from certifier import get_algorithm, prove_optimality
from certifier.certificates.optimality import FLOOR, is_within
from certifier.support.text import printable
from search.laws.evidence import Gap, Optimality, Theorem
from search.laws.formula import Formula
from search.laws.names import optimality_path
from search.laws.proving.theorem import ProofFailure
from search.space import Family, Fixed

_SMALL_KAPPA = 20.0  # below this a law is often further from the bound, so that gap is stated apart
_GRID_POINTS = 400
_SAFETY_FACTORS = (1, 1.05, 1.3, 2)  # on an estimated regret, tried until one can be proven


@dataclass(frozen=True)
class ProvenOptimality:
    optimality: Optimality
    certificate_text: str  # empty if the lower bound needs no certificate


def optimality_obstacle(family: Family, theorem: Theorem | None) -> str:
    """Return why a tuning law's rate cannot be proven near optimal, or "" if it can.

    `family` has the law's algorithm, and `theorem` is its rate on a range of κ, if one is proven.
    """
    if get_algorithm(family.algorithm).name != "a-admm":
        return "the proof of optimality covers only a-admm in the standard class"
    if not theorem:
        return "it has no theorem for every kappa"
    return ""


def prove_near_optimal(family: Family, theorem: Theorem) -> ProvenOptimality | ProofFailure:
    """Prove how far ADMM's rate in `theorem` is from the best that any parameters can have.

    Only a constant relaxation α ≠ 2 has its own lower bound and a certificate. Otherwise the bound
    is (√κ − 1)/(√κ + 1).
    """
    try:
        return _prove(family, theorem)
    except Exception as error:  # whatever went wrong, the law and its theorem stand without this
        return failure_of(error)


def failure_of(error: Exception) -> ProofFailure:
    """Return the failure of a proof of optimality that raised `error`, with a one-line reason."""
    cause = printable(" ".join(str(error).split())) or type(error).__name__
    return ProofFailure(f"the proof of a lower bound failed ({cause})")


def _prove(family: Family, theorem: Theorem) -> ProvenOptimality | ProofFailure:
    low, high = theorem.kappa_range
    alpha = family.parameters["alpha"]
    if isinstance(alpha, Fixed) and not alpha.kappa_power and alpha.value != 2:
        proof = prove_optimality(alpha.value, (low, high))
        if not any(piece.gap for piece in proof.pieces):
            return ProofFailure("no lower bound above 0 was found")
        gaps = tuple(_gap(theorem.rate, bound, start, end) for start, end, bound in proof.bounds)
        optimality = Optimality(gaps, optimality_path(theorem.certificate))
        return ProvenOptimality(optimality, proof.to_json())
    edges = [low, high]
    if low < _SMALL_KAPPA < high:
        edges = [low, _SMALL_KAPPA, high]
    gaps = tuple(_gap(theorem.rate, FLOOR, start, end) for start, end in itertools.pairwise(edges))
    return ProvenOptimality(Optimality(gaps, certificate=""), certificate_text="")


def _gap(rate: Formula, bound_text: str, low: float, high: float) -> Gap:
    """Prove an upper bound on (rate − bound)/(1 − bound), for condition numbers from low to high.

    `bound_text` is the formula of a lower bound on any rate. The maximum is estimated on a grid,
    rounded up to four decimals, and then proven.
    """
    bound = Formula(bound_text)
    kappas = np.geomspace(low, high, _GRID_POINTS)
    least = bound(kappas)
    estimate = float(np.max((rate(kappas) - least) / (1 - least)))
    for factor in _SAFETY_FACTORS:
        regret = math.ceil(estimate * factor * 1e4 + 0.1) / 1e4
        if regret < 1 and is_within(regret, rate.text, bound_text, low, high):
            return Gap((low, high), bound, regret)
    return Gap((low, high), bound, regret=1.0)  # a theorem's rate is below 1, so its regret is too
