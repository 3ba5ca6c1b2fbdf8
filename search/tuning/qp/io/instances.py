"""Everything that a user may hand over as instances."""

from collections.abc import Iterable, Mapping
from os import PathLike
from typing import Any

from certifier import InputError
from search.tuning.qp.io.builder import QpBuilder
from search.tuning.qp.io.cvxpy_input import from_cvxpy
from search.tuning.qp.io.files import add_files
from search.tuning.qp.io.recording import Recording
from search.tuning.qp.problem import MAX_INSTANCES, Qp
from search.tuning.split import listed

_QPSOLVERS = ("P", "q", "G", "h", "A", "b", "lb", "ub")  # the attributes of its Problem


def as_instances(given: Any, values: Iterable[Any] | None = None) -> list[Qp]:
    """From one or several paths, dictionaries, tuples, Qp, qpsolvers' problems or recordings, or
    from a CVXPY problem with values. An instance with l > u is returned like any other."""
    if hasattr(given, "get_problem_data"):
        instances = from_cvxpy(given, values)
    elif values is not None:
        raise InputError("values are for the parameters of a CVXPY problem")
    else:
        is_one = isinstance(given, str | PathLike | Qp) or _arrays(given) is not None
        instances = _gathered([given] if is_one else listed(given, "instances", MAX_INSTANCES))
    if not instances:
        raise InputError(f"give from 1 to {MAX_INSTANCES:,} instances")
    return instances


def _gathered(items: list[Any]) -> list[Qp]:
    intake = QpBuilder()
    if all(isinstance(item, str | PathLike) for item in items):
        add_files(intake, items)
        return intake.finish()
    for number, item in enumerate(items):
        name = f"instance {number}"
        if isinstance(item, str | PathLike):
            add_files(intake, [item], shorten=False)
        elif isinstance(item, Qp):
            intake.add_program(item, name)
        elif (arrays := _arrays(item)) is not None:
            intake.add(arrays, name if len(items) > 1 else "")
        else:
            raise InputError(f"{name} must be a path, a dictionary of arrays, or (P, q, A, l, u)")
    return intake.finish()


def _arrays(item: Any) -> Mapping[str, Any] | None:
    if isinstance(item, Mapping):
        return item
    if isinstance(item, Recording):
        return item.arrays
    if all(hasattr(item, name) for name in _QPSOLVERS):
        return {name: getattr(item, name) for name in _QPSOLVERS}
    is_five = isinstance(item, tuple | list) and len(item) == 5
    if is_five and any(hasattr(part, "shape") for part in item):
        return dict(zip("PqAlu", item, strict=True))
    return None
