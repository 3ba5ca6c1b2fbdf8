"""The one test that every method must pass, and real OSQP run until it does.

An iterate passes if, in the maximum norm and in the problem's own units,

    ‖Ax − clip(Ax + y, l, u)‖ ≤ ε (1 + ‖Ax‖)    ‖Px + q + Aᵀy‖ ≤ ε (1 + max(‖Px‖, ‖q‖, ‖Aᵀy‖))

Its residual is the least ε for which it passes.
"""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import osqp
import scipy.sparse as sp

from search.tuning.problems.qp.model import Array, Qp

# OSQP's own tests are off: it would stop by them, and forget its iterate if it saw no solution.
_UNTESTED = {
    "verbose": False,
    "check_termination": 0,
    "eps_prim_inf": 1e-300,
    "eps_dual_inf": 1e-300,
}
_LONGEST_BLOCK = 32  # iterates that are tested together
_TIMINGS, _TIMING_SECONDS = 5, 0.02


@dataclass(frozen=True)
class Setting:
    """Keywords of `OSQP.setup`, for the problem whose rows and bounds are scaled by `row_scale`."""

    settings: Mapping[str, Any]
    row_scale: Array


@dataclass(frozen=True)
class Run:
    """One method on one instance. `iterations` is None if no iterate passed within the limit."""

    iterations: int | None
    residuals: Array  # of each iterate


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

    def __init__(self, setting: Setting, qp: Qp, **overrides: Any) -> None:
        self._scale, self.qp, self._At = setting.row_scale, qp, qp.A.T
        self.osqp = osqp.OSQP(algebra="builtin")
        P, A = sp.triu(qp.P, format="csc"), sp.csc_matrix(sp.diags(self._scale) @ qp.A)
        bounds = self._scale * qp.l, self._scale * qp.u
        self.osqp.setup(P, qp.q, A, *bounds, **{**setting.settings, **overrides})
        self.rho = self.osqp.settings.rho

    @classmethod
    def untested(cls, setting: Setting, qp: Qp) -> "Solver":
        return cls(setting, qp, **_UNTESTED)

    def load(self, qp: Qp) -> None:
        """Another instance with the same matrices. The iterate and an adapted ρ stay."""
        self.qp = qp
        self.osqp.update(q=qp.q, l=self._scale * qp.l, u=self._scale * qp.u)

    def start_at(self, x: Array, y: Array) -> None:
        self.osqp.warm_start(x, y / self._scale)

    def solve(self) -> tuple[Array, Array, Any]:
        """x, y and OSQP's information."""
        result = self.osqp.solve(raise_error=False)
        if result.info.status_val == osqp.SolverStatus.OSQP_SIGINT:
            raise KeyboardInterrupt
        return result.x, result.y * self._scale, result.info

    def advance(self, iterations: int) -> tuple[Array, Array, Any]:
        if self.osqp.settings.max_iter != iterations:
            self.osqp.update_settings(max_iter=iterations)
        return self.solve()

    def residual(self, x: Array, y: Array) -> Any:
        qp = self.qp
        return residual((qp.P @ x.T).T, qp.q, (qp.A @ x.T).T, (self._At @ y.T).T, y, qp.l, qp.u)


def count(solver: Solver, tolerance: float, limit: int, stop_there: bool = False) -> Run:
    """Step an untested solver to the first iterate that passes, or past it unless `stop_there`.

    A solve of one iteration never reaches the iteration at which ρ adapts. So OSQP's rule is
    applied here to OSQP's estimate, which gives the iterates of one long solve.
    """
    settings = solver.osqp.settings
    rho, factor = solver.rho, settings.adaptive_rho_tolerance
    residuals: list[float] = []
    while (done := len(residuals)) < limit:
        size = 1 if stop_there else min(1 + done // 4, _LONGEST_BLOCK, limit - done)
        xs, ys = [], []
        for step in range(done + 1, done + size + 1):
            x, y, info = solver.advance(1)
            xs.append(x)
            ys.append(y)
            is_due = settings.adaptive_rho and step % settings.adaptive_rho_interval == 0
            if is_due and not rho / factor <= info.rho_estimate <= rho * factor:
                rho = solver.rho = info.rho_estimate
                solver.osqp.update_settings(rho=rho)
        residuals += solver.residual(np.array(xs), np.array(ys)).tolist()
        for step in range(done, len(residuals)):
            if residuals[step] <= tolerance:
                return Run(step + 1, np.array(residuals[: step + 1]))
    return Run(None, np.array(residuals))
