"""Factorise and invert Gram matrices by Cholesky's method, detecting dependent columns."""

import numpy as np
import scipy  # it loads scipy.linalg at first use

from certifier.support.errors import InputError
from lasso_bench.inputs import Array

# A column is dependent if the sine of its angle with the span of those before it is below this.
_MIN_SINE = 1e-6


def cholesky(gram: Array) -> Array | None:
    """Return the lower Cholesky factor of AᵀA, or None if A's columns are nearly dependent."""
    factor, failed = scipy.linalg.lapack.dpotrf(gram.T, lower=True)
    if not failed and np.all(factor.diagonal() ** 2 > _MIN_SINE**2 * gram.diagonal()):
        return factor
    return None


def solve_cholesky(factor: Array, right_hand_side: Array) -> Array:
    """Solve a linear system, given the lower Cholesky factor of its matrix."""
    solution, _ = scipy.linalg.lapack.dpotrs(factor, right_hand_side, lower=True)
    return solution


def invert_triangular(factor: Array) -> Array:
    """Return the inverse of a lower triangular matrix, which may be overwritten."""
    inverse, _ = scipy.linalg.lapack.dtrtri(factor, lower=True, overwrite_c=True)
    return inverse


def add_to_diagonal(matrix: Array, shifts: Array | float) -> None:
    matrix.flat[:: len(matrix) + 1] += shifts


def shifted_inverse(gram: Array, shifts: Array | float) -> Array:
    """Return the inverse of gram + diag(shifts), for a Gram matrix and positive shifts."""
    shifted = gram.copy()
    add_to_diagonal(shifted, shifts)
    factor = cholesky(shifted)
    if factor is None:
        raise InputError("nu1 is so large that the x-step is singular; choose a smaller one")
    inverse_factor = invert_triangular(factor)
    return inverse_factor.T @ inverse_factor
