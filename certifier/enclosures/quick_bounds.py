"""Fast bounds on an extreme eigenvalue of a large matrix, which hold in spite of rounding.

They are a little looser than those of `enclosures.Ball`, and rest on the same kind of error
analysis. Lanczos' method only guesses where a bound lies, and no bound relies on it.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy  # it loads scipy.sparse at first use, so importing this stays quick

from certifier.enclosures import EPSILON, UNDERFLOW, Ball, definite_factors
from certifier.support.floats import Floats

_LANCZOS_STEPS = 32
_POWER_STEPS = 20
# Shares of a guess, tried in turn until one is proven.
_DENSE_SHARES = (0.997, 0.97, 0.7)
_SPARSE_SHARES = (0.97, 0.7)
_CLOSE_ENOUGH = 0.97  # the share of its aim that a bound for a sparse matrix must reach
_DENSE_FROM = 0.05  # the share of entries above which a dense product is the faster one
_MAX_DENSIFIED_ENTRIES = 50_000_000  # entries


def quotient_floor(P: Floats | None, A: Any) -> float | None:
    """Return a proven c with xᵀPx ≥ c‖Ax‖² for every x, or None if no good c was found.

    P must have a diagonal near 1, and None stands for the identity. c is 0 if P is singular.
    """
    rows, order = A.shape
    gram = _dense_gram(A)
    trace = float(np.trace(gram))
    if not 1e-150 < trace < 1e150:
        return None
    if P is None:
        P = np.eye(order)
        largest = _largest_eigenvalue(lambda x: gram @ x, order)
    else:
        root = _cholesky(P.copy(), -4 * order * EPSILON)
        if root is None:
            return None if _cholesky(P.copy(), 1e-9) is None else 0.0
        largest = _largest_eigenvalue(lambda x: _between_inverses(root, gram, x), order)
    # The rounding of the factorisation, and of P's part in what is factorised.
    rounding_of_P = (order + 2) * float(np.trace(P)) + 4 * float(np.linalg.norm(P))
    for share in _DENSE_SHARES:
        floor = share / largest
        rounding = EPSILON * (rounding_of_P + (rows + 8) * floor * trace) + (1 + floor) * UNDERFLOW
        if floor > 0 and _cholesky(P - floor * gram, -rounding) is not None:
            return floor
    return None


def squared_norm_ceiling(A: Any) -> float:
    """Return a proven upper bound on ‖A‖², from the power method on |A|ᵀ|A|.

    For any positive x, no eigenvalue of |A|ᵀ|A| exceeds the largest ratio of |A|ᵀ|A|x to x (Collatz
    and Wielandt). The first x gives at most ‖A‖₁‖A‖∞, and the power method improves it. The bound
    is close if A's signs do not cancel, as for a difference operator.
    """
    sizes = abs(A)
    x = np.ones(A.shape[1])
    best = math.inf
    for _ in range(_POWER_STEPS):
        image = sizes.T @ (sizes @ x) + UNDERFLOW
        best = min(best, float((image / x).max()))
        x = np.maximum(image / image.max(), 1e-30)
    return best * (1 + (sum(A.shape) + 8) * EPSILON)


def sparse_floor(P: Any) -> float:
    """Return a proven lower bound on the eigenvalues of a sparse matrix's symmetric part.

    Gershgorin's discs are tried first, and the matrix is factorised only if their bound is poor.
    """
    twice = scipy.sparse.csc_array(P + P.T)
    order = twice.shape[0]
    diagonal = twice.diagonal()
    sums = abs(twice).sum(axis=0)
    # This covers the rounding of P + Pᵀ too, so every bound below may take `twice` to be exact.
    rounding = (int(np.diff(twice.indptr).max()) + 8) * EPSILON * sums + UNDERFLOW
    discs = float((diagonal + abs(diagonal) - sums - rounding).min())  # Gershgorin's
    # Each is at least the least eigenvalue. The constant vector is a Laplacian's lowest mode.
    lanczos = -_largest_eigenvalue(lambda x: -(twice @ x), order)
    guess = min(lanczos, float(diagonal.min()), float(twice.sum()) / order)
    allowance = float(rounding.max())
    if discs >= _CLOSE_ENOUGH * guess - 4 * allowance:
        return discs / 2
    if guess > 0:
        for share in _SPARSE_SHARES:
            floor = _floor_near(twice, share * guess)
            if floor is not None and floor - allowance > _CLOSE_ENOUGH * share * guess:
                return (floor - allowance) / 2
    return Ball.of(P).floor()


def _floor_near(matrix: Any, shift: float) -> float | None:
    """Return a proven lower bound, just below `shift`, on a sparse symmetric matrix's eigenvalues.

    Return None if matrix − shift·I does not seem definite. That matrix, of order n, is within
    n·2u·|L||U| of its computed factors LU, for the unit roundoff u (Higham, theorem 9.3). With D
    the diagonal of U, LU is the positive definite LDLᵀ plus L(U − DLᵀ). No product of the factors
    is formed: it would take far longer.
    """
    order = matrix.shape[0]
    factors = definite_factors(matrix - shift * scipy.sparse.eye_array(order, format="csc"))
    if factors is None:
        return None
    lower = scipy.sparse.csc_array(factors.L)
    upper = scipy.sparse.csr_array(factors.U)
    mirrored = scipy.sparse.diags_array(upper.diagonal()) @ lower.T
    left = abs(lower)
    # The second term also covers the rounding of the shift, and of the first term.
    right = 2 * abs(upper - mirrored) + (order + 8) * EPSILON * abs(upper)
    row_sums = left @ right.sum(axis=1)
    column_sums = right.T @ left.sum(axis=0)
    error = max(row_sums.max(), column_sums.max()) * (1 + (2 * order + 8) * EPSILON)
    return float(shift - error - 4 * EPSILON * shift - UNDERFLOW)


def _dense_gram(A: Any) -> Floats:
    """Return AᵀA as a dense array."""
    if not scipy.sparse.issparse(A):
        return np.asarray(A.T @ A)
    entries = A.shape[0] * A.shape[1]
    if entries <= _MAX_DENSIFIED_ENTRIES and A.nnz > _DENSE_FROM * entries:
        return _dense_gram(A.toarray())
    return np.asarray((A.T @ A).toarray(order="C"))


def _cholesky(matrix: Floats, shift: float) -> Floats | None:
    """Return the lower Cholesky factor of matrix + shift·I, or None if it has none.

    The symmetric `matrix` is overwritten.
    """
    matrix[np.diag_indices_from(matrix)] += shift
    root, failed = scipy.linalg.lapack.dpotrf(matrix.T, lower=True, clean=False, overwrite_a=True)
    if failed or not np.isfinite(root.diagonal()).all():
        return None
    return root


def _between_inverses(root: Floats, gram: Floats, x: Floats) -> Floats:
    """Return R⁻¹ G R⁻ᵀ x, for the lower triangular R = `root` and G = `gram`."""
    solve = scipy.linalg.blas.dtrsv
    return np.asarray(solve(root, gram @ solve(root, x, lower=1, trans=1), lower=1))


def _largest_eigenvalue(times: Callable[[Floats], Floats], order: int) -> float:
    """Estimate the largest eigenvalue of a symmetric matrix from below, by Lanczos' method.

    `times` multiplies a vector by the matrix.
    """
    vector = np.random.default_rng(0).standard_normal(order)
    vector /= np.linalg.norm(vector)
    previous = np.zeros(order)
    length = 0.0
    diagonal = []
    lengths = []
    for _ in range(_LANCZOS_STEPS):
        image = times(vector) - length * previous
        diagonal.append(float(image @ vector))
        image -= diagonal[-1] * vector
        length = float(scipy.linalg.blas.dnrm2(image))
        lengths.append(length)
        if length <= 1e-10 * abs(diagonal[0]):  # no further direction can be reached
            break
        previous = vector
        vector = image / length
    return float(np.linalg.eigvalsh(np.diag(diagonal) + np.diag(lengths[:-1], -1))[-1])
