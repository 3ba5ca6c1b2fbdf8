"""A small, badly scaled problem for OSQP, whose solves the tests record."""

import numpy as np
import scipy.sparse as sp

P = np.array([[400.0, 1], [1, 2]])
A = np.array([[30.0, 1], [1, 0], [0, 0.1]])
LOW = np.array([1, 0, -np.inf])
HIGH = np.array([1, 0.7, 0.7])


def set_up(solver, **settings):
    data = sp.csc_matrix(P), np.ones(2), sp.csc_matrix(A), LOW, HIGH
    solver.setup(*data, verbose=False, **settings)
    return solver
