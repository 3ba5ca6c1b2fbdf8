"""Tune the parameters of a user's own solver, given as a function that returns a cost."""
