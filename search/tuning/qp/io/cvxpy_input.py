"""Convert a parametrised CVXPY problem to one `Qp` for each set of parameter values."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp

from certifier import InputError
from certifier.support.errors import unknown_name
from search.tuning.qp.io.builder import QpBuilder
from search.tuning.qp.problem import Qp
from search.tuning.qp.validation.arrays import NamedArrays
from search.tuning.qp.validation.limits import MAX_INSTANCES
from search.tuning.split import listed


def from_cvxpy(problem: Any, values: Iterable[Any] | None = None) -> list[Qp]:
    """Return the quadratic programs that CVXPY would give to OSQP, one for each entry of `values`.

    The rows are the problem's equalities, and then its inequalities.

    Parameters
    ----------
    problem : cvxpy.Problem
        A convex quadratic program. Its parameters get their own values back afterwards.
    values : list, optional
        For each instance, a dict from parameters or their names to values. For a problem with
        one parameter, it may be the value itself. A CallbackParam follows the parameters that its
        function reads: give those, as objects if the problem holds them nowhere else.
    """
    import cvxpy

    parameters = [p for p in problem.parameters() if not isinstance(p, cvxpy.CallbackParam)]
    has_callbacks = len(parameters) < len(problem.parameters())
    assignments = [{}] if values is None else listed(values, "values", MAX_INSTANCES)
    builder = QpBuilder()
    for index, assignment in enumerate(assignments):
        name = f"instance {index}"
        settable = parameters
        if has_callbacks and isinstance(assignment, Mapping):
            # A callback may read parameters that appear nowhere in the problem itself.
            keys = [key for key in assignment if type(key) is cvxpy.Parameter]
            settable = _without_repeats(parameters + keys)
        original_values = [parameter.value for parameter in settable]
        try:
            _assign(settable, assignment)
            arrays = _osqp_arrays(problem)
        except (cvxpy.DCPError, cvxpy.SolverError) as error:
            raise InputError(f"{name}: CVXPY cannot write it as a convex QP") from error
        except ValueError as error:
            raise InputError(f"{name}: {error}") from error
        finally:
            for parameter, value in zip(settable, original_values, strict=True):
                parameter.value = value
        builder.add_arrays(arrays, name)
    return builder.finish()


def _without_repeats(parameters: Sequence[Any]) -> list[Any]:
    # By identity, since == on CVXPY's expressions builds a constraint.
    by_identity = {id(parameter): parameter for parameter in parameters}
    return list(by_identity.values())


def _assign(parameters: Sequence[Any], assignment: Any) -> None:
    """Set CVXPY parameters from a dict of values, or from the bare value of the only parameter."""
    if not isinstance(assignment, Mapping):
        if len(parameters) != 1:
            raise InputError(f"give a dictionary of values for the {len(parameters)} parameters")
        assignment = {parameters[0]: assignment}
    by_name = {parameter.name(): parameter for parameter in parameters}
    for key, value in assignment.items():
        name = key if isinstance(key, str) else key.name()
        if name not in by_name:
            raise unknown_name("parameter", name, by_name)
        parameter = by_name[name] if isinstance(key, str) else key
        parameter.value = value
    for parameter in parameters:
        if parameter.value is None:
            raise InputError(f"the parameter {parameter.name()} has no value")


def _osqp_arrays(problem: Any) -> NamedArrays:
    """Return OSQP's arrays for a CVXPY problem, at the current values of its parameters."""
    import cvxpy

    if problem.is_mixed_integer():
        raise InputError("not convex: it has integer variables")
    # CVXPY writes the constraints as Ax = b and Fx ≤ G.
    data, _, inverse_data = problem.get_problem_data(cvxpy.OSQP)
    solver_inverse_data = inverse_data[-1]
    return {
        "P": data["P"],
        "q": data["q"],
        "A": sp.vstack([data["A"], data["F"]]),
        "l": np.concatenate([data["b"], np.full(len(data["G"]), -np.inf)]),
        "u": np.concatenate([data["b"], data["G"]]),
        "r": solver_inverse_data[cvxpy.settings.OFFSET],
        "maximise": isinstance(problem.objective, cvxpy.Maximize),
    }
