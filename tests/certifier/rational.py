"""Linear algebra in exact fractions, against which bounds in floating point are tested."""

from fractions import Fraction

import numpy as np

exact = np.vectorize(Fraction, otypes=[object])


def eliminated(matrix, pivots):
    """Return the Schur complement after `pivots` steps of elimination, and those pivots."""
    found = []
    for _ in range(pivots):
        found.append(matrix[0, 0])
        matrix = matrix[1:, 1:] - np.outer(matrix[1:, 0] / matrix[0, 0], matrix[0, 1:])
    return matrix, found


def is_positive_definite(matrix):
    return min(eliminated(matrix, len(matrix))[1]) > 0
