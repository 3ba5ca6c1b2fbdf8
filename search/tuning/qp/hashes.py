"""Hash quadratic programs: exactly, to resume a folder, and loosely, to recognise copies."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp

from search.tuning.driver import hash_arrays
from search.tuning.qp.problem import Qp

_NEARLY_EQUAL = 1e-3


def hash_instances(instances: Sequence[Qp]) -> str:
    """Return one hash of all the instances. A folder stores it, to resume only on the same data."""
    return hash_arrays(np.array(exact_hashes(instances), dtype="S"))


def exact_hashes(instances: Sequence[Qp]) -> list[str]:
    """Return a hash of each instance, which changes with any bit of P, q, A, l or u."""
    matrices = _of_matrices(_exact_matrices, instances)
    return [
        hash_arrays(*arrays, qp.q, qp.l, qp.u)
        for qp, arrays in zip(instances, matrices, strict=True)
    ]


def fingerprints(instances: Sequence[Qp]) -> list[str]:
    """Return a hash of each instance, which is the same for those that agree in single precision.

    So a copy keeps its fingerprint if it was stored as floats, or with −0 for 0.
    """
    matrices = _of_matrices(_hash_of_rounded_matrices, instances)
    return [
        hash_arrays(matrix_hash, _rounded(np.concatenate([qp.q, qp.l, qp.u])))
        for qp, matrix_hash in zip(instances, matrices, strict=True)
    ]


def are_nearly_equal(instances: Sequence[Qp]) -> bool:
    """Return whether each number of each instance is within a thousandth of that in the first."""
    first = instances[0].arrays
    for qp in instances[1:]:
        for name, array in qp.arrays.items():
            rtol = _NEARLY_EQUAL if array.dtype.kind == "f" else 0
            if array.shape != first[name].shape or not np.allclose(
                array, first[name], rtol, atol=0
            ):
                return False
    return True


def first_occurrences(
    positions: Iterable[int], hashes: Sequence[Hashable], known: Iterable[Hashable] = ()
) -> list[int]:
    """Return the positions whose hash is neither `known` nor that of an earlier one of them."""
    seen = set(known)
    first = []
    for position in positions:
        if hashes[position] not in seen:
            seen.add(hashes[position])
            first.append(position)
    return first


def _of_matrices(function: Callable[[Qp], Any], instances: Sequence[Qp]) -> Iterable[Any]:
    """Yield a slow function of each instance's P and A, calling it only when those change."""
    previous = None
    for qp in instances:
        if previous is None or qp.P is not previous.P or qp.A is not previous.A:
            value = function(qp)
        yield value
        previous = qp


def _exact_matrices(qp: Qp) -> list[Any]:
    return [array for name, array in qp.arrays.items() if name not in ("q", "l", "u")]


def _hash_of_rounded_matrices(qp: Qp) -> Any:
    arrays = []
    for matrix in (sp.triu(qp.P, format="csc"), qp.A.copy()):
        matrix.sum_duplicates()  # which sorts the entries too
        matrix.data = _rounded(matrix.data)
        matrix.eliminate_zeros()
        arrays += [matrix.data, matrix.indices.astype(np.int64), matrix.indptr.astype(np.int64)]
    return np.array([hash_arrays(*arrays)], dtype="S")


def _rounded(values: Any) -> Any:
    with np.errstate(over="ignore", under="ignore"):
        return values.astype(np.float32) + np.float32(0)  # −0 + 0 is 0
