"""Prove the tuned and the baseline parameters of a LASSO tuning, and choose among the tuned."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from certifier import Certificate
from lasso_bench import Factorization, Instance, Parameters, resolve_parameters
from search.tuning.lasso.formulation import Formulation, Variant
from search.tuning.lasso.pareto import NEAR_TIE
from search.tuning.lasso.scoring import score_parameters
from search.tuning.measurement import TUNED
from search.tuning.stage import TrialRecord

_TUNED_NAMES = {
    Variant.ONE_PENALTY: TUNED,
    Variant.PER_COORDINATE: f"{TUNED}, per coordinate",
    Variant.SPLIT: f"{TUNED}, split",
}
_BASELINE_PRESETS = {"plain ADMM": "admm", "Peaceman–Rachford": "peaceman-rachford"}

_COST_PER_DECADE = 1.5  # a ten times larger 1 − ρ is worth this factor in iterations
_SUBLINEAR_GAP = 1e-8  # the 1 − ρ that stands for convergence without a rate
_MIN_GAP_GAIN = 1.001  # the factor by which 1 − ρ must grow to count as a better rate
_SPLIT_LAG = 2  # extra iterations for the split variant, whose x is 0 after the first step


@dataclass(frozen=True)
class Candidate:
    """ADMM parameters that a LASSO tuning may recommend, with their certificate if they have one.

    `trial` is the trial that proposed the parameters, or None for a baseline.
    """

    name: str
    formulation: Formulation
    parameters: Parameters
    certificate: Certificate | None
    trial: TrialRecord | None = None

    @classmethod
    def certified(cls, name: str, formulation: Formulation, parameters: Parameters) -> "Candidate":
        """Build a candidate, and give it a certificate if its convergence can be proven."""
        proof = formulation.certify(parameters)
        certificate = proof.certificate if proof.guarantee else None
        return cls(name, formulation, parameters, certificate)

    @classmethod
    def from_trial(cls, formulation: Formulation, trial: TrialRecord) -> "Candidate | None":
        """Build a candidate from a trial's parameters; return None if they cannot be proven.

        The proof is made again, so that nothing rests on what a stored trial says.
        """
        name = _TUNED_NAMES[formulation.variant]
        candidate = cls.certified(name, formulation, Parameters(**trial.parameters))
        certificate = candidate.certificate
        if certificate is None or certificate.guarantee != formulation.convergence:
            return None
        return replace(candidate, trial=trial)

    @property
    def rho(self) -> float | None:
        return self.certificate.rho if self.certificate else None

    def to_dict(self, factors: Factorization) -> dict[str, Any]:
        """Return the arguments for `lasso_bench.solve`, together with what is proven of them."""
        formulation = self.formulation
        return {
            **formulation.solver_arguments(self.parameters, factors),
            "per_coordinate": formulation.is_per_coordinate,
            "step": self.parameters.nu1,
            "m": formulation.scale if formulation.has_linear_rate else 0.0,
            "kappa": formulation.kappa,
            "rho": self.rho,
            "guarantee": formulation.convergence.value,
            "certificate": self.certificate,
        }


def baseline_candidates(factors: Factorization) -> list[Candidate]:
    """Return the untuned ADMM methods to compare with, beginning with plain ADMM."""
    formulation = Formulation.of(Variant.ONE_PENALTY, factors)
    if not factors.m:  # the presets need strong convexity
        parameters = Parameters(nu1=1.0, nu2=0.0, alpha=1.0)
        return [Candidate.certified("plain ADMM, penalty 1", formulation, parameters)]
    return [
        Candidate.certified(name, formulation, resolve_parameters(preset, factors))
        for name, preset in _BASELINE_PRESETS.items()
    ]


def penalised_cost(candidate: Candidate) -> float:
    """Return a tuned candidate's iterations, times a factor that grows as its rate ρ nears 1."""
    iterations = candidate.trial.cost if candidate.trial else None
    gap = max(_rate_gap(candidate.rho), _SUBLINEAR_GAP)
    return float((iterations or 0) * _COST_PER_DECADE ** -math.log10(gap))


def best_candidate(tuned: Sequence[Candidate]) -> Candidate:
    """Return the tuned candidate that is to compete with plain ADMM.

    A candidate of the split variant wins, since it exists only where it improves on the others.
    Otherwise the lowest `penalised_cost` does.
    """
    for candidate in tuned:
        if candidate.formulation.variant is Variant.SPLIT:
            return candidate
    # The result states the guarantee of the first candidate, which must hold of the answer too.
    if tuned[0].formulation.has_linear_rate:
        tuned = [candidate for candidate in tuned if candidate.formulation.has_linear_rate]
    return min(tuned, key=penalised_cost)


def improve_by_splitting(candidate: Candidate, instance: Instance) -> Candidate | None:
    """Try a candidate's parameters with the ridge term moved from the loss to the shrinkage step.

    Returns the new candidate if it has a better proven rate and is about as fast, and else None.
    """
    trial = candidate.trial
    if trial is None or not trial.metrics["iterations"]:
        return None
    if not instance.factors.l2 or candidate.formulation.is_per_coordinate:
        return None
    split = Formulation.of(Variant.SPLIT, instance.factors)
    if not split.has_linear_rate:
        return None

    allowed_iterations = NEAR_TIE * trial.metrics["iterations"] + _SPLIT_LAG
    score = score_parameters(
        instance,
        split,
        candidate.parameters,
        lower_bound=split.lower_bound(candidate.parameters),
        max_iterations=math.ceil(3 * allowed_iterations),
    )
    has_better_rate = _rate_gap(score.rho) > _MIN_GAP_GAIN * _rate_gap(candidate.rho)
    is_as_fast = (score.iterations or math.inf) <= allowed_iterations
    if score.is_proven() and has_better_rate and is_as_fast:
        return Candidate.from_trial(split, trial)
    return None


def _rate_gap(rho: float | None) -> float:
    """Return 1 − ρ, or 0 if no rate is proven."""
    return 1 - (rho or 1)
