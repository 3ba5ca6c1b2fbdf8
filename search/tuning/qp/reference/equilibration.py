"""Equilibrate the KKT matrix of a quadratic program, so that results do not depend on its units."""

import numpy as np
import qdldl
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from search.tuning.qp.problem import Array, Matrix
from search.tuning.qp.reference.linear_algebra import (
    row_norms,
    scale_symmetrically,
    upper_with_diagonal,
)

_RUIZ_ITERATIONS = 12
_REWEIGHTINGS = 4
# Ridge terms on the logarithms of the scale. That of the rows is larger, so that where the matrix
# leaves a choice, the rows keep their units.
_VARIABLE_RIDGE = 1e-12
_ROW_RIDGE = 1e-8
_MAX_LOG_SCALE = 100


class EquilibratedKkt:
    """A QP's KKT matrix K = [P Aᵀ; A 0] after Ruiz equilibration, with entries of at most 1.

    Row and column i of K are multiplied by `scale[i]`. Like every vector here, `scale` has an entry
    for each variable and then one for each constraint. `P` and `A` are the scaled blocks, and
    `diagonal` is the scaled K's diagonal. `upper` is its upper triangle, with placeholders on the
    diagonal.
    """

    def __init__(self, K: Matrix, variables: int, initial_scale: Array) -> None:
        self.scale = _ruiz_scale(K, initial_scale)
        scaled_K = scale_symmetrically(K, self.scale)
        self.P = scaled_K[:variables, :variables]
        self.A = scaled_K[variables:, :variables]
        self.upper = upper_with_diagonal(scaled_K)
        self.diagonal = np.r_[self.P.diagonal(), np.zeros(self.A.shape[0])]
        self._component_count, self._component_of = connected_components(K, directed=False)

    def component_max(self, values: Array) -> Array:
        """Replace the value of each variable and constraint by the largest in its subproblem.

        The independent subproblems are the connected components of the KKT matrix. Each may have
        units of its own, so sizes are compared only within a subproblem.
        """
        largest = np.full(self._component_count, -np.inf)
        np.maximum.at(largest, self._component_of, values)
        return largest[self._component_of]

    def component_min(self, values: Array) -> Array:
        """Replace the value of each variable and constraint by the smallest in its subproblem."""
        return -self.component_max(-values)


def curtis_reid_scale(K: Matrix, variables: int) -> Array:
    """Return the scale d for which the nonzeros of diag(d) K diag(d) are closest to ±1.

    This is Curtis and Reid's scaling: a least-squares fit of log|K_ij| + log d_i + log d_j to zero.
    The fit is repeated with less weight on the entries that stay tiny, since those are rounding
    noise or as good as zero. The first `variables` rows of the KKT matrix K belong to the
    variables, and the rest to the constraints.
    """
    size = K.shape[0]
    log_entries = np.log(abs(K.data))
    rows = K.indices
    columns = np.repeat(np.arange(size), np.diff(K.indptr))
    ridge = np.where(np.arange(size) < variables, _VARIABLE_RIDGE, _ROW_RIDGE)
    weights = np.ones(K.nnz)
    log_scale = np.zeros(size)
    for _ in range(_REWEIGHTINGS):
        weight_matrix = sp.csc_matrix((weights, rows, K.indptr), K.shape)
        row_weights = np.bincount(rows, weights=weights, minlength=size)
        normal_matrix = weight_matrix + sp.diags(row_weights + ridge)
        right_side = -np.bincount(rows, weights=weights * log_entries, minlength=size)
        log_scale = qdldl.Solver(normal_matrix).solve(right_side)
        scaled_log_entries = log_entries + log_scale[rows] + log_scale[columns]
        weights = 1 / (1 + np.minimum(scaled_log_entries, 0) ** 2)
    return np.exp(log_scale.clip(-_MAX_LOG_SCALE, _MAX_LOG_SCALE))


def _ruiz_scale(K: Matrix, scale: Array) -> Array:
    """Improve `scale` by Ruiz's iteration, which brings the largest entry of each row towards 1."""
    for _ in range(_RUIZ_ITERATIONS):
        norms = row_norms(scale_symmetrically(K, scale))
        scale = scale / np.sqrt(np.where(norms > 0, norms, 1))
    return scale
