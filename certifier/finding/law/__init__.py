"""The search for a proof of a tuning law on a whole range of κ."""

from certifier.finding.law.prove import law_obstacle, prove_law

__all__ = ["law_obstacle", "prove_law"]
