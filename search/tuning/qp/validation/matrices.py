"""Check and assemble the sparse P and A of quadratic programs, keeping one copy of equal ones."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from certifier import InputError
from search.tuning.qp.validation.arrays import Matrix
from search.tuning.qp.validation.limits import BYTES_PER_NONZERO, MAX_NONZEROS, Budget
from search.tuning.qp.validation.vectors import checked_floats

_SYMMETRY_TOLERANCE = 1e-6  # relative to the largest entry of P


class _Recipe(Enum):
    """The way in which a matrix is made from the user's matrices."""

    COST = auto()
    CONSTRAINTS = auto()
    CONSTRAINTS_AND_BOUNDS = auto()
    CHECKED_COST = auto()  # taken as it is from an existing instance
    CHECKED_CONSTRAINTS = auto()


class _Assembly(NamedTuple):
    """A matrix, with the user's matrices that it was made from and their hash."""

    parts: Sequence[Any]
    parts_digest: bytes
    matrix: Matrix


class MatrixCache:
    """A store of the P and A matrices read so far, which returns one object for equal matrices."""

    def __init__(self, budget: Budget) -> None:
        self._budget = budget
        self._by_digest: dict[bytes, Matrix] = {}
        self._latest: dict[_Recipe, _Assembly] = {}

    def cost_matrix(self, P: Any, name: str) -> Matrix:
        """Return the checked symmetric P, given the user's whole matrix or its upper triangle."""
        return self._get(_Recipe.COST, [P], lambda: _cost_matrix(P, name))

    def constraint_matrix(self, parts: Mapping[str, Any], has_bounds: bool) -> Matrix:
        """Return the user's named matrices stacked vertically, above I if x has bounds."""
        recipe = _Recipe.CONSTRAINTS_AND_BOUNDS if has_bounds else _Recipe.CONSTRAINTS
        matrices = list(parts.values())
        return self._get(recipe, matrices, lambda: _constraint_matrix(parts, has_bounds))

    def share(self, P: Matrix, A: Matrix) -> tuple[Matrix, Matrix]:
        """Return the stored copies of an already checked P and A, storing any that is new."""
        shared_P = self._get(_Recipe.CHECKED_COST, [P], lambda: P)
        shared_A = self._get(_Recipe.CHECKED_CONSTRAINTS, [A], lambda: A)
        return shared_P, shared_A

    def _get(self, recipe: _Recipe, parts: Sequence[Any], assemble: Callable[[], Matrix]) -> Matrix:
        """Return the stored copy of the matrix that `assemble` makes from `parts`.

        Most instances have the same parts as the instance before, and then nothing is assembled.
        """
        latest = self._latest.get(recipe)
        if latest is not None and _are_same_objects(latest.parts, parts):
            return latest.matrix
        parts_digest = _digest(parts)
        if latest is not None and latest.parts_digest == parts_digest:
            matrix = latest.matrix
        else:
            matrix = self._stored_copy(assemble())
        self._latest[recipe] = _Assembly(parts, parts_digest, matrix)
        return matrix

    def _stored_copy(self, matrix: Matrix) -> Matrix:
        digest = _digest([matrix])
        if digest not in self._by_digest:
            self._budget.add_bytes(BYTES_PER_NONZERO * matrix.nnz)
            self._by_digest[digest] = matrix
        return self._by_digest[digest]


def _are_same_objects(first: Sequence[Any], second: Sequence[Any]) -> bool:
    return list(map(id, first)) == list(map(id, second))


def _digest(matrices: Sequence[Any]) -> bytes:
    """Hash the shapes, types and entries of dense or sparse matrices."""
    digest = hashlib.sha256()
    for matrix in matrices:
        if sp.issparse(matrix):
            matrix = matrix.tocsc()
            contents = [matrix.data, matrix.indices, matrix.indptr]
        else:
            contents = [matrix]
        digest.update(repr((matrix.shape, matrix.dtype.str)).encode())
        for array in contents:
            digest.update(array.tobytes())
    return digest.digest()


def _cost_matrix(P: Any, name: str) -> Matrix:
    _check_nonzeros([P])
    return _symmetric(_checked_csc(P, name))


def _constraint_matrix(parts: Mapping[str, Any], has_bounds: bool) -> Matrix:
    _check_nonzeros(list(parts.values()))
    blocks = [_checked_csc(matrix, name) for name, matrix in parts.items()]
    if has_bounds:
        variables = blocks[0].shape[1]
        blocks.append(sp.identity(variables, format="csc"))
    return sp.vstack(blocks, format="csc")


def _check_nonzeros(matrices: Sequence[Any]) -> None:
    count = 0
    for matrix in matrices:
        count += matrix.nnz if sp.issparse(matrix) else int(np.count_nonzero(matrix))
    if count > MAX_NONZEROS:
        raise InputError(f"{count:,} non-zeros are past the limits of {MAX_NONZEROS:,} a matrix")


def _checked_csc(matrix: Any, name: str) -> Matrix:
    """Return a CSC copy in doubles. Raise InputError on a NaN or an infinite entry."""
    if not sp.issparse(matrix):
        matrix = matrix.astype(np.float64)
    csc = sp.csc_matrix(matrix, dtype=np.float64, copy=True)
    checked_floats([csc.data], name)
    csc.sum_duplicates()
    return csc


def _symmetric(P: Matrix) -> Matrix:
    """Return the symmetric matrix that has P's upper triangle, which is all that OSQP reads.

    Raise InputError unless P is upper triangular or symmetric.
    """
    upper = sp.triu(P)
    above = sp.triu(P, 1)
    below = sp.tril(P, -1)
    if below.data.any():
        if not above.data.any():
            raise InputError("P is lower triangular; give the whole of it, or its upper triangle")
        if abs(above - below.T).max() > _SYMMETRY_TOLERANCE * abs(P).max():
            raise InputError("P is not symmetric; give (P + Pᵀ)/2, or its upper triangle")
    # A sum of the two triangles would lose the stored zeros.
    rows = np.r_[upper.row, above.col]
    columns = np.r_[upper.col, above.row]
    values = np.r_[upper.data, above.data]
    return sp.csc_matrix((values, (rows, columns)), P.shape)
