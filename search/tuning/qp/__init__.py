"""Fixed OSQP settings for a family of quadratic programs."""
