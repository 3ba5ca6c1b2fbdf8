"""Check the numbers in a quadratic program's vectors, and assemble the bounds l and u."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from certifier import InputError
from search.tuning.qp.validation.arrays import Array
from search.tuning.qp.validation.roles import Roles
from search.tuning.qp.validation.stacks import Stacks

_OSQP_INFINITY = 1e30
# A bound of this size is no bound. The margin allows for a ±1e20 that was rounded to single
# precision, or from which an offset was subtracted.
_NO_BOUND = 1e20 * (1 - 1e-6)


class Side(NamedTuple):
    """The lower or the upper side of the constraints l ≤ Ax ≤ u."""

    role_of_block: Mapping[str, str]  # for each block of rows, the vector that bounds it
    no_bound: float

    def stack_length(self, stacks: Stacks) -> int:
        """Return how many bound vectors this side needs: one for each instance, or one for all."""
        roles = self.role_of_block.values()
        return max(len(stacks[role]) if role in stacks else 1 for role in roles)


LOWER = Side({"G": "h_l", "A": "b", "bounds": "lb"}, no_bound=-np.inf)
UPPER = Side({"G": "h", "A": "b", "bounds": "ub"}, no_bound=np.inf)


def checked_floats(stack: Any, name: str, allow_infinite: bool = False) -> Array:
    """Return a stack of vectors as an array of doubles with a row for each instance.

    Raise InputError on a NaN and, unless `allow_infinite`, on a number that is infinite to OSQP.
    A stack of several vectors that already has this form is not copied.
    """
    if len(stack) == 1:
        array = np.array(stack, np.float64, order="C")
    else:
        array = np.asarray(stack, np.float64, order="C")
    # The largest magnitude in each row, without the temporary copy that abs(array) would make.
    largest = np.maximum(array.max(axis=1, initial=0), -array.min(axis=1, initial=0))
    is_bad = np.isnan(largest)
    if not allow_infinite:
        is_bad |= largest >= _OSQP_INFINITY
    if not is_bad.any():
        return array

    first_bad = is_bad.argmax()
    if np.isnan(largest[first_bad]):
        message = f"{name} holds a NaN"
    else:
        message = f"{name} holds an infinite number, or one beyond {_OSQP_INFINITY:g}"
    if len(array) > 1:
        message += f" in instance {first_bad}"
    raise InputError(message)


def row_bounds(stacks: Stacks, roles: Roles, blocks: Mapping[str, int], side: Side) -> Array:
    """Return l or u of the constraints l ≤ Ax ≤ u, as a row for each instance or one row for all.

    `blocks` has the number of rows in each block of A, in order. A bound that is missing, or is
    ±1e20 or beyond, becomes infinite.
    """
    parts = []
    for block, rows in blocks.items():
        role = side.role_of_block[block]
        if role in stacks:
            parts.append(checked_floats(stacks[role], roles[role], allow_infinite=True))
        else:
            parts.append(np.full((1, rows), side.no_bound))
    if len(parts) == 1:
        bounds = parts[0]
    else:
        count = side.stack_length(stacks)
        bounds = np.hstack([np.broadcast_to(part, (count, part.shape[1])) for part in parts])

    is_huge = ((bounds >= _NO_BOUND) | (bounds <= -_NO_BOUND)) & np.isfinite(bounds)
    if is_huge.any():
        bounds = bounds.copy()  # it may still be the user's own array
        bounds[is_huge] *= np.inf
    return np.ascontiguousarray(bounds)
