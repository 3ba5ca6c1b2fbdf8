"""Instances from a CVXPY problem with parameters."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp

from certifier import InputError
from certifier.support.errors import unknown_name
from search.tuning.qp.io.builder import QpBuilder
from search.tuning.qp.problem import MAX_INSTANCES, Qp
from search.tuning.split import listed


def from_cvxpy(problem: Any, values: Iterable[Any] | None = None) -> list[Qp]:
    """The programs that CVXPY would give to OSQP: its equalities first, then its inequalities.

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
    intake = QpBuilder()
    for number, given in enumerate(
        [{}] if values is None else listed(values, "values", MAX_INSTANCES)
    ):
        name, settable = f"instance {number}", parameters
        if has_callbacks and isinstance(given, Mapping):
            keys = [key for key in given if type(key) is cvxpy.Parameter]
            settable = list({id(each): each for each in parameters + keys}.values())
        before = [parameter.value for parameter in settable]
        try:
            _assign(settable, given)
            if problem.is_mixed_integer():
                raise InputError("not convex: it has integer variables")
            data, _, inverse = problem.get_problem_data(cvxpy.OSQP)
        except (cvxpy.DCPError, cvxpy.SolverError) as error:
            raise InputError(f"{name}: CVXPY cannot write it as a convex QP") from error
        except ValueError as error:
            raise InputError(f"{name}: {error}") from error
        finally:
            for parameter, value in zip(settable, before, strict=True):
                parameter.value = value
        arrays = {
            "P": data["P"],
            "q": data["q"],
            "A": sp.vstack([data["A"], data["F"]]),
            "l": np.concatenate([data["b"], np.full(len(data["G"]), -np.inf)]),
            "u": np.concatenate([data["b"], data["G"]]),
            "r": inverse[-1][cvxpy.settings.OFFSET],
            "maximise": isinstance(problem.objective, cvxpy.Maximize),
        }
        intake.add(arrays, name)
    return intake.finish()


def _assign(parameters: Sequence[Any], given: Any) -> None:
    if not isinstance(given, Mapping):
        if len(parameters) != 1:
            raise InputError(f"give a dictionary of values for the {len(parameters)} parameters")
        given = {parameters[0]: given}
    named = {parameter.name(): parameter for parameter in parameters}
    for key, value in given.items():
        name = key if isinstance(key, str) else key.name()
        if name not in named:
            raise unknown_name("parameter", name, named)
        (named[name] if isinstance(key, str) else key).value = value
    if unset := [parameter.name() for parameter in parameters if parameter.value is None]:
        raise InputError(f"the parameter {unset[0]} has no value")
