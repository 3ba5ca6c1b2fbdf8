"""P and A in units of their own, so that nothing found from them depends on the user's units."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import qdldl
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from search.tuning.qp.problem import Array, Matrix, Qp

_CURVATURE_SLACK = 1e-7  # of P with a unit diagonal: rounding, in single precision too
_NOISE = 1e-12  # of P's largest entry


class Balanced:
    """K = [P Aᵀ; A 0] with rows and columns multiplied by `scale`, to entries of at most 1."""

    def __init__(self, K: Matrix, n: int, scale: Array) -> None:
        for _ in range(12):  # Ruiz's equilibration
            largest = _largest(scaled(K, scale))
            scale = scale / np.sqrt(np.where(largest > 0, largest, 1))
        self.scale, self.K = scale, scaled(K, scale)
        self.P, self.A = self.K[:n, :n], self.K[n:, :n]
        self.upper = upper_with_diagonal(self.K)
        self.curvature = np.r_[self.P.diagonal(), np.zeros(self.A.shape[0])]
        self._count, self._part = connected_components(K, directed=False)

    def most(self, values: Array) -> Array:
        """The largest value in each independent part of the problem, which has its own units."""
        most = np.full(self._count, -np.inf)
        np.maximum.at(most, self._part, values)
        return most[self._part]


@dataclass(frozen=True)
class Matrices:
    """What depends on P and A alone."""

    qp: Qp

    @cached_property
    def is_noise(self) -> Array:
        """Whether a column of P is as small as rounding: in the user's units, and in A's."""
        n = len(self.qp.q)
        by_A = _geometric_scale(kkt(sp.csc_matrix((n, n)), self.qp.A), n)[:n]
        sizes = [_largest(scaled(self.qp.P, unit)) for unit in (np.ones(n), by_A)]
        return np.array([size <= _NOISE * size.max() for size in sizes])

    @cached_property
    def convex_P(self) -> Matrix | None:
        """P, if need be without its rounding noise. None if it is not convex even so."""
        P = self.qp.P
        if _is_convex(P):
            return P
        is_negative_noise = self.is_noise.any(axis=0) & (P.diagonal() <= 0)
        for dropped in (is_negative_noise, is_negative_noise | self.is_noise.all(axis=0)):
            if _is_convex(cleaned := scaled(P, ~dropped)):
                return cleaned
        return None

    @cached_property
    def balanced(self) -> list[Balanced]:
        """The first is the same in any units. But it can drift along a chain of equalities, so
        the second starts from the user's."""
        n, K = len(self.qp.q), kkt(self.convex_P, self.qp.A)
        return [Balanced(K, n, start) for start in (_geometric_scale(K, n), np.ones(K.shape[0]))]


_latest: list[Matrices] = []


def matrices_of(qp: Qp) -> Matrices:
    """Kept from one call to the next, since the instances of a family mostly share them."""
    for known in _latest:
        if known.qp.A.shape == qp.A.shape and known.qp.shares_matrices_with(qp):
            return known
    matrices = Matrices(qp)
    _latest[:] = [matrices]
    return matrices


def kkt(P: Matrix, A: Matrix) -> Matrix:
    K = sp.csc_matrix(sp.bmat([[P, A.T], [A, None]]))
    K.eliminate_zeros()
    return K


def scaled(M: Matrix, scale: Array) -> Matrix:
    """diag(scale) M diag(scale), without stored zeros."""
    M = M.copy()
    M.data *= scale[M.indices] * np.repeat(scale, np.diff(M.indptr))
    M.eliminate_zeros()
    return M


def upper_with_diagonal(K: Matrix) -> Matrix:
    """The upper triangle of K + I: each column ends with its diagonal entry."""
    return sp.triu(K + sp.identity(K.shape[0]), format="csc").sorted_indices()


def masked(upper: Matrix, used: Array, diagonal: Array) -> Matrix:
    """Such a triangle with zeros in the rows and columns that are not used, and this diagonal."""
    K = upper.copy()
    K.data *= used[K.indices] * np.repeat(used, np.diff(K.indptr))
    K.data[K.indptr[1:] - 1] = diagonal
    return K


def pivots(upper: Matrix) -> Array:
    """Of a sparse LDLᵀ factorisation. They have the signs of the eigenvalues."""
    try:
        return qdldl.Solver(upper, upper=True).factors()[1]
    except RuntimeError:  # a pivot of zero
        return np.zeros(1)


def _largest(M: Matrix) -> Array:
    largest = np.zeros(M.shape[0])
    np.maximum.at(largest, M.indices, abs(M.data))
    return largest


def _is_convex(P: Matrix) -> bool:
    diagonal = P.diagonal()
    if diagonal.min() < 0 or _largest(P)[diagonal == 0].any():
        return False
    unit = scaled(P, 1 / np.sqrt(np.where(diagonal > 0, diagonal, 1)))
    slack = _CURVATURE_SLACK * max(1, abs(unit).sum(axis=0).max())
    return bool(pivots(sp.triu(unit + slack * sp.identity(len(diagonal)), format="csc")).min() > 0)


def _geometric_scale(K: Matrix, n: int) -> Array:
    """Curtis and Reid's scaling, which brings the logarithms of the entries closest to zero."""
    size, logs = K.shape[0], np.log(abs(K.data))
    rows, columns = K.indices, np.repeat(np.arange(size), np.diff(K.indptr))
    anchor = np.where(np.arange(size) < n, 1e-12, 1e-8)  # where it is free, rows keep their units
    weights, exponents = np.ones(K.nnz), np.zeros(size)
    for _ in range(4):
        W = sp.csc_matrix((weights, rows, K.indptr), K.shape)
        normal = W + sp.diags(np.bincount(rows, weights, size) + anchor)
        exponents = qdldl.Solver(normal).solve(-np.bincount(rows, weights * logs, size))
        # An entry that stays tiny is rounding noise, or as good as zero, and loses its say.
        weights = 1 / (1 + np.minimum(logs + exponents[rows] + exponents[columns], 0) ** 2)
    return np.exp(exponents.clip(-100, 100))
