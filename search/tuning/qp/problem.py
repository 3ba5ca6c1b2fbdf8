"""A quadratic program in OSQP's form, and the limits on them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from certifier import InputError

Array = NDArray[np.float64]
Matrix = Any  # a scipy.sparse.csc_matrix

MAX_SIZE = 200_000  # variables, and rows
MAX_NONZEROS = 5_000_000  # in P, and in A
MAX_INSTANCES = 100_000
MAX_BYTES = 2_000_000_000  # of a file unpacked, and of all instances together
NO_BOUND = 1e20 * (1 - 1e-6)  # the margin is for ±1e20 in single precision, or less an offset


@dataclass(frozen=True, eq=False)
class Qp:
    """Minimise ½xᵀPx + qᵀx + r subject to l ≤ Ax ≤ u. Build one with `Qp.of`.

    Parameters
    ----------
    P, q, A, l, u, r : matrices and vectors
        The data. P is whole and symmetric, and a missing bound is infinite.
        Zeros that were stored in a sparse P or A stay stored.
    name : str
        Of the instance, for messages.
    blocks : dict
        How many rows came from G, A and the bounds of qpbenchmark's form; empty for OSQP's form.
    """

    P: Matrix
    q: Array
    A: Matrix
    l: Array  # noqa: E741
    u: Array
    r: float = 0.0
    name: str = ""
    blocks: Mapping[str, int] = field(default_factory=dict)

    @classmethod
    def of(cls, arrays: Mapping[str, Any], name: str = "") -> "Qp":
        """From P, q, A, l, u as in OSQP, or from the arrays of qpbenchmark, quadprog or PIQP."""
        from search.tuning.qp.io.builder import QpBuilder

        intake = QpBuilder()
        intake.add(arrays, name)
        return only_instance(intake.finish(), name)

    def __repr__(self) -> str:
        return f"<Qp {self.name!r}: {self.A.shape[1]:,} variables, {self.A.shape[0]:,} rows>"

    def value(self, x: Array) -> float:
        return float(x @ (self.P @ x) / 2 + self.q @ x + self.r)

    def empty_row(self) -> str:
        """Names the first row whose own bounds no number meets, if there is one."""
        is_empty = (self.l > self.u) | (self.l == np.inf) | (self.u == -np.inf)
        if not is_empty.any():
            return ""
        i = is_empty.argmax()
        return f"infeasible: row {i} (from 0) must lie between {self.l[i]:g} and {self.u[i]:g}"

    def scaled_rows(self, scale: Array) -> Matrix:
        A = self.A.copy()
        A.data *= scale[A.indices]
        return A

    def shares_matrices_with(self, other: "Qp") -> bool:
        pairs = (self.P, other.P), (self.A, other.A)
        return all(a is b or not (a != b).nnz for a, b in pairs)

    @property
    def arrays(self) -> dict[str, Any]:
        """As plain arrays, with A and the upper triangle of P in the CSC layout, less zeros."""
        matrices = {"P": sp.triu(self.P, format="csc"), "A": self.A.copy()}
        for matrix in matrices.values():
            matrix.eliminate_zeros()
        parts = ("data", "indices", "indptr")
        flat = {f"{key}_{part}": getattr(M, part) for key, M in matrices.items() for part in parts}
        return {**flat, "q": self.q, "l": self.l, "u": self.u}


class Maximised(Qp):
    """The user's problem maximises, so these data are those of its negated cost."""

    def value(self, x: Array) -> float:
        return -super().value(x)


def only_instance(instances: Sequence[Qp], name: str) -> Qp:
    cause = instances[0].empty_row()
    if len(instances) > 1:
        cause = f"holds {len(instances):,} instances; use read_qps, or give it to tune_qp as it is"
    if cause:
        raise InputError(f"{name}: {cause}" if name else cause)
    return replace(instances[0], name=name)


def check_bytes(size: float) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"larger than the limit of {MAX_BYTES:,} bytes; give fewer instances, or sparse P and A"
        )
