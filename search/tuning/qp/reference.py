"""Accurate solutions from Clarabel, which also tell the instances that have none."""

from dataclasses import dataclass, replace

import clarabel
import numpy as np
import qdldl
import scipy.sparse as sp

from certifier import InputError
from search.tuning.qp.program import Array, Qp

_CURVATURE_SLACK = 1e-7  # of P with a unit diagonal: rounding, in single precision too
_NO_SOLUTION = {
    "PrimalInfeasible": "infeasible: no x meets the constraints",
    "DualInfeasible": "unbounded: the cost falls without end",
}


@dataclass(frozen=True, eq=False)
class Solved:
    """An instance with its solution, and the point from which OSQP starts (None is cold)."""

    qp: Qp
    x: Array
    y: Array
    start: tuple[Array, Array] | None = None

    @property
    def first_iterate(self) -> tuple[Array, Array]:
        return self.start or (np.zeros_like(self.x), np.zeros_like(self.y))

    def with_matrices_of(self, equal: Qp) -> "Solved":
        """Saves the memory of a copy, such as one that came back from a worker."""
        return replace(self, qp=replace(self.qp, P=equal.P, A=equal.A))


def check_convex(qp: Qp) -> None:
    """By the signs of a sparse LDLᵀ factorisation."""
    diagonal = qp.P.diagonal()
    is_convex = diagonal.min() >= 0 and not qp.P[:, diagonal == 0].nnz
    if is_convex:
        unit = sp.diags(1 / np.sqrt(np.where(diagonal > 0, diagonal, 1)))
        scaled = unit @ qp.P @ unit
        slack = _CURVATURE_SLACK * max(1, abs(scaled).sum(axis=0).max())
        try:
            pivots = qdldl.Solver(sp.csc_matrix(scaled + slack * sp.identity(len(qp.q)))).factors()
            is_convex = pivots[1].min() > 0
        except RuntimeError:  # a pivot of zero
            is_convex = False
    if not is_convex:
        raise InputError(f"{qp.name}: not convex: P has a negative eigenvalue")


def solve_accurately(qp: Qp) -> Solved:
    """Raises InputError for an instance that is infeasible or unbounded."""
    equal = qp.l == qp.u
    upper, lower = np.isfinite(qp.u) & ~equal, np.isfinite(qp.l) & ~equal
    pick = sp.identity(len(qp.l), format="csr")
    signed = sp.vstack([pick[equal], pick[upper], -pick[lower]])
    limits = np.concatenate([qp.u[equal], qp.u[upper], -qp.l[lower]])
    cones = [
        clarabel.ZeroConeT(int(equal.sum())),
        clarabel.NonnegativeConeT(int(upper.sum() + lower.sum())),
    ]
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    data = sp.triu(qp.P, format="csc"), qp.q, sp.csc_matrix(signed @ qp.A), limits
    result = clarabel.DefaultSolver(*data, cones, settings).solve()
    if cause := _NO_SOLUTION.get(str(result.status).removeprefix("Almost")):
        raise InputError(f"{qp.name}: {cause}")
    # A solution that stalled short of Clarabel's accuracy still shows which rows are active.
    y = signed.T @ np.nan_to_num(result.z)
    y[qp.A.getnnz(axis=1) == 0] = 0  # the multiplier of a zero row can be anything
    return Solved(qp, np.nan_to_num(result.x), y)
