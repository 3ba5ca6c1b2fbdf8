"""Give P and A a sparsity pattern that covers every instance, as generated code needs."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp

from search.tuning.qp.problem import Array, Matrix, Qp

_CSC_PARTS = ("data", "indices", "indptr")


def with_common_pattern(arrays: Mapping[str, Any], instances: Sequence[Qp]) -> dict[str, Any]:
    """Return a QP's arrays, with a zero stored in P and A wherever any instance has an entry."""
    widened = dict(arrays)
    for name, matrix in stored_matrices(arrays).items():
        own = matrix.tocoo()
        rows, columns = _union_of_patterns(instances, name, height=own.shape[0])
        data = np.concatenate([own.data, np.zeros(len(rows))])
        all_rows = np.concatenate([own.row, rows]).astype(np.int32)
        all_columns = np.concatenate([own.col, columns]).astype(np.int32)
        padded = sp.csc_matrix((data, (all_rows, all_columns)), own.shape)
        widened |= {f"{name}_{part}": getattr(padded, part) for part in _CSC_PARTS}
    return widened


def stored_matrices(arrays: Mapping[str, Any]) -> dict[str, Matrix]:
    """Rebuild the upper triangle of P, and A, from the flat arrays that `Qp.arrays` gives."""
    variables = len(arrays["q"])
    shapes = {"P": (variables, variables), "A": (len(arrays["l"]), variables)}
    return {
        name: sp.csc_matrix(tuple(arrays[f"{name}_{part}"] for part in _CSC_PARTS), shape)
        for name, shape in shapes.items()
    }


def entries_at(pattern: Matrix, matrix: Matrix) -> Array:
    """Return the values of `matrix` where `pattern` stores an entry, in its order."""
    stored = sp.coo_matrix(pattern)
    if not stored.nnz:
        return np.empty(0)
    return np.ravel(matrix[stored.row, stored.col])


def _union_of_patterns(instances: Sequence[Qp], name: str, height: int) -> tuple[Any, Any]:
    """Return the rows and the columns at which the matrix `name` of any instance has an entry."""
    distinct = {id(getattr(qp, name)): getattr(qp, name) for qp in instances}
    flat_indices = np.empty(0, np.int64)
    for matrix in distinct.values():
        entries = sp.triu(matrix) if name == "P" else matrix.tocoo()
        flat_indices = np.union1d(flat_indices, entries.col.astype(np.int64) * height + entries.row)
    columns, rows = np.divmod(flat_indices, height)
    return rows, columns
