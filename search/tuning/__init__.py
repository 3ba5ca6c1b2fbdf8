"""Tuning on a user's own problems: LASSO data, quadratic programs for OSQP, or their own solver."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from search.tuning.problems.lasso.api import tune
    from search.tuning.problems.lasso.result import Method, Tuning
    from search.tuning.problems.own_solver.api import tune_solver
    from search.tuning.problems.own_solver.problem_class import ProblemClass
    from search.tuning.problems.own_solver.result import SolverTuning
    from search.tuning.problems.qp.api import tune_qp
    from search.tuning.problems.qp.files import read_qp
    from search.tuning.problems.qp.model import Qp
    from search.tuning.problems.qp.modelling import from_cvxpy
    from search.tuning.problems.qp.result import QpTuning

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
    return getattr(importlib.import_module(f"{__name__}.problems.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*globals(), *__all__]
