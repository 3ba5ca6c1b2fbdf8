"""Minimise the proven worst-case convergence rate of an algorithm over its parameters.

`objective` proves a rate and records a trial, `study` drives the Optuna study, and `floor`
estimates the best rate that any parameters could have. The sweep and `search.optimum` use them.
"""
