"""Decide whether arrays with unknown names, saved beside a quadratic program, are safe to skip."""

import re
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import scipy.sparse as sp

from certifier import InputError
from search.tuning.qp.validation.roles import KNOWN_NAMES, Roles, is_absent

# Sizes, times, starts and results are often saved beside a problem. What follows a space in a
# name is ignored.
_HARMLESS_NAME = re.compile(
    r"(n|m|[xyz](_?(0|opt|star|sol|ref|init))?|t|times?(tamps?)?|steps?|iter(s|ations)?|status"
    r"|sol(ution)?|obj(_?val)?|fval|lambda)( .*)?",
    re.IGNORECASE,
)
# These arrays declare integer variables or the sense of the rows.
_STRUCTURAL_NAME = re.compile(r"intcon|integrality|[vc]type|sense", re.IGNORECASE)
# A name such as LB or aeq is probably a known name in the wrong case.
_LOWER_CASE_KNOWN_NAMES = {name.lower() for name in KNOWN_NAMES if len(name) > 1}
_DIMENSION_NAMES = ("n", "m")  # not worth a note
_MAX_NAMES_IN_MESSAGE = 6


def check_unused_arrays(
    arrays: Mapping[str, Any], roles: Roles, sizes: Collection[int]
) -> list[str]:
    """Return the names of the arrays that have no role in the problem, for a note to the user.

    Raise InputError if such an array could be part of the problem, for example because its length
    is in `sizes`, the numbers of variables and of rows. Empty arrays, and names that begin with an
    underscore, are skipped silently.
    """
    unused = {}
    for name, value in arrays.items():
        if name in roles.values() or is_absent(value) or str(name).startswith("_"):
            continue
        unused[str(name)] = value
    suspects = [name for name, value in unused.items() if _could_matter(name, value, sizes)]
    if suspects:
        listing = ", ".join(suspects[:_MAX_NAMES_IN_MESSAGE])
        raise InputError(
            f"not understood, but could be part of the problem: {listing}; use the "
            "names P, q, A, l, u or P, q, G, h, Aeq, beq, lb, ub, or begin a name with _ to skip it"
        )
    return [name for name in unused if name not in _DIMENSION_NAMES]


def _could_matter(name: str, value: Any, sizes: Collection[int]) -> bool:
    """Return whether an array's name or shape suggests that it is part of the problem."""
    if _HARMLESS_NAME.fullmatch(name):
        return False
    if sp.issparse(value) or _STRUCTURAL_NAME.fullmatch(name):
        return True
    try:
        array = np.asarray(value)
    except ValueError:  # rows of different lengths
        return False
    if array.dtype.kind not in "biuf":  # not real numbers
        return False
    if name.lower() in _LOWER_CASE_KNOWN_NAMES:
        return True
    return array.size > 1 and any(length != 1 and length in sizes for length in array.shape)
