"""Build, scale, factorise and solve with a quadratic program's sparse KKT matrix [P Aᵀ; A 0]."""

from typing import Any

import numpy as np
import qdldl
import scipy.sparse as sp

from search.tuning.qp.problem import Array, Matrix

_MAX_REFINEMENT_STEPS = 30
_REQUIRED_SHRINKAGE = 0.9  # refinement stops unless a step is below this share of the step before


def kkt_matrix(P: Matrix, A: Matrix) -> Matrix:
    """Return [P Aᵀ; A 0], without stored zeros."""
    K = sp.csc_matrix(sp.bmat([[P, A.T], [A, None]]))
    K.eliminate_zeros()
    return K


def scale_symmetrically(M: Matrix, scale: Any) -> Matrix:
    """Return diag(scale) M diag(scale), without stored zeros."""
    M = M.copy()
    M.data *= _factor_of_each_entry(M, scale)
    M.eliminate_zeros()
    return M


def row_norms(M: Matrix) -> Array:
    """Return the largest absolute entry in each row of a CSC matrix."""
    norms = np.zeros(M.shape[0])
    np.maximum.at(norms, M.indices, abs(M.data))
    return norms


def upper_with_diagonal(K: Matrix) -> Matrix:
    """Return the upper triangle of K + I, in which each column ends with its diagonal entry.

    The identity only reserves a place for every diagonal entry, which `set_diagonal` overwrites.
    """
    return sp.triu(K + sp.identity(K.shape[0]), format="csc").sorted_indices()


def set_diagonal(upper: Matrix, diagonal: Array) -> None:
    """Overwrite the diagonal of an upper triangular CSC matrix that stores all of its diagonal."""
    last_of_each_column = upper.indptr[1:] - 1
    upper.data[last_of_each_column] = diagonal


def masked(upper: Matrix, mask: Array, diagonal: Array) -> Matrix:
    """Return a copy of a triangular matrix with some rows and columns zeroed, and a new diagonal.

    `mask` is 1 for the rows and columns to keep, and 0 for the others. The sparsity pattern stays.
    """
    result = upper.copy()
    result.data *= _factor_of_each_entry(result, mask)
    set_diagonal(result, diagonal)
    return result


def ldl_pivots(upper: Matrix) -> Array:
    """Return the diagonal of D in K = LDLᵀ, given the upper triangle of the symmetric matrix K.

    As many pivots are positive as eigenvalues of K. A zero pivot gives the result [0].
    """
    try:
        _, pivots, _ = qdldl.Solver(upper, upper=True).factors()
    except RuntimeError:  # a pivot of zero
        return np.zeros(1)
    return pivots


def solve_with_refinement(
    upper: Matrix,
    *,
    diagonal: Array,
    variables: int,
    mask: Array,
    right_side: Array,
    start: Array,
    regularisation: float,
) -> Array:
    """Solve the KKT system Kv = right_side, restricted to the rows and columns where `mask` is 1.

    K has the upper triangle `upper`, with `diagonal` as its diagonal. The factorised matrix has
    `regularisation` added to the first `variables` diagonal entries and subtracted from the rest.
    Iterative refinement from `start` removes that error, and where K is singular it keeps the part
    of `start` that the equations leave open. If the factorisation fails, return the masked start.
    """
    is_variable = np.arange(len(start)) < variables
    shift = np.where(is_variable, regularisation, -regularisation)
    triangle = masked(upper, mask, diagonal + shift)
    solution = start * mask
    try:
        factorisation = qdldl.Solver(triangle, upper=True)
    except RuntimeError:  # a pivot of zero
        return solution

    set_diagonal(triangle, diagonal / 2)  # so that K = triangle + triangleᵀ
    transposed = triangle.T
    previous_length = np.inf
    for _ in range(_MAX_REFINEMENT_STEPS):
        step = factorisation.solve(right_side - triangle @ solution - transposed @ solution)
        length = abs(step).max()
        is_converging = length < _REQUIRED_SHRINKAGE * previous_length  # False for a NaN
        if not is_converging:
            break
        solution = solution + step
        previous_length = length
    return solution


def _factor_of_each_entry(M: Matrix, scale: Any) -> Array:
    """Return scale[i]·scale[j] for each stored entry (i, j) of a CSC matrix."""
    return scale[M.indices] * np.repeat(scale, np.diff(M.indptr))
