"""Tuning on a user's own problems: LASSO data, quadratic programs for OSQP, or their own solver."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from search.tuning.lasso.api import tune
    from search.tuning.lasso.result import Method, Tuning
    from search.tuning.own_solver.api import tune_solver
    from search.tuning.own_solver.problem_class import ProblemClass
    from search.tuning.own_solver.result import SolverTuning
    from search.tuning.qp.api import tune_qp
    from search.tuning.qp.files import read_qp
    from search.tuning.qp.model import Qp
    from search.tuning.qp.modelling import from_cvxpy
    from search.tuning.qp.result import QpTuning

__all__ = [
    "Method",
    "ProblemClass",
    "Qp",
    "QpTuning",
    "SolverTuning",
    "Tuning",
    "from_cvxpy",
    "read_qp",
    "tune",
    "tune_qp",
    "tune_solver",
]

# Each name is loaded at its first use, so that no kind of problem pays for another's libraries.
_MODULES = {
    "tune": "lasso.api",
    "Method": "lasso.result",
    "Tuning": "lasso.result",
    "tune_qp": "qp.api",
    "read_qp": "qp.files",
    "Qp": "qp.model",
    "from_cvxpy": "qp.modelling",
    "QpTuning": "qp.result",
    "tune_solver": "own_solver.api",
    "ProblemClass": "own_solver.problem_class",
    "SolverTuning": "own_solver.result",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*globals(), *__all__]
