"""The other side of a law's theorem: a rate that no tuning beats, and the gap between the two."""

import itertools
import math

import numpy as np

from certifier import prove_optimality
from certifier.certificates.optimality import FLOOR, is_within
from search.laws.evidence import Gap, Optimality, Theorem
from search.laws.formula import Formula
from search.space import Family, Fixed

_SMALL_KAPPAS = 20.0  # below which a law is often further from the floor


def obstacle(family: Family, theorem: Theorem | None) -> str:
    """Why there can be no proof; empty if there can."""
    if family.algorithm != "a-admm":
        return "the proof of optimality covers only a-admm in the standard class"
    return "" if theorem else "it has no theorem for every kappa"


def prove_near_best(family: Family, theorem: Theorem) -> tuple[Optimality, str]:
    """With the text of its certificate, if it needs one."""
    (low, high), alpha = theorem.kappa_range, family.parameters["alpha"]
    if isinstance(alpha, Fixed) and not alpha.kappa_power and alpha.value != 2:
        proof = prove_optimality(alpha.value, (low, high))
        path = theorem.certificate.removesuffix("law.json") + "optimality.json"
        bounds, text = proof.bounds, proof.to_json()
    else:
        edges = [low, *([_SMALL_KAPPAS] if low < _SMALL_KAPPAS < high else []), high]
        bounds, path, text = [(a, b, FLOOR) for a, b in itertools.pairwise(edges)], "", ""
    gaps = (
        Gap((a, b), Formula(bound), _regret(theorem.rate, bound, a, b)) for a, b, bound in bounds
    )
    return Optimality(tuple(gaps), path), text


def _regret(rate: Formula, bound: str, low: float, high: float) -> float:
    """The largest on the range: estimated on a grid, rounded up, and then proven."""
    kappas = np.geomspace(low, high, 400)
    least = Formula(bound)(kappas)
    estimate = float(np.max((rate(kappas) - least) / (1 - least)))
    tries = (math.ceil(estimate * factor * 1e4 + 0.1) / 1e4 for factor in (1, 1.05, 1.3, 2))
    # A theorem's rate is below 1, so the regret is too.
    return next((x for x in tries if x < 1 and is_within(x, rate.text, bound, low, high)), 1.0)
