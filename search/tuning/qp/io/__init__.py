"""Read quadratic programs from files, arrays, CVXPY, a running OSQP or a user's function."""
