"""Rescale a quadratic program so that its data and its solution are all of a size near 1."""

import numpy as np

from search.tuning.qp.problem import Array, Qp
from search.tuning.qp.reference.equilibration import EquilibratedKkt


class ScaledQp:
    """The QP min ½xᵀPx + qᵀx, l ≤ Ax ≤ u, in units that make x, A and the cost about 1 in size.

    The scaling starts from an equilibrated KKT matrix and from `x_size`, a guess of the solution's
    size in each independent subproblem. Without a guess, one is made from q and the bounds. A row
    of A without entries loses its bounds.

    A point is one vector: the `n` variables x, followed by the multipliers y. Multiplying it by
    `to_user_units` undoes the scaling. `kkt_upper` and `kkt_diagonal` are the upper triangle and
    the diagonal of the scaled [P Aᵀ; A 0].
    """

    def __init__(self, qp: Qp, equilibration: EquilibratedKkt, x_size: Array | None = None) -> None:
        n = len(qp.q)
        self.n = n
        self.equilibration = equilibration

        variable_scale, row_scale = self.split(equilibration.scale)
        has_entries = equilibration.A.getnnz(axis=1) > 0
        lower = np.where(has_entries, qp.l, -np.inf) * row_scale
        upper = np.where(has_entries, qp.u, np.inf) * row_scale
        q = qp.q * variable_scale

        # Each size has an entry for every variable and row, and is constant in a subproblem.
        q_size = equilibration.component_max(np.r_[abs(q), np.zeros(len(lower))])
        P_size = equilibration.component_max(equilibration.diagonal)
        if x_size is None:
            # x goes about as far as the unconstrained minimiser, or to the nearest bound.
            x_size = np.fmin(self._nearest_nonzero_bound(lower, upper), q_size / P_size)
        self.x_size = self._feasible_size(x_size, lower, upper)
        cost_size = np.maximum(P_size, q_size / self.x_size)
        cost_size[cost_size == 0] = 1

        self.to_user_units = equilibration.scale * self.x_size * np.r_[np.ones(n), cost_size[n:]]
        self.q = q / (self.x_size * cost_size)[:n]
        self.l = lower / self.x_size[n:]
        self.u = upper / self.x_size[n:]
        self.A = equilibration.A
        self.P = equilibration.P.copy()
        self.P.data /= cost_size[self.P.indices]
        self.kkt_upper = equilibration.upper.copy()
        entries_of_P = slice(self.kkt_upper.indptr[n])
        self.kkt_upper.data[entries_of_P] /= cost_size[self.kkt_upper.indices[entries_of_P]]
        self.kkt_diagonal = equilibration.diagonal / cost_size

    def split(self, point: Array) -> tuple[Array, Array]:
        """Split a vector into its entries for the variables, and those for the constraints."""
        return point[: self.n], point[self.n :]

    def bounds_by_sign(self, signs: Array, if_zero: Array | float) -> Array:
        """Return each constraint's upper bound if its sign is > 0, lower if < 0, else `if_zero`."""
        return np.where(signs > 0, self.u, np.where(signs < 0, self.l, if_zero))

    def _nearest_nonzero_bound(self, lower: Array, upper: Array) -> Array:
        """Return the least nonzero |bound| in each independent part of the QP, or ∞ for none."""
        magnitudes = abs(np.array([lower, upper]))
        nearest_of_row = np.where(magnitudes > 0, magnitudes, np.inf).min(axis=0)
        return self.equilibration.component_min(np.r_[np.full(self.n, np.inf), nearest_of_row])

    def _feasible_size(self, guess: Array, lower: Array, upper: Array) -> Array:
        """Raise a guess of the solution's size to what the bounds demand.

        Where neither the guess nor the bounds give a size, it is 1.
        """
        distance_from_zero = np.maximum(lower, -upper)  # positive if Ax = 0 violates the row
        demanded = self.equilibration.component_max(np.r_[np.zeros(self.n), distance_from_zero])
        size = np.maximum(demanded, np.where(guess < np.inf, guess, 0))
        return np.where(size > 0, size, 1)
