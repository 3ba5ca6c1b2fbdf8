"""Rebuild a sparse P or A that was stored as its three CSC arrays, such as P_data."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from certifier import InputError
from search.tuning.qp.validation.arrays import CSC_PARTS, Matrix, NamedArrays


def join_csc_parts(arrays: NamedArrays) -> None:
    """Replace P_data, P_indices and P_indptr in `arrays` by a list of matrices P, and A likewise.

    The data may have a row for each instance. Arrays named P_pattern_* or A_pattern_* are removed
    with the parts of their matrix.
    """
    for name in ("P", "A"):
        part_names = [f"{name}_{part}" for part in CSC_PARTS]
        if name in arrays or not all(part in arrays for part in part_names):
            continue
        data, indices, indptr = (np.asarray(arrays.pop(part)) for part in part_names)
        try:
            columns = len(indptr) - 1
            rows = columns if name == "P" else np.shape(arrays["l"])[-1]
            arrays[name] = _csc_matrices(data, indices, indptr, shape=(rows, columns))
        except (KeyError, IndexError, TypeError, ValueError):
            raise InputError(
                f"{', '.join(part_names)} and l do not describe a CSC matrix"
            ) from None
        for key in list(arrays):
            if str(key).startswith(f"{name}_pattern_"):
                del arrays[key]


def _csc_matrices(data: Any, indices: Any, indptr: Any, shape: tuple[int, int]) -> list[Matrix]:
    """Return a matrix for each row of `data`, all with the same sparsity pattern."""
    indices = indices.astype(np.int32)
    indptr = indptr.astype(np.int32)
    matrices = [sp.csc_matrix((values, indices, indptr), shape) for values in np.atleast_2d(data)]
    matrices[0].copy().check_format(full_check=True)  # on a copy, as the check may modify it
    return matrices
