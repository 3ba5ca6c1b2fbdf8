"""Generate the solver that users get, as Python or C, and run it on instances."""
