"""Find the formulas of a tuning law.

Symbolic regression proposes skeletons, which are formulas with free constants. The constants are
then fitted to a model of the convergence rate, rounded, and certified.
"""
