"""Types and names for the arrays that make up a quadratic program, and their stored form."""

import io
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Matrix = Any  # a scipy.sparse.csc_matrix
NamedArrays = dict[str, Any]  # as a user or a file names them, such as {"P": ..., "q": ...}

# Where only plain arrays can be stored, a sparse P is stored as P_data, P_indices and P_indptr.
CSC_PARTS = ("data", "indices", "indptr")


def npz_bytes(arrays: Mapping[str, Any]) -> bytes:
    """Return the content of an .npz file that holds these arrays."""
    file = io.BytesIO()
    np.savez_compressed(file, **arrays)
    return file.getvalue()
