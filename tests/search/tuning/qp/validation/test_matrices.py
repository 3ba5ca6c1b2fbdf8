import numpy as np
import scipy.sparse as sp

from search.tuning import Qp
from tests.search.tuning.qp.io.demo import Q


def test_stored_zeros_stay_but_do_not_change_the_arrays():
    M = sp.csc_matrix(([1.0, 0, 2], [0, 0, 1], [0, 1, 3]))
    kept, plain = (Qp.of({"P": m, "q": Q, "A": m, "u": Q}) for m in (M, M.toarray()))
    assert all(np.array_equal(kept.arrays[key], array) for key, array in plain.arrays.items())
    assert (kept.P.nnz, kept.A.nnz) == (4, 3)
