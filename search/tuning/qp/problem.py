"""The class `Qp`: a quadratic program in OSQP's form, min ½xᵀPx + qᵀx + r with l ≤ Ax ≤ u."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from certifier import InputError
from search.tuning.qp.validation.arrays import CSC_PARTS, Array, Matrix
from search.tuning.qp.validation.validator import CheckedInstance, Validator


@dataclass(frozen=True, eq=False)
class Qp:
    """A quadratic program: minimise ½xᵀPx + qᵀx + r subject to l ≤ Ax ≤ u.

    Build one with `Qp.of`, which checks the data.

    Parameters
    ----------
    P, A : sparse matrices
        P is symmetric, with both triangles stored. Zeros that were stored in a sparse P or A stay
        stored.
    q : vector
        The linear term of the cost.
    l, u : vectors
        The lower and upper bounds of the rows. A missing bound is infinite.
    r : float
        The constant term of the cost.
    name : str
        The name by which messages refer to the instance.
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
        """Build a `Qp` from named arrays: OSQP's P, q, A, l, u, or those of another solver.

        The names that qpbenchmark, quadprog and PIQP use are understood too.
        """
        validator = Validator()
        instances = [build_qp(checked) for checked in validator.validate(arrays, name)]
        validator.print_notes()
        return only_instance(instances, name)

    def __repr__(self) -> str:
        rows, variables = self.A.shape
        return f"<Qp {self.name!r}: {variables:,} variables, {rows:,} rows>"

    def value(self, x: Array) -> float:
        return float(x @ (self.P @ x) / 2 + self.q @ x + self.r)

    def empty_row(self) -> str:
        """Describe the first row whose bounds no number meets, or return "" if there is none."""
        empty_row = find_empty_row(self)
        if empty_row is None:
            return ""
        return f"infeasible: {empty_row}"

    def scaled_rows(self, scale: Array) -> Matrix:
        # diag(scale) A, with the sparsity pattern of A.
        A = self.A.copy()
        A.data *= scale[A.indices]
        return A

    def shares_matrices_with(self, other: "Qp") -> bool:
        return _are_equal(self.P, other.P) and _are_equal(self.A, other.A)

    @property
    def arrays(self) -> dict[str, Any]:
        """The data as plain arrays: q, l, u, and the CSC arrays of A and of P's upper triangle.

        Stored zeros are left out.
        """
        matrices = {"P": sp.triu(self.P, format="csc"), "A": self.A.copy()}
        arrays = {}
        for name, matrix in matrices.items():
            matrix.eliminate_zeros()
            for part in CSC_PARTS:
                arrays[f"{name}_{part}"] = getattr(matrix, part)
        return {**arrays, "q": self.q, "l": self.l, "u": self.u}


class Maximised(Qp):
    """A maximisation problem, stored as the `Qp` that minimises its negated objective.

    `value` returns the objective with the user's sign.
    """

    def value(self, x: Array) -> float:
        return -super().value(x)


@dataclass(frozen=True)
class EmptyRow:
    """A constraint row whose bounds no finite number meets, as when lower > upper."""

    index: int
    lower: float
    upper: float

    def __str__(self) -> str:
        return f"row {self.index} (from 0) must lie between {self.lower:g} and {self.upper:g}"


class EmptyRowError(InputError):
    """The error for a single quadratic program, `qp`, that has an `EmptyRow`."""

    qp: Qp


def find_empty_row(qp: Qp) -> EmptyRow | None:
    """Return the first row of l ≤ Ax ≤ u that has l > u, l = ∞ or u = −∞, if there is one."""
    is_empty = (qp.l > qp.u) | (qp.l == np.inf) | (qp.u == -np.inf)
    if not is_empty.any():
        return None
    index = int(is_empty.argmax())
    return EmptyRow(index, lower=float(qp.l[index]), upper=float(qp.u[index]))


def build_qp(checked: CheckedInstance) -> Qp:
    """Wrap validated arrays in a `Qp`, without copying them."""
    qp_class = Maximised if checked.maximise else Qp
    return qp_class(
        P=checked.P,
        q=checked.q,
        A=checked.A,
        l=checked.l,
        u=checked.u,
        r=checked.r,
        name=checked.name,
        blocks=checked.blocks,
    )


def only_instance(instances: Sequence[Qp], name: str) -> Qp:
    """Return the one quadratic program in `instances`, renamed to `name`.

    Raise InputError if there are several, or if no number meets the bounds of some row.
    """
    prefix = f"{name}: " if name else ""
    if len(instances) > 1:
        raise InputError(
            f"{prefix}holds {len(instances):,} instances; "
            "use read_qps, or give it to tune_qp as it is"
        )
    qp = instances[0]
    if find_empty_row(qp) is not None:
        error = EmptyRowError(prefix + qp.empty_row())
        error.qp = qp
        raise error
    return replace(qp, name=name)


def _are_equal(first: Matrix, second: Matrix) -> bool:
    return first is second or (first != second).nnz == 0
