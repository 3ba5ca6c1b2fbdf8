"""Small quadratic programs, and changes of their units."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from search.tuning.qp.problem import Qp

INF = np.inf
EYE = np.eye(2)
SUM = np.array([[1.0, 1], [1, 0], [0, 1]])
# Factors of the cost, the variables and the rows; a pair is a range, with a factor for each.
UNITS = [
    (1, 1, 1),
    (1e-8, 1, 1),
    (1e8, 1, 1),
    (1, 1e8, 1),
    (1, 1e-8, 1e8),
    (1, (1e-8, 1e8), 1),
    (1e4, (1e4, 1e-4), (1e-8, 1e8)),
]


def program(P, q, A, low, high):
    return Qp.of({"P": P, "q": q, "A": A, "l": low, "u": high}, "it")


def in_units(qp, units):
    """Return the same problem in other units, and the factors that convert its x back."""
    cost, columns, rows = units
    m, n = qp.A.shape
    d, e = (np.geomspace(*np.broadcast_to(f, 2), size) for f, size in [(columns, n), (rows, m)])
    D = sp.diags(d)
    P, A = sp.csc_matrix(cost * D @ qp.P @ D), sp.csc_matrix(sp.diags(e) @ qp.A @ D)
    return replace(qp, P=P, q=cost * d * qp.q, A=A, l=e * qp.l, u=e * qp.u), d
