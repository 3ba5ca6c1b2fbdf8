"""One instance at a guess of its solution's size: solving it, and checking what comes back.

A point v is x followed by y.
"""

from collections.abc import Iterator

import clarabel
import numpy as np
import qdldl
import scipy.sparse as sp

from search.tuning.qp.problem import Array, Matrix, Qp
from search.tuning.qp.reference.equilibration import Balanced, kkt, masked, upper_with_diagonal

REACH = 1e3  # a bound so many times the size of x is loose, and would swamp Clarabel's tests
_ACCURACY = 1e-9  # of a sum, relative to its own terms
_ROUNDING = 1e-14  # of a sum, relative to the largest terms in its part of the problem


class Scaled:
    """In units in which x, the largest entries of A, and those of P and q together, are about 1."""

    def __init__(self, qp: Qp, base: Balanced, size: Array | None = None) -> None:
        n = self.n = len(qp.q)
        self.base, is_row = base, base.A.getnnz(axis=1) > 0
        low = np.where(is_row, qp.l, -np.inf) * base.scale[n:]
        high = np.where(is_row, qp.u, np.inf) * base.scale[n:]
        q = qp.q * base.scale[:n]
        pull, curvature = base.most(np.r_[abs(q), np.zeros(len(low))]), base.most(base.curvature)
        if size is None:  # as far as q pulls x, or to the nearest bound
            bounds = abs(np.array([low, high]))
            nearest = np.where(bounds > 0, bounds, np.inf).min(axis=0)
            size = np.fmin(-base.most(-np.r_[np.full(n, np.inf), nearest]), pull / curvature)
        forced = base.most(np.r_[np.zeros(n), np.maximum(low, -high)])
        size = np.maximum(forced, np.where(size < np.inf, size, 0))
        self.size = np.where(size > 0, size, 1)
        cost = np.maximum(curvature, pull / self.size)
        cost[cost == 0] = 1
        self.unit = base.scale * self.size * np.r_[np.ones(n), cost[n:]]
        self.q = q / (self.size * cost)[:n]
        self.l, self.u = low / self.size[n:], high / self.size[n:]
        self.P, self.A, self.upper = base.P.copy(), base.A, base.upper.copy()
        self.P.data /= cost[self.P.indices]
        self.upper.data[: self.upper.indptr[n]] /= cost[self.upper.indices[: self.upper.indptr[n]]]
        self.diagonal = base.curvature / cost

    def interior_point(self) -> tuple[Array, str]:
        """Clarabel's point and status, with loose bounds drawn in."""
        equal = self.l == self.u
        sides = equal, np.isfinite(self.u) & ~equal, np.isfinite(self.l) & ~equal
        rows = np.concatenate([np.flatnonzero(side) for side in sides])
        signs = np.repeat([1.0, 1, -1], [side.sum() for side in sides])
        signed = sp.csc_matrix((signs, (np.arange(len(rows)), rows)), (len(rows), len(equal)))
        limits = np.where(signs > 0, self.u[rows], -self.l[rows]).clip(max=REACH)
        count = int(equal.sum())
        cones = [clarabel.ZeroConeT(count), clarabel.NonnegativeConeT(len(rows) - count)]
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.max_threads = False, 1
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-11
        data = sp.triu(self.P, format="csc"), self.q, signed @ self.A, limits
        result = clarabel.DefaultSolver(*data, cones, settings).solve()
        return np.nan_to_num(np.r_[result.x, signed.T @ np.array(result.z)]), str(result.status)

    def polished(self, v: Array, rounds: int, damping: float) -> Iterator[Array]:
        """Solves with the rows that seem active as equalities, and corrects that guess."""
        n, before, start = self.n, np.zeros(0), v
        for _ in range(rounds):
            pushed = self.A @ v[:n] + v[n:]
            side = 1 * (pushed > self.u) - 1 * ((pushed < self.l) & (self.l < self.u))
            side[self.l == self.u] = 1
            if np.array_equal(side, before):
                return
            before, used = side, np.r_[np.ones(n), side != 0]
            target = np.r_[-self.q, np.where(side > 0, self.u, np.where(side < 0, self.l, 0))]
            v = _refined(self.upper, self.diagonal, n, used, target, start, damping)
            y = np.where((v[n:] * side < 0) & (self.l < self.u), 0, v[n:])
            yield np.r_[v[:n], y]

    def error(self, v: Array) -> float:
        """How far the optimality conditions are from holding; at most 1 if they hold."""
        x, y, most = v[: self.n], v[self.n :], self.base.most
        Ax, Px, Aty, no_rows = self.A @ x, self.P @ x, self.A.T @ y, np.zeros_like(y)
        wanted = np.where(y > 0, self.u, np.where(y < 0, self.l, Ax.clip(self.l, self.u)))
        residual = abs(np.r_[Px + self.q + Aty, Ax - wanted])
        size = abs(self.A)
        terms = np.r_[abs(self.P) @ abs(x) + abs(self.q) + size.T @ abs(y), size @ abs(x)]
        floor = _ROUNDING * most(np.r_[abs(x), abs(y).clip(max=1)])
        # A point that has run off to infinity has huge terms, which cancel.
        gradient = most(np.r_[abs(Px) + abs(self.q) + abs(Aty), no_rows])
        ceiling = np.r_[1e-7 * gradient[: self.n] + 1e-12, no_rows + np.inf]
        allowed = np.minimum(_ACCURACY * terms + floor, ceiling)
        return float(np.nan_to_num((residual / (allowed + 1e-300)).max(), nan=np.inf))

    def proves_infeasible(self, y: Array) -> bool:
        """Whether y, once cleaned, has Aᵀy = 0 and a negative largest yᵀz over l ≤ z ≤ u."""
        for cut in (1e-9, 1e-6, 1e-3):
            ray = _in_null_space(self.A.T, y, cut)
            terms = ray * np.where(ray > 0, self.u, np.where(ray < 0, self.l, 0))
            if terms.sum() < -_ACCURACY * abs(terms).sum() - _ROUNDING * abs(ray).max():
                return True
        return False

    def proves_unbounded(self, x: Array) -> bool:
        """Whether x, once cleaned, is a direction in which the cost falls and no bound is met."""

        def blocked(ray: Array, margin: Array) -> Array:
            rises = self.A @ ray
            return (rises > margin) & (self.u < np.inf) | (rises < -margin) & (self.l > -np.inf)

        for cut in (1e-9, 1e-6, 1e-3):
            tight = blocked(x, -cut * abs(x).max())
            ray = _in_null_space(sp.vstack([self.base.P, self.A[tight]]), x, cut)
            falls = self.q @ ray < -_ACCURACY * (abs(self.q) @ abs(ray))
            if falls and not blocked(ray, _ACCURACY * (abs(self.A) @ abs(ray))).any():
                return True
        return False


def _refined(
    upper: Matrix, diagonal: Array, n: int, used: Array, target: Array, v: Array, damping: float
) -> Array:
    """Solves the used rows and columns of Kv = target. Damped steps keep what they leave open."""
    K = masked(upper, used, diagonal + np.where(np.arange(len(v)) < n, damping, -damping))
    v, least = v * used, np.inf
    try:
        factors = qdldl.Solver(K, upper=True)
    except RuntimeError:  # a pivot of zero
        return v
    K.data[K.indptr[1:] - 1] = diagonal / 2  # the whole matrix is then K + Kᵀ
    lower = K.T
    for _ in range(30):
        step = factors.solve(target - K @ v - lower @ v)
        if not (length := abs(step).max()) < 0.9 * least:
            break
        v, least = v + step, length
    return v


def _in_null_space(M: Matrix, v: Array, cut: float) -> Array:
    """v without its small entries, moved so that Mv = 0 in every row. Zeros if that fails."""
    n, zeros, largest = len(v), np.zeros(M.shape[0]), abs(v).max()
    kept = abs(v) > cut * largest
    upper, start = upper_with_diagonal(kkt(sp.identity(n), M)), np.r_[v * kept, zeros]
    used = np.r_[kept, zeros + 1]
    v = _refined(upper, np.r_[np.ones(n), zeros], n, used, start, start, 1e-11)[:n]
    v[abs(v) < _ROUNDING * largest] = 0
    return v if (abs(M @ v) <= 1e-11 * (abs(M) @ abs(v))).all() else np.zeros(n)
