"""Tuning a solver that the user runs: their function is the objective."""
