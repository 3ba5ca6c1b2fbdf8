"""Run OSQP's iteration in NumPy on many small QPs at once, if they have the same P and A."""

import math
from collections.abc import Sequence

import numpy as np
import scipy.sparse as sp

from search.tuning.qp.problem import Array, Matrix
from search.tuning.qp.reference.residuals import residual
from search.tuning.qp.reference.solution import ReferenceSolution
from search.tuning.qp.runtime.stepping import SteppedSolver
from search.tuning.qp.settings import OsqpSettings


class BatchedAdmm:
    """OSQP's iteration with an instance in each column, on rows scaled so that the penalty is 1.

    `v` is z + y, and z is its projection on the bounds. The linear system is solved for the change
    in x, so the rounding of the inverse does not limit the accuracy.
    """

    def __init__(
        self, samples: Sequence[ReferenceSolution], osqp: OsqpSettings, floor: float
    ) -> None:
        qp = samples[0].qp
        scale = osqp.row_scale * math.sqrt(osqp.settings["rho"])
        A = qp.scaled_rows(scale)
        self.floor = floor
        self.alpha = osqp.settings["alpha"]
        self.scale = scale[:, None]
        self.P = _fastest_format(qp.P)
        self.A = _fastest_format(A)
        self.At = _fastest_format(A.T)

        system = np.asarray(qp.P.toarray() + self.At @ self.A)
        system[np.diag_indices_from(system)] += osqp.settings["sigma"]
        self.inverse = np.linalg.inv(system)

        self.q = np.column_stack([sample.qp.q for sample in samples])
        self.lower = np.column_stack([sample.qp.l for sample in samples]) * self.scale
        self.upper = np.column_stack([sample.qp.u for sample in samples]) * self.scale
        starts = [sample.first_iterate for sample in samples]
        self.x = np.column_stack([x for x, _ in starts])
        self.z = self.A @ self.x
        self.v = self.z + np.column_stack([y for _, y in starts]) / self.scale

    def advance(self, iterations: int, keep: Array) -> Array:
        """Drop the instances whose `keep` is False, iterate the rest, and return residuals."""
        if not keep.all():
            for name in ("q", "lower", "upper", "x", "z", "v"):
                setattr(self, name, getattr(self, name).compress(keep, axis=1))
        x, z, v = self.x, self.z, self.v  # all are updated in place
        Ax = self.A @ x
        for _ in range(iterations):
            gap = z - Ax
            x_change = self.inverse @ (self.At @ (gap + z - v) - self.P @ x - self.q)
            x_change *= self.alpha
            Ax_change = self.A @ x_change
            x += x_change
            Ax += Ax_change
            v += Ax_change - self.alpha * gap
            np.minimum(np.maximum(v, self.lower, out=z), self.upper, out=z)
        return residual(
            self.floor,
            Px=(self.P @ x).T,
            q=self.q.T,
            Aty=(self.At @ (v - z)).T,
            Ax=(Ax / self.scale).T,
            z=(z / self.scale).T,
        )


class OsqpAsBatch:
    """One instance in real OSQP, with the interface of a `BatchedAdmm` that has one column."""

    def __init__(self, solver: SteppedSolver, floor: float) -> None:
        self.solver = solver
        self.floor = floor
        self.x = np.zeros((len(solver.qp.q), 1))

    def advance(self, iterations: int, keep: Array) -> Array:
        x, y, _ = self.solver.advance(iterations)
        self.x = x[:, None]
        return np.array([self.solver.residual(x, y, self.floor)])


def _fastest_format(matrix: Matrix) -> Matrix:
    """Return the matrix dense or in CSR, whichever multiplies faster."""
    rows, columns = matrix.shape
    if 10 * matrix.nnz > rows * columns or max(rows, columns) < 64:
        return matrix.toarray()
    return sp.csr_matrix(matrix)
