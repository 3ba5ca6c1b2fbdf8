"""Convert CVXPY problems to `Qp`: a list of them, or one for each set of its parameters' values."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import scipy.sparse as sp

from certifier import InputError
from search.tuning.qp.io.builder import QpBuilder
from search.tuning.qp.io.cvxpy_lists import LayoutCheck, check_shared_parameters, refuse_repeats
from search.tuning.qp.io.cvxpy_parameters import parameters_set_to
from search.tuning.qp.problem import Qp
from search.tuning.qp.validation.arrays import NamedArrays
from search.tuning.qp.validation.limits import MAX_INSTANCES
from search.tuning.split import listed


def from_cvxpy(problem: Any, values: Iterable[Any] | None = None) -> list[Qp]:
    """Return the quadratic programs that CVXPY would give to OSQP, one for each entry of `values`.

    The rows are the problem's equalities, and then its inequalities.

    Parameters
    ----------
    problem : cvxpy.Problem, or a list of them
        A convex quadratic program. Its parameters get their own values back afterwards. A list
        gives an instance for each problem, at its parameters' present values.
    values : list, optional
        For each instance of one problem, a dict from parameters or their names to dense or sparse
        values. For a problem with one parameter, it may be the value itself. A CallbackParam
        follows the parameters that its function reads: give those, as objects if the problem holds
        them nowhere else.
    """
    if is_cvxpy_problem(problem):
        return _from_values(problem, values)
    if not isinstance(problem, Iterable):
        raise InputError(f"give a CVXPY problem or a list of them, not {type(problem).__name__}")
    items = listed(problem, "the problems", MAX_INSTANCES)
    problems = {f"instance {index}": item for index, item in enumerate(items)}
    for name, item in problems.items():
        if not is_cvxpy_problem(item):
            raise InputError(f"{name} must be a CVXPY problem, not {type(item).__name__}")
    if values is not None:
        raise InputError("values are for the parameters of one CVXPY problem, not of a list")
    return from_problems(problems)


def is_cvxpy_problem(item: Any) -> bool:
    return hasattr(item, "get_problem_data")


def from_problems(problems: Mapping[str, Any]) -> list[Qp]:
    """Return a `Qp` for each of these named CVXPY problems, at its parameters' present values."""
    refuse_repeats(problems)
    builder = QpBuilder()
    layouts = LayoutCheck()
    for name, problem in problems.items():
        builder.add_arrays(present_arrays(problem, name, layouts), name)
    instances = builder.finish()
    check_shared_parameters(problems, instances)
    return instances


def present_arrays(problem: Any, name: str, layouts: LayoutCheck) -> NamedArrays:
    """Return OSQP's arrays for a CVXPY problem, which must agree with the others in `layouts`."""
    with _errors_naming(name):
        arrays, equalities = _osqp_arrays(problem, assignment={})
        layouts.add(problem, name, arrays["A"].shape, equalities)
    return arrays


def _from_values(problem: Any, values: Iterable[Any] | None) -> list[Qp]:
    if sp.issparse(values):  # iterating over it would give its rows
        raise InputError("values must be a list with an entry for each instance, not one matrix")
    assignments = [{}] if values is None else listed(values, "values", MAX_INSTANCES)
    builder = QpBuilder()
    for index, assignment in enumerate(assignments):
        name = f"instance {index}"
        with _errors_naming(name):
            arrays, _ = _osqp_arrays(problem, assignment)
        builder.add_arrays(arrays, name)
    return builder.finish()


@contextmanager
def _errors_naming(name: str) -> Iterator[None]:
    """Raise what the block finds wrong with a problem as an InputError that begins with `name`."""
    import cvxpy

    try:
        yield
    except (cvxpy.DCPError, cvxpy.SolverError) as error:
        raise InputError(f"{name}: CVXPY cannot write it as a convex QP") from error
    except ValueError as error:
        raise InputError(f"{name}: {error}") from error


def _osqp_arrays(problem: Any, assignment: Any) -> tuple[NamedArrays, int]:
    """Return OSQP's arrays for a problem at these values, and how many rows are equalities."""
    import cvxpy

    if not problem.variables():
        raise InputError("it has no variables")
    if problem.is_mixed_integer():
        raise InputError("not convex: it has integer variables")
    _reserve_ids(problem)
    with parameters_set_to(problem, assignment):
        # CVXPY writes the constraints as Ax = b and Fx ≤ G.
        data, _, inverse_data = problem.get_problem_data(cvxpy.OSQP)
    solver_inverse_data = inverse_data[-1]
    arrays = {
        "P": data["P"],
        "q": data["q"],
        "A": sp.vstack([data["A"], data["F"]]),
        "l": np.concatenate([data["b"], np.full(len(data["G"]), -np.inf)]),
        "u": np.concatenate([data["b"], data["G"]]),
        "r": solver_inverse_data[cvxpy.settings.OFFSET],
        "maximise": isinstance(problem.objective, cvxpy.Maximize),
    }
    return arrays, len(data["b"])


def _reserve_ids(problem: Any) -> None:
    """Keep CVXPY from giving its auxiliary variables the ids that a problem already uses.

    It counts from 1 in each process, so it would do so for a problem that was unpickled, as on a
    worker.
    """
    from cvxpy.lin_ops.lin_utils import ID_COUNTER

    parts = [*problem.variables(), *problem.parameters(), *problem.constraints]
    ID_COUNTER.count = max(ID_COUNTER.count, *(part.id + 1 for part in parts))
