"""Bound the eigenvalues of a Gram matrix in a way that holds in spite of rounding."""

import numpy as np

from certifier.enclosures import EPSILON, proven_floor
from lasso_bench.inputs import Array


def enclose_spectrum(gram: Array, terms: int, estimates: Array) -> tuple[float, float]:
    """Return a lower and an upper bound on the eigenvalues of the exact Gram matrix.

    `gram` was computed by inner products of `terms` terms. Their rounding moves the matrix by at
    most about terms·u·trace in the 2-norm, for the unit roundoff u. `estimates` are the computed
    eigenvalues in ascending order. They are only a first guess, which is then verified.
    """
    product_error = (terms + 2) * EPSILON * float(np.trace(gram))
    smallest = float(estimates[0])
    largest = float(estimates[-1])
    step = len(gram) * EPSILON * largest
    lower = proven_floor(gram, smallest, step) - product_error
    upper = product_error - proven_floor(-gram, -largest, step)
    return max(lower, 0.0), upper
