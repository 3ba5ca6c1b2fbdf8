"""DAQP, a dense active-set solver, behind the interface of the backends where OSQP runs."""

import time

import daqp
import numpy as np
from osqp import SolverStatus

from search.tuning.qp.problem import Array, Qp
from search.tuning.qp.runtime.backends import Answer

_EQUALITY, _NO_BOUND = 5, 1e30
# DAQP's exit flags as OSQP's statuses. Cycling, which is −2, has no counterpart.
_FAILURES = {
    -1: SolverStatus.OSQP_PRIMAL_INFEASIBLE,
    -3: SolverStatus.OSQP_DUAL_INFEASIBLE,
    -4: SolverStatus.OSQP_MAX_ITER_REACHED,
    -5: SolverStatus.OSQP_NON_CVX,
}


class Daqp:
    """Solves one instance after another, and factorises again only for new matrices.

    An answer has the wall time that DAQP reports for its solve. That leaves out the update of the
    vectors, so `call_seconds` has the CPU time of both calls, with the overhead of Python.
    With a singular P, DAQP turns to proximal iterations by itself.
    """

    def __init__(self, warm: bool) -> None:
        self.warm = warm
        self.call_seconds: list[float] = []
        self._first: Qp | None = None

    def __call__(self, qp: Qp) -> Answer:
        sense = np.where(qp.l == qp.u, _EQUALITY, 0).astype(np.intc)
        low, high = np.clip([qp.l, qp.u], -_NO_BOUND, _NO_BOUND)
        if self._first is None or not qp.shares_matrices_with(self._first):
            flag = self._set_up(qp, low, high, sense)
            if flag < 0:
                return Answer(_status(flag), 0, 0.0, np.nan * qp.q, np.nan * qp.l)
        start = time.thread_time()
        self._model.update(f=qp.q, bupper=high, blower=low, sense=None if self.warm else sense)
        x, _, flag, info = self._model.solve()
        self.call_seconds.append(time.thread_time() - start)
        return Answer(_status(flag), info["iterations"], info["solve_time"], x, info["lam"])

    def _set_up(self, qp: Qp, low: Array, high: Array, sense: np.ndarray) -> int:
        A, n = qp.A.toarray(order="C"), len(qp.q)
        if np.array_equal(A[:n], np.eye(n)):  # DAQP takes these as simple bounds
            A = A[n:]
        self._model = daqp.Model()
        flag, _ = self._model.setup(qp.P.toarray(order="C"), qp.q, A, high, low, sense)
        self._first = qp if flag >= 0 else None
        return int(flag)


def _status(flag: int) -> SolverStatus:
    if flag > 0:
        return SolverStatus.OSQP_SOLVED
    return _FAILURES.get(flag, SolverStatus.OSQP_UNSOLVED)
