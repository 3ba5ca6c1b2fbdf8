"""Convert whatever a user passes as instances, such as paths or arrays, to a list of `Qp`."""

from collections.abc import Iterable, Mapping
from os import PathLike
from typing import Any

from certifier import InputError
from search.tuning.qp.io.builder import QpBuilder
from search.tuning.qp.io.cvxpy_input import from_cvxpy, from_problems, is_cvxpy_problem
from search.tuning.qp.io.files import add_files
from search.tuning.qp.io.formats.models.series import ModelSeries
from search.tuning.qp.io.recording import Recording
from search.tuning.qp.problem import Qp
from search.tuning.qp.validation.limits import MAX_INSTANCES
from search.tuning.split import listed

# For messages.
SUPPORTED_FORMS = "a path, a dictionary of arrays, a CVXPY problem, or (P, q, A, l, u)"
_OSQP_ARGUMENTS = ("P", "q", "A", "l", "u")
_QPSOLVERS_ATTRIBUTES = ("P", "q", "G", "h", "A", "b", "lb", "ub")  # of qpsolvers.Problem


def as_instances(
    given: Any, values: Iterable[Any] | None = None, model_series: ModelSeries | None = None
) -> list[Qp]:
    """Return the quadratic programs in `given` as a list of `Qp`.

    `given` is a path, a dictionary of arrays, a tuple (P, q, A, l, u), a `Qp`, a problem of CVXPY
    or qpsolvers or a recording, or a list of these. One CVXPY problem may come with the parameter
    `values` of each instance. An instance with l > u is returned like any other.
    `model_series` orders the variables and the rows of MPS and LP files, and learns their names.
    """
    if is_cvxpy_problem(given):
        instances = from_cvxpy(given, values)
    elif values is not None:
        raise InputError("values are for the parameters of one CVXPY problem")
    elif has_supported_form(given):
        instances = _from_items([given], model_series)
    else:
        instances = _from_items(listed(given, "instances", MAX_INSTANCES), model_series)
    if not instances:
        raise InputError(f"give from 1 to {MAX_INSTANCES:,} instances")
    return instances


def has_supported_form(item: Any) -> bool:
    """Return whether `item` is one path, `Qp`, recording, problem or set of a QP's arrays."""
    return (
        isinstance(item, str | PathLike | Qp | Mapping | Recording)
        or is_cvxpy_problem(item)
        or _is_qpsolvers_problem(item)
        or _is_osqp_tuple(item)
    )


def _from_items(items: list[Any], model_series: ModelSeries | None) -> list[Qp]:
    builder = QpBuilder(model_series)
    if all(isinstance(item, str | PathLike) for item in items):
        add_files(builder, items)  # together, since one file's P may serve the other files
        return builder.finish()
    by_name = {f"instance {index}": item for index, item in enumerate(items)}
    problems = {name: item for name, item in by_name.items() if is_cvxpy_problem(item)}
    by_name |= zip(problems, from_problems(problems), strict=True)
    for name, item in by_name.items():
        if not has_supported_form(item):
            raise InputError(f"{name} must be {SUPPORTED_FORMS}")
        if isinstance(item, str | PathLike):
            add_files(builder, [item], shorten_names=False)
        elif isinstance(item, Qp):
            builder.add_qp(item, default_name=name)
        else:
            builder.add_arrays(_named_arrays(item), name if len(items) > 1 else "")
    return builder.finish()


def _named_arrays(item: Any) -> Mapping[str, Any]:
    if isinstance(item, Mapping):
        return item
    if isinstance(item, Recording):
        return item.arrays
    if _is_qpsolvers_problem(item):
        return {name: getattr(item, name) for name in _QPSOLVERS_ATTRIBUTES}
    return dict(zip(_OSQP_ARGUMENTS, item, strict=True))


def _is_qpsolvers_problem(item: Any) -> bool:
    return all(hasattr(item, name) for name in _QPSOLVERS_ATTRIBUTES)


def _is_osqp_tuple(item: Any) -> bool:
    """Return whether `item` is (P, q, A, l, u), as opposed to a list of five instances."""
    if not isinstance(item, tuple | list) or len(item) != len(_OSQP_ARGUMENTS):
        return False
    return any(hasattr(part, "shape") for part in item)
