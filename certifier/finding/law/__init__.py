"""Search for one proof of a tuning law's rate on a whole range of the condition number κ.

A tuning law gives each parameter of an algorithm as a formula in κ.
"""

from certifier.finding.law.prove import law_obstacle, prove_law

__all__ = ["law_obstacle", "prove_law"]
