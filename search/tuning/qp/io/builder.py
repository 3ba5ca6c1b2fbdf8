"""From named arrays to checked instances, which share the matrices that they have in common."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from certifier import InputError
from search.tuning.qp.io.names import left_out, roles_of
from search.tuning.qp.io.stacks import unstacked
from search.tuning.qp.problem import (
    MAX_INSTANCES,
    MAX_NONZEROS,
    MAX_SIZE,
    NO_BOUND,
    Array,
    Matrix,
    Maximised,
    Qp,
    check_bytes,
)
from search.workspace.progress import say

_LARGEST = 1e30  # OSQP's infinity
_ROWS = {"G": ("h_l", "h"), "A": ("b", "b"), "bounds": ("lb", "ub")}


class QpBuilder:
    """Collects the instances of one call. What was left out is said once, by `finish`."""

    def __init__(self) -> None:
        self.instances: list[Qp] = []
        self.left_out: list[str] = []
        self._assumed_in = ""
        self._bytes = 0
        self._shared: dict[bytes, Matrix] = {}
        self._latest: dict[str, tuple[Sequence[Any], bytes, Matrix]] = {}

    def add(self, arrays: Mapping[str, Any], name: str, suffix: str | None = None) -> None:
        """One instance or a stack. `suffix` is that of the file which held the arrays."""
        try:
            self._add(dict(arrays), name, suffix)
        except InputError as error:
            raise InputError(f"{name}: {error}" if name else str(error)) from None

    def add_program(self, qp: Qp, name: str) -> None:
        P, A = self._matrix("whole P", [qp.P]), self._matrix("whole A", [qp.A])
        self._make_room(1, 0)
        self.instances.append(replace(qp, P=P, A=A, name=qp.name or name))

    def finish(self) -> list[Qp]:
        if names := list(dict.fromkeys(self.left_out)):
            more = f" and {len(names) - 8:,} more" if len(names) > 8 else ""
            say(f"note: left out as no part of a quadratic program: {', '.join(names[:8])}{more}")
        if self._assumed_in:
            say(f"note: {self._assumed_in}: A and b are read as Ax = b; Ax ≤ b is named G and h")
        return self.instances

    def _add(self, arrays: dict[str, Any], name: str, suffix: str | None) -> None:
        by_rows, maximise = (_flag(arrays.pop(key, None), key) for key in ("by_rows", "maximise"))
        _join_csc_parts(arrays)
        roles = roles_of(arrays, may_be_matlabs=suffix not in (None, ".npz"))
        if suffix and roles.get("b") == "b" and not arrays.keys() & {"G", "Aineq"}:
            self._assumed_in = self._assumed_in or name
        values = unstacked(arrays, roles, by_rows)
        n, count = values["q"].shape[1], max(map(len, values.values()))
        blocks = {key: values[key][0].shape[0] for key in "GA" if key in values}
        if values.keys() & {"lb", "ub"}:
            blocks["bounds"] = n
        others = {key: value for key, value in arrays.items() if key not in roles.values()}
        self.left_out += left_out(others, {n, *blocks.values()})
        if not blocks:
            raise InputError("there are no constraints, so one linear solve gives the answer")
        if (rows := sum(blocks.values())) > MAX_SIZE:
            raise InputError(f"{rows:,} rows are past the limits of {MAX_SIZE:,} variables or rows")

        lengths = {role: len(value) for role, value in values.items()}
        sides = [max(lengths.get(pair[side], 1) for pair in _ROWS.values()) for side in (0, 1)]
        self._make_room(count, 8 * (lengths["q"] * n + sum(sides) * rows))
        q, r = (_numbers(values.get(role, [[0]]), roles.get(role, role)) for role in "qr")
        low, high = (_bounds(values, roles, blocks, side, sides[side]) for side in (0, 1))
        Ps = [self._matrix("P", [P], [roles["P"]]) for P in values.get("P", [])]
        Ps = Ps or [self._matrix("P", [sp.csc_matrix((n, n))])]
        keys = [key for key in "GA" if key in values]
        As = [
            self._matrix(
                "A and bounds" if "bounds" in blocks else "A",
                [_at(values[key], i) for key in keys] or [sp.csc_matrix((0, n))],
                [roles[key] for key in keys],
            )
            for i in range(max((lengths[key] for key in keys), default=1))
        ]
        if "h_l" in roles or roles.get("h") in ("u", "ubA"):  # OSQP's form has no blocks
            blocks = {}
        kind, rs = Maximised if maximise else Qp, r[:, 0].tolist()
        for i in range(count):
            label = (f"{name}[{i}]" if count > 1 else name) if name else f"instance {i}"
            cost, bounds = (_at(Ps, i), _at(q, i)), (_at(low, i), _at(high, i))
            self.instances.append(kind(*cost, _at(As, i), *bounds, _at(rs, i), label, blocks))

    def _make_room(self, instances: int, size: int) -> None:
        if len(self.instances) + instances > MAX_INSTANCES:
            raise InputError(f"beyond the limit of {MAX_INSTANCES:,} instances")
        self._bytes += size
        check_bytes(self._bytes)

    def _matrix(self, kind: str, parts: Sequence[Any], names: Sequence[str] = ()) -> Matrix:
        """P, or A from its parts. Most are the same as the one before, and are not made again."""
        before, mark, matrix = self._latest.get(kind, ([], b"", None))
        if [*map(id, before)] == [*map(id, parts)]:
            return matrix
        if (new_mark := _digest(parts)) != mark:
            matrix = _assembled(kind, parts, names)
            if (key := _digest([matrix])) not in self._shared:
                self._make_room(0, 12 * matrix.nnz)
            matrix = self._shared.setdefault(key, matrix)
        self._latest[kind] = parts, new_mark, matrix
        return matrix


def _at(values: Any, index: int) -> Any:
    return values[index if len(values) > 1 else 0]


def _flag(value: Any, name: str) -> bool | None:
    if value is not None and np.ravel(value).tolist() not in ([0], [1]):
        raise InputError(f"{name} must be 1 or 0")
    return None if value is None else bool(np.ravel(value)[0])


def _digest(matrices: Sequence[Any]) -> bytes:
    digest = hashlib.sha256()
    for M in matrices:
        M = M.tocsc() if sp.issparse(M) else M
        digest.update(repr((M.shape, M.dtype.str)).encode())
        for array in (M.data, M.indices, M.indptr) if sp.issparse(M) else (M,):
            digest.update(array.tobytes())
    return digest.digest()


def _join_csc_parts(arrays: dict[str, Any]) -> None:
    """P_data, P_indices and P_indptr become P, and A likewise. The data may be stacked."""
    for key in "PA":
        parts = [f"{key}_{part}" for part in ("data", "indices", "indptr")]
        if key in arrays or not all(part in arrays for part in parts):
            continue
        data, indices, indptr = (np.asarray(arrays.pop(part)) for part in parts)
        try:
            rows = len(indptr) - 1 if key == "P" else np.shape(arrays["l"])[-1]
            pattern = indices.astype(np.int32), indptr.astype(np.int32)
            shape = rows, len(indptr) - 1
            arrays[key] = [sp.csc_matrix((row, *pattern), shape) for row in np.atleast_2d(data)]
            arrays[key][0].copy().check_format(full_check=True)
        except (KeyError, IndexError, TypeError, ValueError):
            raise InputError(f"{', '.join(parts)} and l do not describe a CSC matrix") from None
        for name in [name for name in arrays if str(name).startswith(f"{key}_pattern_")]:
            del arrays[name]


def _numbers(stack: Any, name: str, is_bound: bool = False) -> Array:
    """As doubles, with a row for each instance. A stack that is so already is not copied."""
    array = np.array(stack, np.float64, order="C", copy=len(stack) == 1 or None)
    size = np.maximum(array.max(axis=1, initial=0), -array.min(axis=1, initial=0))
    is_bad = np.isnan(size) if is_bound else ~(size < _LARGEST)
    if is_bad.any():
        first = is_bad.argmax()
        what = (
            "a NaN" if np.isnan(size[first]) else f"an infinite number, or one beyond {_LARGEST:g}"
        )
        raise InputError(
            f"{name} holds {what}" + (f" in instance {first}" if len(array) > 1 else "")
        )
    return array


def _bounds(
    values: Mapping[str, Any],
    names: Mapping[str, str],
    blocks: Mapping[str, int],
    side: int,
    count: int,
) -> Array:
    """The lower (side 0) or the upper bounds of all rows."""
    parts = []
    for block, rows in blocks.items():
        if (role := _ROWS[block][side]) in values:
            parts.append(_numbers(values[role], names[role], is_bound=True))
        else:
            parts.append(np.full((1, rows), np.inf if side else -np.inf))
    bounds = parts[0]
    if len(parts) > 1:
        bounds = np.hstack([np.broadcast_to(part, (count, part.shape[1])) for part in parts])
    is_huge = ((bounds >= NO_BOUND) | (bounds <= -NO_BOUND)) & np.isfinite(bounds)
    if is_huge.any():
        bounds = bounds.copy()
        bounds[is_huge] *= np.inf
    return np.ascontiguousarray(bounds)


def _assembled(kind: str, parts: Sequence[Any], names: Sequence[str]) -> Matrix:
    if kind.startswith("whole"):
        return parts[0]
    count = sum(part.nnz if sp.issparse(part) else np.count_nonzero(part) for part in parts)
    if count > MAX_NONZEROS:
        raise InputError(f"{count:,} non-zeros are past the limits of {MAX_NONZEROS:,} a matrix")
    dense = (part if sp.issparse(part) else part.astype(np.float64) for part in parts)
    matrices = [sp.csc_matrix(part, dtype=np.float64, copy=True) for part in dense]
    for matrix, name in zip(matrices, names, strict=False):
        _numbers([matrix.data], name)
        matrix.sum_duplicates()
    if kind == "P":
        return _symmetric(matrices[0])
    if kind == "A and bounds":
        matrices.append(sp.identity(parts[0].shape[1], format="csc"))
    return sp.vstack(matrices, format="csc")


def _symmetric(P: Matrix) -> Matrix:
    """The whole of P, from the whole or from the upper triangle, which is all that OSQP reads."""
    upper, above, below = sp.triu(P), sp.triu(P, 1), sp.tril(P, -1)
    if below.data.any() and not above.data.any():
        raise InputError("P is lower triangular; give the whole of it, or its upper triangle")
    if below.data.any() and abs(above - below.T).max() > 1e-6 * abs(P).max():
        raise InputError("P is not symmetric; give (P + Pᵀ)/2, or its upper triangle")
    # A sum of the two triangles would lose the stored zeros.
    places = np.r_[upper.row, above.col], np.r_[upper.col, above.row]
    return sp.csc_matrix((np.r_[upper.data, above.data], places), P.shape)
