"""Which array is which, under the names that the usual solvers give them.

The roles are those of ½xᵀPx + qᵀx + r with h_l ≤ Gx ≤ h, Ax = b and lb ≤ x ≤ ub.
"""

import re
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import scipy.sparse as sp

from certifier import InputError

NAMES = {
    "P": ("P", "H"),
    "q": ("q", "f", "c", "g"),
    "r": ("r",),
    "G": ("G", "Aineq"),
    "h_l": ("h_l", "l", "lbA"),
    "h": ("h", "h_u", "bineq", "u", "ubA"),
    "A": ("Aeq", "A"),
    "b": ("beq", "b"),
    "lb": ("lb", "x_l", "x_lb"),
    "ub": ("ub", "x_u", "x_ub"),
}
KNOWN = {name for names in NAMES.values() for name in names}
_RANGES = {"l", "u", "lbA", "ubA"}  # with these, A is not the matrix of the equalities
# Sizes, times, starts and results, which are often saved beside a problem.
_REMARK = re.compile(
    r"(n|m|[xyz](_?(0|opt|star|sol|ref|init))?|t|times?(tamps?)?|steps?|iter(s|ations)?|status"
    r"|sol(ution)?|obj(_?val)?|fval|lambda)( .*)?",
    re.IGNORECASE,
)
_INTEGERS = re.compile(r"intcon|integrality|[vc]type|sense", re.IGNORECASE)


def is_absent(value: Any) -> bool:
    return value is None or 0 in getattr(value, "shape", ()) or (type(value) is list and not value)


def roles_of(arrays: Mapping[str, Any], may_be_matlabs: bool) -> dict[str, str]:
    """For each role, the name of the array that has it."""
    P, q = (next((name for name in NAMES[role] if name in arrays), "") for role in "Pq")
    if not (P and q):
        found = ", ".join(map(str, list(arrays)[:12])) or "nothing"
        raise InputError(
            f"P and q are needed, or quadprog's H and f, with P empty for an LP (found: {found})"
        )
    given = {name for name in KNOWN if not is_absent(arrays.get(name))}
    if q not in given:
        raise InputError(f"{q} is empty; give zeros if the cost has no linear term")
    names = {**NAMES, "P": (P,), "q": (q,)}
    if given & _RANGES:
        if mixed := sorted(given & {"G", "h", "b"}):
            raise InputError(f"l and u cannot be mixed with {', '.join(mixed)}; keep one form")
        names |= {"G": ("A", "Aineq"), "A": ("Aeq",)}
    elif {"A", "b"} <= given and _is_inequality(arrays.keys(), given, P + q, may_be_matlabs):
        names |= {"G": ("A", *NAMES["G"]), "h": ("b", *NAMES["h"]), "A": ("Aeq",), "b": ("beq",)}
    roles = {}
    for role, candidates in names.items():
        present = [name for name in candidates if name in given]
        if len(present) > 1:
            raise InputError(f"{present[0]} and {present[1]} mean the same; keep one of them")
        if present:
            roles[role] = present[0]
    for matrix, sides in (("G", ("h", "h_l")), ("A", ("b",))):
        bounds = [roles[side] for side in sides if side in roles]
        if bounds and matrix not in roles:
            raise InputError(f"there are bounds {bounds[0]}, but no matrix for them")
        if matrix in roles and not bounds:
            wanted = {"A": "b, l or u", "G": "h"}.get(roles[matrix], "b" + roles[matrix][1:])
            raise InputError(f"there is {roles[matrix]} but no {wanted}")
    return roles


def _is_inequality(keys: Collection[str], given: set[str], cost: str, may_be_matlabs: bool) -> bool:
    """A and b are Ax ≤ b to quadprog, and Ax = b to qpbenchmark and PIQP."""
    if "Aeq" in given or "G" in keys or "Aineq" in keys:
        return "Aeq" in given
    if cost == "Hf" or "Aeq" in keys:
        return True
    if cost == "Pc" or (
        cost == "Pq" and given & {*NAMES["lb"], *NAMES["ub"]} and not may_be_matlabs
    ):
        return False
    raise InputError(
        "is it Ax ≤ b or Ax = b? Name A and b G and h for the first, or Aeq and beq for the second"
    )


def left_out(others: Mapping[str, Any], sizes: Collection[int]) -> list[str]:
    """The names of arrays that have no role. Refuses those that could be part of the problem."""
    meant = {
        str(name): value
        for name, value in others.items()
        if not (is_absent(value) or str(name).startswith("_"))
    }
    suspects = [name for name, value in meant.items() if _could_matter(name, value, sizes)]
    if suspects:
        raise InputError(
            f"not understood, but could be part of the problem: {', '.join(suspects[:6])}; use the "
            "names P, q, A, l, u or P, q, G, h, Aeq, beq, lb, ub, or begin a name with _ to skip it"
        )
    return [name for name in meant if name not in ("n", "m")]


def _could_matter(name: str, value: Any, sizes: Collection[int]) -> bool:
    if _REMARK.fullmatch(name):
        return False
    if sp.issparse(value) or _INTEGERS.fullmatch(name):
        return True
    try:
        array = np.asarray(value)
    except ValueError:  # rows of different lengths
        return False
    lengths = set(array.shape) - {1} if array.size > 1 else set()
    is_bound_like = name.lower() in {known.lower() for known in KNOWN if len(known) > 1}
    return array.dtype.kind in "biuf" and (is_bound_like or not lengths.isdisjoint(sizes))
