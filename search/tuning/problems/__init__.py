"""The kinds of problem that can be tuned on. Each states its studies and runs them as a job."""
