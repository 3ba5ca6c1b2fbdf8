"""Work out which of a user's arrays is which, from the names that the usual QP solvers give them.

The role of an array is its symbol in

    minimise ½xᵀPx + qᵀx + r    subject to  h_l ≤ Gx ≤ h,  Ax = b,  lb ≤ x ≤ ub

For example, quadprog's H has the role P, and OSQP's A, l and u have the roles G, h_l and h.
"""

from collections.abc import Mapping
from typing import Any

from certifier import InputError

Roles = Mapping[str, str]  # for each role that is present, the name of the user's array

_NAMES_OF_ROLE = {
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
KNOWN_NAMES = {name for names in _NAMES_OF_ROLE.values() for name in names}

# With one of these bounds, the array named A is the matrix of l ≤ Ax ≤ u.
_RANGE_BOUNDS = {"l", "u", "lbA", "ubA"}
_NAMES_IF_A_HAS_RANGES = {"G": ("A", "Aineq"), "A": ("Aeq",)}
_NAMES_IF_A_HAS_INEQUALITIES = {
    "G": ("A", *_NAMES_OF_ROLE["G"]),
    "h": ("b", *_NAMES_OF_ROLE["h"]),
    "A": ("Aeq",),
    "b": ("beq",),
}
_VARIABLE_BOUNDS = {*_NAMES_OF_ROLE["lb"], *_NAMES_OF_ROLE["ub"]}
_BOUND_ROLES_OF_MATRIX = {"G": ("h", "h_l"), "A": ("b",)}
# What the message asks for when a matrix of this name has no bounds.
_BOUNDS_TO_ASK_FOR = {"A": "b, l or u", "G": "h", "Aeq": "beq", "Aineq": "bineq"}
_MAX_NAMES_IN_MESSAGE = 12


def is_absent(value: Any) -> bool:
    """Return whether a value stands for "no array": None, an empty array or an empty list."""
    return value is None or 0 in getattr(value, "shape", ()) or (type(value) is list and not value)


def assign_roles(arrays: Mapping[str, Any], may_be_from_matlab: bool) -> Roles:
    """Return the name of the array that has each role, such as {"P": "H", "q": "f", ...}.

    Raise InputError if an array is missing, is given under two names, or is ambiguous.
    """
    P_name, q_name = _cost_names(arrays)
    given = {name for name in KNOWN_NAMES if not is_absent(arrays.get(name))}
    if q_name not in given:
        raise InputError(f"{q_name} is empty; give zeros if the cost has no linear term")

    names_of_role = {**_NAMES_OF_ROLE, "P": (P_name,), "q": (q_name,)}
    if given & _RANGE_BOUNDS:
        mixed = sorted(given & {"G", "h", "b"})
        if mixed:
            raise InputError(f"l and u cannot be mixed with {', '.join(mixed)}; keep one form")
        names_of_role |= _NAMES_IF_A_HAS_RANGES
    elif {"A", "b"} <= given and _are_A_and_b_inequalities(arrays, given, may_be_from_matlab):
        names_of_role |= _NAMES_IF_A_HAS_INEQUALITIES

    roles = {}
    for role, names in names_of_role.items():
        present = [name for name in names if name in given]
        if len(present) > 1:
            raise InputError(f"{present[0]} and {present[1]} mean the same; keep one of them")
        if present:
            roles[role] = present[0]
    _check_matrices_match_bounds(roles)
    return roles


def has_osqp_form(roles: Roles) -> bool:
    """Return whether the user wrote the constraints as ranges l ≤ Ax ≤ u, as OSQP does."""
    return "h_l" in roles or roles.get("h") in ("u", "ubA")


def _cost_names(arrays: Mapping[str, Any]) -> tuple[str, str]:
    """Return the user's names for P and q. Both arrays must be there, even if empty."""
    P_names = [name for name in _NAMES_OF_ROLE["P"] if name in arrays]
    q_names = [name for name in _NAMES_OF_ROLE["q"] if name in arrays]
    if not P_names or not q_names:
        names = [str(name) for name in arrays]
        found = ", ".join(names[:_MAX_NAMES_IN_MESSAGE]) or "nothing"
        raise InputError(
            f"P and q are needed, or quadprog's H and f, with P empty for an LP (found: {found})"
        )
    return P_names[0], q_names[0]


def _are_A_and_b_inequalities(
    arrays: Mapping[str, Any], given: set[str], may_be_from_matlab: bool
) -> bool:
    """Return whether A and b mean Ax ≤ b, as in quadprog, or Ax = b, as in qpbenchmark and PIQP.

    The names of the other arrays decide; `given` has those that are not empty. Raise InputError if
    they leave the question open.
    """
    if "Aeq" in given:
        return True
    if "G" in arrays or "Aineq" in arrays:
        return False
    cost_names = _cost_names(arrays)
    if cost_names == ("H", "f") or "Aeq" in arrays:  # quadprog
        return True
    if cost_names == ("P", "c"):  # PIQP
        return False
    if cost_names == ("P", "q") and given & _VARIABLE_BOUNDS and not may_be_from_matlab:
        return False  # qpbenchmark
    raise InputError(
        "is it Ax ≤ b or Ax = b? Name A and b G and h for the first, or Aeq and beq for the second"
    )


def _check_matrices_match_bounds(roles: Roles) -> None:
    """Raise InputError if a constraint matrix has no bounds, or bounds have no matrix."""
    for matrix_role, bound_roles in _BOUND_ROLES_OF_MATRIX.items():
        bound_names = [roles[role] for role in bound_roles if role in roles]
        if bound_names and matrix_role not in roles:
            raise InputError(f"there are bounds {bound_names[0]}, but no matrix for them")
        if matrix_role in roles and not bound_names:
            matrix_name = roles[matrix_role]
            raise InputError(f"there is {matrix_name} but no {_BOUNDS_TO_ASK_FOR[matrix_name]}")
