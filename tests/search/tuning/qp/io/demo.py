"""The demo problem of OSQP's manual, as arrays and as text files. Its optimal value is 1.88."""

import numpy as np
import scipy.io

from search.tuning.qp.reference.solution import solve_accurately

P = np.array([[4.0, 1], [1, 2]])
Q = np.ones(2)
A = np.array([[1.0, 1], [1, 0], [0, 1]])
LOW = np.array([1, 0, -np.inf])
HIGH = np.array([1, 0.7, 0.7])
DEMO = {"P": P, "q": Q, "A": A, "l": LOW, "u": HIGH}
BOX = {"lb": [0, 0], "ub": [0.7, 0.7]}
QS = np.arange(8.0).reshape(4, 2)  # a q for each of four instances
QPS = """NAME DEMO
ROWS
 N COST
 E SUM
COLUMNS
 X COST 1 SUM 1
 Y COST 1 SUM 1
RHS
 B SUM 1 COST -2
BOUNDS
 UP B X 0.7
 UP B Y 0.7
QUADOBJ
 X X 4
 X Y 1
 Y Y 2
ENDATA
"""
LP = "max\n obj: -x -y + [ -4 x^2 -2 x*y -2 y^2 ]/2\nst\n c: x + y = 1\nbounds\n y <= 0.7\nend\n"


def value(qp):
    return qp.value(solve_accurately(qp).x)


def save(path, arrays):
    if path.suffix == ".npz":
        np.savez(path, **arrays)
    else:
        scipy.io.savemat(path, arrays)
    return path
