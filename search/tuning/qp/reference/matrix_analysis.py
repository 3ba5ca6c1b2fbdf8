"""Analyse a QP's cost matrix P and constraint matrix A: convexity, rounding noise and scaling.

The analysis is reused for the next quadratic program if its matrices are equal.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from search.tuning.qp.problem import Array, Matrix, Qp
from search.tuning.qp.reference.equilibration import EquilibratedKkt, curtis_reid_scale
from search.tuning.qp.reference.linear_algebra import (
    kkt_matrix,
    ldl_pivots,
    row_norms,
    scale_symmetrically,
)

# How negative an eigenvalue may be, relative to the norm of P scaled to a unit diagonal. It allows
# for rounding, in single precision too.
_EIGENVALUE_TOLERANCE = 1e-7
_NOISE = 1e-12  # relative to P's largest entry
# By how much the logarithms of q and the bounds must be less spread out in the equilibration that
# starts from the user's units, for that one to be preferred.
_SPREAD_MARGIN = 2


class TinyColumns(NamedTuple):
    """For each column of a QP's cost matrix, whether it is as small as rounding noise.

    That depends on the variables' units, so it is judged in two systems of them.
    """

    in_user_units: NDArray[np.bool_]
    in_units_of_A: NDArray[np.bool_]  # those in which the entries of A are closest to ±1

    @property
    def in_either(self) -> NDArray[np.bool_]:
        return self.in_user_units | self.in_units_of_A

    @property
    def in_both(self) -> NDArray[np.bool_]:
        return self.in_user_units & self.in_units_of_A


@dataclass(frozen=True)
class MatrixAnalysis:
    """The facts about a QP that depend only on its matrices P and A, computed on first use."""

    qp: Qp

    @cached_property
    def tiny_columns(self) -> TinyColumns:
        n = len(self.qp.q)
        constraints_only = kkt_matrix(sp.csc_matrix((n, n)), self.qp.A)
        scale_from_A = curtis_reid_scale(constraints_only, n)[:n]
        return TinyColumns(
            in_user_units=_is_tiny_column(self.qp.P, np.ones(n)),
            in_units_of_A=_is_tiny_column(self.qp.P, scale_from_A),
        )

    @cached_property
    def convex_P(self) -> Matrix | None:
        """The cost matrix P if it is positive semidefinite, or else P without its rounding noise.

        It is None if that is not positive semidefinite either.
        """
        P = self.qp.P
        if _is_positive_semidefinite(P):
            return P
        is_negative_noise = self.tiny_columns.in_either & (P.diagonal() <= 0)
        is_any_noise = is_negative_noise | self.tiny_columns.in_both
        for is_dropped in (is_negative_noise, is_any_noise):
            cleaned = scale_symmetrically(P, ~is_dropped)
            if _is_positive_semidefinite(cleaned):
                return cleaned
        return None

    @cached_property
    def unit_free_equilibration(self) -> EquilibratedKkt:
        """The equilibrated KKT matrix that is the same in whatever units the problem is written.

        Its drawback is that the scale factors can grow or shrink steadily along a chain of equality
        constraints.
        """
        n = len(self.qp.q)
        return EquilibratedKkt(self._kkt, n, initial_scale=curtis_reid_scale(self._kkt, n))

    @cached_property
    def equilibration_from_user_units(self) -> EquilibratedKkt:
        """The KKT matrix equilibrated by Ruiz's iteration alone, starting from the user's units."""
        n = len(self.qp.q)
        return EquilibratedKkt(self._kkt, n, initial_scale=np.ones(self._kkt.shape[0]))

    @cached_property
    def _kkt(self) -> Matrix:
        return kkt_matrix(self.convex_P, self.qp.A)


_latest_analysis: MatrixAnalysis | None = None


def analyse_matrices(qp: Qp) -> MatrixAnalysis:
    """Return the analysis of a quadratic program's cost matrix P and constraint matrix A.

    The latest analysis is reused if its matrices are equal, as they are for most instances.
    """
    global _latest_analysis
    latest = _latest_analysis
    if (
        latest is not None
        and latest.qp.A.shape == qp.A.shape
        and latest.qp.shares_matrices_with(qp)
    ):
        return latest
    analysis = MatrixAnalysis(qp)
    _latest_analysis = analysis
    return analysis


def ranked_equilibrations(qp: Qp) -> list[EquilibratedKkt]:
    """Return two equilibrations of a convex quadratic program's KKT matrix, the better one first.

    The one that does not depend on the user's units is better, unless the other leaves the entries
    of the linear cost q and of the bounds clearly more even in size.
    """
    analysis = analyse_matrices(qp)
    unit_free = analysis.unit_free_equilibration
    from_user_units = analysis.equilibration_from_user_units
    if _spread(qp, from_user_units.scale) + _SPREAD_MARGIN < _spread(qp, unit_free.scale):
        return [from_user_units, unit_free]
    return [unit_free, from_user_units]


def _spread(qp: Qp, scale: Array) -> float:
    """Return how uneven in size a QP's linear cost q and its bounds are, after scaling by `scale`.

    That is the standard deviation of log|q|, plus that of the logarithms of the |bounds|. Entries
    that are zero or infinite do not count.
    """
    variable_scale, row_scale = np.split(scale, [len(qp.q)])
    scaled_q = qp.q * variable_scale
    scaled_bounds = np.r_[qp.l * row_scale, qp.u * row_scale]
    spread = 0.0
    for vector in (scaled_q, scaled_bounds):
        magnitudes = abs(vector[np.isfinite(vector) & (vector != 0)])
        if magnitudes.size:
            spread += np.log(magnitudes).std()
    return spread


def _is_tiny_column(P: Matrix, scale: Array) -> NDArray[np.bool_]:
    norms = row_norms(scale_symmetrically(P, scale))
    return norms <= _NOISE * norms.max()


def _is_positive_semidefinite(P: Matrix) -> bool:
    """Return whether a symmetric matrix has no negative eigenvalue beyond rounding error."""
    diagonal = P.diagonal()
    if diagonal.min() < 0:
        return False
    if row_norms(P)[diagonal == 0].any():  # a zero on the diagonal needs a zero row
        return False
    unit_diagonal = scale_symmetrically(P, 1 / np.sqrt(np.where(diagonal > 0, diagonal, 1)))
    norm = abs(unit_diagonal).sum(axis=0).max()
    shift = _EIGENVALUE_TOLERANCE * max(1, norm)
    shifted = unit_diagonal + shift * sp.identity(len(diagonal))
    return bool(ldl_pivots(sp.triu(shifted, format="csc")).min() > 0)
