"""Catch the mistakes that separate CVXPY problems can hide when they are to be one family."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from certifier import InputError
from search.tuning.qp.io.cvxpy_parameters import settable_parameters
from search.tuning.qp.problem import Qp
from search.workspace.progress import say

_GIVE_VALUES = "give the problem once, with a list of values"


class _Variable(NamedTuple):
    name: str
    shape: tuple[int, ...]
    age: int  # how many of the problem's variables were created before it


class _Layout(NamedTuple):
    """What decides the meaning of the columns and rows in the QP of a CVXPY problem."""

    instance: str
    variables: list[_Variable]  # in the order in which the problem first uses them
    equalities: int


class LayoutCheck:
    """A check that CVXPY problems whose QPs have one shape agree on their columns and rows.

    CVXPY orders the columns by the first use of each variable, and puts the equalities first.
    """

    def __init__(self) -> None:
        self._first_by_shape: dict[tuple[int, int], _Layout] = {}

    def add(self, problem: Any, name: str, shape: tuple[int, int], equalities: int) -> None:
        """Raise InputError if a problem differs from the first one whose A had this `shape`."""
        layout = _Layout(name, _variables_of(problem), equalities)
        first = self._first_by_shape.setdefault(shape, layout)
        if equalities != first.equalities:
            raise InputError(
                f"equalities are {equalities:,} of its rows, but {first.equalities:,} in "
                f"{first.instance}; tune each shape by itself"
            )
        if [each.shape for each in layout.variables] != [each.shape for each in first.variables]:
            is_same = False
        elif _have_same_names(layout.variables, first.variables):
            is_same = _names(layout.variables) == _names(first.variables)
        else:
            is_same = _ages(layout.variables) == _ages(first.variables)
        if not is_same:
            raise InputError(
                f"it uses the variables {_listing(layout.variables)}, but {first.instance} uses "
                f"{_listing(first.variables)}; write the cost and the constraints in one order"
            )


def refuse_repeats(problems: Mapping[str, Any]) -> None:
    """Raise InputError if one problem with parameters stands under several names.

    That comes of setting the parameters in a loop, which leaves only their last values.
    """
    first_name: dict[int, str] = {}
    for name, problem in problems.items():
        first = first_name.setdefault(id(problem), name)
        if first != name and problem.parameters():
            raise InputError(
                f"{name} is the same CVXPY problem as {first}, and its parameters hold only "
                f"their last values; {_GIVE_VALUES}"
            )


def check_shared_parameters(problems: Mapping[str, Any], instances: Sequence[Qp]) -> None:
    """Note the parameters that several problems share, since those have one value in all of them.

    Raise InputError if the `instances` of these problems are then all equal.
    """
    uses = Counter(p for problem in problems.values() for p in settable_parameters(problem))
    shared = [parameter.name() for parameter, count in uses.items() if count > 1]
    if not shared:
        return
    cause = f"the CVXPY problems share the parameter {shared[0]}, which holds only its last value"
    if all(_are_equal(qp, instances[0]) for qp in instances):
        raise InputError(f"{cause}, so they are all equal; {_GIVE_VALUES}")
    say(f"note: {cause}" + (f", and {len(shared) - 1:,} more" if len(shared) > 1 else ""))


def _variables_of(problem: Any) -> list[_Variable]:
    variables = problem.variables()
    age_of = {id_: age for age, id_ in enumerate(sorted(each.id for each in variables))}
    return [_Variable(each.name(), each.shape, age_of[each.id]) for each in variables]


def _names(variables: Sequence[_Variable]) -> list[str]:
    return [variable.name for variable in variables]


def _ages(variables: Sequence[_Variable]) -> list[int]:
    return [variable.age for variable in variables]


def _have_same_names(first: Sequence[_Variable], second: Sequence[_Variable]) -> bool:
    return sorted(_names(first)) == sorted(_names(second))


def _listing(variables: Sequence[_Variable], most: int = 6) -> str:
    listing = ", ".join(f"{each.name}{list(each.shape) or ''}" for each in variables[:most])
    return f"{listing}, …" if len(variables) > most else listing


def _are_equal(first: Qp, second: Qp) -> bool:
    vectors = [(first.q, second.q), (first.l, second.l), (first.u, second.u)]
    return all(np.array_equal(*pair) for pair in vectors) and first.shares_matrices_with(second)
