"""The one test that every method must pass, and real OSQP run until it does.

An iterate passes if, in the maximum norm and in the problem's own units,

    ‖Ax − clip(Ax + y, l, u)‖ ≤ ε (1 + ‖Ax‖)    ‖Px + q + Aᵀy‖ ≤ ε (1 + max(‖Px‖, ‖q‖, ‖Aᵀy‖))

Its residual is the least ε for which it passes.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import osqp

from search.tuning.qp.program import Array, Qp

_LONGEST_BLOCK = 32  # iterates that are tested together


@dataclass(frozen=True)
class Setting:
    """Keywords of `OSQP.setup`, for the problem whose rows and bounds are scaled by `row_scale`."""

    settings: Mapping[str, Any]
    row_scale: Array

    def changed(self, **settings: Any) -> "Setting":
        return Setting({**self.settings, **settings}, self.row_scale)

    def untested(self) -> "Setting":
        """OSQP then tests only a solve's last iterate, and never drops it as infeasible."""
        return self.changed(check_termination=0, eps_abs=1e30)


class State(NamedTuple):
    """All that one solve hands on to the next."""

    x: Array
    y: Array
    rho: float


@dataclass(frozen=True)
class Run:
    """One method on one instance. `iterations` is None if no iterate passed within the limit."""

    iterations: int | None
    residuals: Array  # of each iterate
    end: State


def residual(Px: Array, q: Array, Ax: Array, Aty: Array, y: Array, low: Array, high: Array) -> Any:
    """Of one iterate, or of one in each row. It is infinite if the iterate is not finite."""

    def norm(vectors: Array) -> Any:
        return abs(vectors).max(axis=-1)

    primal = norm(Ax - np.minimum(np.maximum(Ax + y, low), high)) / (1 + norm(Ax))
    dual = norm(Px + q + Aty) / (1 + np.maximum(np.maximum(norm(Px), norm(q)), norm(Aty)))
    worst = np.maximum(primal, dual)
    return np.where(np.isnan(worst), np.inf, worst)


class Solver:
    """OSQP with a setting, seen in the user's units."""

    def __init__(self, setting: Setting, qp: Qp) -> None:
        self._setting, self._scale, self.qp, self._At = setting, setting.row_scale, qp, qp.A.T
        self.osqp = osqp.OSQP(algebra="builtin")
        P, A = qp.P.copy(), qp.scaled_rows(self._scale)
        bounds = self._scale * qp.l, self._scale * qp.u
        self.osqp.setup(P, qp.q, A, *bounds, verbose=False, **setting.settings)
        self.rho = self.osqp.settings.rho

    def start(self, x: Array, y: Array, rho: float | None = None) -> None:
        self.osqp.warm_start(np.array(x), y / self._scale)
        if rho is not None:
            self.set_rho(rho)

    def set_rho(self, rho: float) -> None:
        self.rho = rho
        self.osqp.update_settings(rho=rho)

    def moved_to(self, qp: Qp) -> "Solver":
        """This solver with the instance's vectors, or a new one if its matrices differ."""
        if not qp.shares_matrices_with(self.qp):
            return Solver(self._setting, qp)
        self.qp = qp
        self.osqp.update(q=qp.q.copy(), l=self._scale * qp.l, u=self._scale * qp.u)
        return self

    def solve(self) -> tuple[Array, Array, Any]:
        """x, y, and OSQP's information, which the next solve overwrites."""
        core = self.osqp._solver  # OSQP.solve copies its results at the cost of many iterations
        core.solve()
        info, solution = core.info, core.solution
        if info.status_val == osqp.SolverStatus.OSQP_SIGINT:
            raise KeyboardInterrupt
        return np.array(solution.x), solution.y * self._scale, info

    def advance(self, iterations: int) -> tuple[Array, Array, Any]:
        if self.osqp.settings.max_iter != iterations:
            self.osqp.update_settings(max_iter=iterations)
        return self.solve()

    def residual(self, x: Array, y: Array) -> Any:
        qp = self.qp
        return residual((qp.P @ x.T).T, qp.q, (qp.A @ x.T).T, (self._At @ y.T).T, y, qp.l, qp.u)


def count(solver: Solver, tolerance: float, limit: int) -> Run:
    """Step an untested solver to the first iterate that passes.

    A solve of one iteration never reaches the iteration at which ρ adapts. So OSQP's rule is
    applied here to OSQP's estimate, which gives the iterates of one long solve.
    """
    settings = solver.osqp.settings
    factor = settings.adaptive_rho_tolerance
    residuals: list[float] = []
    while len(residuals) < limit and not (residuals and residuals[-1] <= tolerance):
        done, states = len(residuals), []
        for step in range(done + 1, min(done + min(2 + done // 4, _LONGEST_BLOCK), limit) + 1):
            x, y, info = solver.advance(1)
            states.append(State(x, y, solver.rho))
            is_due = settings.adaptive_rho and step % settings.adaptive_rho_interval == 0
            if is_due and not solver.rho / factor <= info.rho_estimate <= solver.rho * factor:
                solver.set_rho(info.rho_estimate)
        block = solver.residual(np.array([s.x for s in states]), np.array([s.y for s in states]))
        last = min(np.flatnonzero(block <= tolerance), default=len(block) - 1)
        residuals += block[: last + 1].tolist()
    iterations = len(residuals) if residuals[-1] <= tolerance else None
    return Run(iterations, np.array(residuals), states[last])
