"""Types and names for the arrays that make up a quadratic program."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Matrix = Any  # a scipy.sparse.csc_matrix
NamedArrays = dict[str, Any]  # as a user or a file names them, such as {"P": ..., "q": ...}

# Where only plain arrays can be stored, a sparse P is stored as P_data, P_indices and P_indptr.
CSC_PARTS = ("data", "indices", "indptr")
