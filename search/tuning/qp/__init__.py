"""Tune fixed settings of OSQP for a family of quadratic programs, and check them on new ones."""
