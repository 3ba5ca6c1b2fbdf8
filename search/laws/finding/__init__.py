"""Find the formulas that give an algorithm's parameters from the condition number κ.

Symbolic regression proposes skeletons, which are formulas with free constants. The constants are
then fitted to a model of the convergence rate, rounded, and certified.
"""
