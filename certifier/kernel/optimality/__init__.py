"""The exact check of a lower bound on the rate of accelerated ADMM, for every step and momentum.

The relaxation α is fixed, and the bound is a formula in the condition number κ.
"""
