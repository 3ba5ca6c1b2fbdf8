"""Turn a user's named arrays into checked instances of min ½xᵀPx + qᵀx + r with l ≤ Ax ≤ u."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from certifier import InputError
from search.tuning.qp.validation.arrays import Array, Matrix, NamedArrays
from search.tuning.qp.validation.csc import join_csc_parts
from search.tuning.qp.validation.limits import BYTES_PER_NUMBER, MAX_SIZE, Budget
from search.tuning.qp.validation.matrices import MatrixCache
from search.tuning.qp.validation.roles import Roles, assign_roles, has_osqp_form
from search.tuning.qp.validation.stacks import Stacks, for_instance, split_into_instances
from search.tuning.qp.validation.unused import check_unused_arrays
from search.tuning.qp.validation.vectors import LOWER, UPPER, checked_floats, row_bounds
from search.workspace.progress import say

_MATRIX_ROLES = ("G", "A")  # the inequalities and the equalities, in the order of their rows
_MAX_NAMES_IN_NOTE = 8


class CheckedInstance(NamedTuple):
    """The validated data of one quadratic program, min ½xᵀPx + qᵀx + r with l ≤ Ax ≤ u."""

    P: Matrix
    q: Array
    A: Matrix
    l: Array  # noqa: E741
    u: Array
    r: float
    name: str
    blocks: Mapping[str, int]  # the rows from G, from A and from bounds; empty for OSQP's form
    maximise: bool  # whether P, q and r are those of a negated objective


class Validator:
    """A checker for the arrays of one or many quadratic programs.

    Across calls it keeps one copy of each distinct matrix, enforces the limits on the total size,
    and gathers the notes for the user, so that `print_notes` prints each of them once.
    """

    def __init__(self) -> None:
        self.left_out: list[str] = []  # arrays and files that are no part of any instance
        self._first_with_assumed_equalities = ""  # the name of that file
        self._budget = Budget()
        self._matrices = MatrixCache(self._budget)

    def validate(
        self, arrays: Mapping[str, Any], name: str, suffix: str | None = None
    ) -> list[CheckedInstance]:
        """Return the instance, or the stack of instances, that the named arrays describe.

        `name` begins the instances' names and every error message. `suffix` is that of the file
        which held the arrays, or None if they come from Python.
        """
        try:
            return self._validate(dict(arrays), name, suffix)
        except InputError as error:
            raise InputError(f"{name}: {error}" if name else str(error)) from None

    def register(self, P: Matrix, A: Matrix) -> tuple[Matrix, Matrix]:
        """Count an already checked instance in the limits, and return shared copies of P and A."""
        shared = self._matrices.share(P, A)
        self._budget.add_instances(1)
        return shared

    def print_notes(self) -> None:
        """Tell the user which arrays were left out, and where Ax = b was assumed."""
        names = list(dict.fromkeys(self.left_out))
        if names:
            listing = ", ".join(names[:_MAX_NAMES_IN_NOTE])
            if len(names) > _MAX_NAMES_IN_NOTE:
                listing += f" and {len(names) - _MAX_NAMES_IN_NOTE:,} more"
            say(f"note: left out as no part of a quadratic program: {listing}")
        if self._first_with_assumed_equalities:
            say(
                f"note: {self._first_with_assumed_equalities}: "
                "A and b are read as Ax = b; Ax ≤ b is named G and h"
            )

    def _validate(
        self, arrays: NamedArrays, name: str, suffix: str | None
    ) -> list[CheckedInstance]:
        by_rows = _pop_flag(arrays, "by_rows")
        maximise = _pop_flag(arrays, "maximise")
        join_csc_parts(arrays)
        roles = assign_roles(arrays, may_be_from_matlab=suffix not in (None, ".npz"))
        if suffix and _assumes_equalities(arrays, roles):
            self._first_with_assumed_equalities = self._first_with_assumed_equalities or name

        stacks = split_into_instances(arrays, roles, by_rows)
        count = max(len(stack) for stack in stacks.values())
        variables = stacks["q"].shape[1]
        blocks = _row_blocks(stacks, variables)
        self.left_out += check_unused_arrays(arrays, roles, sizes={variables, *blocks.values()})
        rows = _checked_row_count(blocks)

        self._budget.add_instances(count)
        bound_vectors = LOWER.stack_length(stacks) + UPPER.stack_length(stacks)
        numbers = len(stacks["q"]) * variables + bound_vectors * rows
        self._budget.add_bytes(BYTES_PER_NUMBER * numbers)

        q = checked_floats(stacks["q"], roles["q"])
        r = _cost_constants(stacks, roles)
        lower = row_bounds(stacks, roles, blocks, LOWER)
        upper = row_bounds(stacks, roles, blocks, UPPER)
        P = self._cost_matrices(stacks, roles, variables)
        A = self._constraint_matrices(stacks, roles, variables, has_bounds="bounds" in blocks)
        if has_osqp_form(roles):
            blocks = {}
        return [
            CheckedInstance(
                P=for_instance(P, index),
                q=for_instance(q, index),
                A=for_instance(A, index),
                l=for_instance(lower, index),
                u=for_instance(upper, index),
                r=for_instance(r, index),
                name=_instance_name(name, index, count),
                blocks=blocks,
                maximise=bool(maximise),
            )
            for index in range(count)
        ]

    def _cost_matrices(self, stacks: Stacks, roles: Roles, variables: int) -> list[Matrix]:
        """Return the P of each instance, or a single P if all have the same."""
        matrices = [self._matrices.cost_matrix(P, roles["P"]) for P in stacks.get("P", [])]
        if not matrices:  # a linear program
            return [self._matrices.cost_matrix(sp.csc_matrix((variables, variables)), "P")]
        return matrices

    def _constraint_matrices(
        self, stacks: Stacks, roles: Roles, variables: int, has_bounds: bool
    ) -> list[Matrix]:
        """Return the whole constraint matrix of each instance, or a single one for all."""
        given = {roles[role]: stacks[role] for role in _MATRIX_ROLES if role in stacks}
        if not given:  # there are only bounds on x
            given = {"A": [sp.csc_matrix((0, variables))]}
        matrices = []
        for index in range(max(len(stack) for stack in given.values())):
            parts = {name: for_instance(stack, index) for name, stack in given.items()}
            matrices.append(self._matrices.constraint_matrix(parts, has_bounds))
        return matrices


def _pop_flag(arrays: NamedArrays, name: str) -> bool | None:
    """Remove the array `name`, which must hold one 0 or 1, and return its value if it is there."""
    value = arrays.pop(name, None)
    if value is None:
        return None
    entries = np.ravel(value).tolist()
    if entries not in ([0], [1]):
        raise InputError(f"{name} must be 1 or 0")
    return entries == [1]


def _assumes_equalities(arrays: NamedArrays, roles: Roles) -> bool:
    """Return whether A and b are read as Ax = b with no inequality matrix to confirm that."""
    return roles.get("b") == "b" and "G" not in arrays and "Aineq" not in arrays


def _row_blocks(stacks: Stacks, variables: int) -> dict[str, int]:
    """Count the rows that come from the inequalities G, the equalities A and the bounds on x."""
    blocks = {}
    for role in _MATRIX_ROLES:
        if role in stacks:
            first_matrix = stacks[role][0]
            blocks[role] = first_matrix.shape[0]
    if "lb" in stacks or "ub" in stacks:
        blocks["bounds"] = variables
    return blocks


def _checked_row_count(blocks: Mapping[str, int]) -> int:
    if not blocks:
        raise InputError("there are no constraints, so one linear solve gives the answer")
    rows = sum(blocks.values())
    if rows > MAX_SIZE:
        raise InputError(f"{rows:,} rows are past the limits of {MAX_SIZE:,} variables or rows")
    return rows


def _cost_constants(stacks: Stacks, roles: Roles) -> list[float]:
    """Return the cost's constant r for each instance, or a single r for all."""
    if "r" not in stacks:
        return [0.0]
    return checked_floats(stacks["r"], roles["r"]).ravel().tolist()


def _instance_name(source_name: str, index: int, count: int) -> str:
    if not source_name:
        return f"instance {index}"
    if count > 1:
        return f"{source_name}[{index}]"
    return source_name
