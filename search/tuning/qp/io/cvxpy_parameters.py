"""Give the parameters of a CVXPY problem the values of one instance, and then their own again."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import scipy.sparse as sp

from certifier import InputError
from certifier.support.errors import unknown_name
from certifier.support.threads import warnings_ignored
from search.tuning.qp.validation.limits import BYTES_PER_NUMBER, check_bytes


def settable_parameters(problem: Any) -> list[Any]:
    """Return a problem's parameters, except those whose values come from a callback."""
    import cvxpy

    return [p for p in problem.parameters() if not isinstance(p, cvxpy.CallbackParam)]


@contextmanager
def parameters_set_to(problem: Any, assignment: Any) -> Iterator[None]:
    """Within the block, give a problem's parameters the values in `assignment`, as dense arrays.

    `assignment` is a dict from parameters or their names to values, or the bare value of the only
    parameter. A parameter that it leaves out keeps its value. Raise InputError if one has none.
    """
    parameters = settable_parameters(problem)
    given = _values_by_parameter(problem, parameters, assignment)
    # CVXPY warns when `value` of a Parameter(sparsity=...) is used, even by CVXPY itself.
    with warnings_ignored(RuntimeWarning):
        # CVXPY's leaves hash by identity, so they can be keys although == builds a constraint.
        own = {parameter: parameter.value for parameter in [*parameters, *given]}
        try:
            for parameter, value in (own | given).items():
                if parameter in given or value is None or sp.issparse(value):
                    _set_value(parameter, value)
            yield
        finally:
            for parameter, value in own.items():
                parameter.save_value(value)


def _values_by_parameter(problem: Any, parameters: Sequence[Any], assignment: Any) -> dict:
    if isinstance(assignment, Mapping):
        return {_parameter_for(key, problem, parameters): assignment[key] for key in assignment}
    if len(parameters) != 1:
        raise InputError(f"give a dictionary of values for the {len(parameters)} parameters")
    return {parameters[0]: assignment}


def _parameter_for(key: Any, problem: Any, parameters: Sequence[Any]) -> Any:
    """Return the parameter that a key in a user's dict of values stands for."""
    import cvxpy

    if isinstance(key, str):
        named = [parameter for parameter in parameters if parameter.name() == key]
        if not named:
            raise unknown_name("parameter", key, [parameter.name() for parameter in parameters])
        if len(named) > 1:
            raise InputError(f"{len(named)} parameters are named {key}; use the objects as keys")
        return named[0]
    if not isinstance(key, cvxpy.Parameter):
        raise InputError(f"a key must be a parameter or its name, not {type(key).__name__}")
    if isinstance(key, cvxpy.CallbackParam):
        raise InputError(f"{key.name()} follows its callback; give the parameters which that reads")
    # A callback may read parameters that appear nowhere in the problem itself.
    has_callbacks = len(parameters) < len(problem.parameters())
    if not has_callbacks and not any(key is parameter for parameter in parameters):
        raise InputError(f"the Parameter object {key.name()} is not in this problem")
    return key


def _set_value(parameter: Any, value: Any) -> None:
    if value is None:
        raise InputError(f"the parameter {parameter.name()} has no value")
    if sp.issparse(value):  # CVXPY accepts it, but cannot make a solver's arrays from it
        if value.shape != parameter.shape:
            raise InputError(
                f"the parameter {parameter.name()} has shape {parameter.shape}, "
                f"but its value has {value.shape}"
            )
        check_bytes(BYTES_PER_NUMBER * parameter.size)
        value = value.toarray()
    try:
        parameter.value = value
    except (TypeError, ValueError) as error:
        raise InputError(f"the parameter {parameter.name()}: {error}") from error
