"""The entries that generated code stores of P and A: all that any instance has."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp

from search.tuning.qp.problem import Matrix, Qp

_PARTS = ("data", "indices", "indptr")


def widened(arrays: Mapping[str, Any], instances: Sequence[Qp]) -> dict[str, Any]:
    """An instance's arrays, with a stored zero at every further entry of these instances."""
    arrays = dict(arrays)
    for name, own in matrices(arrays).items():
        own, places = own.tocoo(), np.empty(0, np.int64)
        for matrix in {id(each): each for each in (getattr(qp, name) for qp in instances)}.values():
            entries = sp.triu(matrix) if name == "P" else matrix.tocoo()
            places = np.union1d(places, entries.col.astype(np.int64) * own.shape[0] + entries.row)
        columns, rows = np.divmod(places, own.shape[0])
        at = np.r_[own.row, rows].astype(np.int32), np.r_[own.col, columns].astype(np.int32)
        padded = sp.csc_matrix((np.r_[own.data, np.zeros(len(rows))], at), own.shape)
        arrays |= {f"{name}_{part}": getattr(padded, part) for part in _PARTS}
    return arrays


def matrices(arrays: Mapping[str, Any]) -> dict[str, Matrix]:
    """The upper triangle of P, and A."""
    n, m = len(arrays["q"]), len(arrays["l"])
    return {
        name: sp.csc_matrix(tuple(arrays[f"{name}_{part}"] for part in _PARTS), (height, n))
        for name, height in (("P", n), ("A", m))
    }
