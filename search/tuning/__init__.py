"""Tuning on a user's own problems: LASSO data, quadratic programs for OSQP, or their own solver."""

from typing import TYPE_CHECKING

from certifier.support.lazy import lazy_names

if TYPE_CHECKING:
    from search.tuning.lasso.api import tune, tune_lasso
    from search.tuning.lasso.result import Method, Tuning
    from search.tuning.measurement import Measurement
    from search.tuning.own_solver.api import tune_solver
    from search.tuning.own_solver.problem_class import ProblemClass
    from search.tuning.own_solver.result import SolverTuning
    from search.tuning.qp.api import tune_qp
    from search.tuning.qp.check.api import check
    from search.tuning.qp.check.result import Check
    from search.tuning.qp.io.cvxpy_input import from_cvxpy
    from search.tuning.qp.io.files import read_qp, read_qps
    from search.tuning.qp.io.recording import record
    from search.tuning.qp.problem import Qp
    from search.tuning.qp.result import QpTuning
    from search.tuning.result import TuningResult

__all__ = [
    "Check",
    "Measurement",
    "Method",
    "ProblemClass",
    "Qp",
    "QpTuning",
    "SolverTuning",
    "Tuning",
    "TuningResult",
    "check",
    "from_cvxpy",
    "read_qp",
    "read_qps",
    "record",
    "tune",
    "tune_lasso",
    "tune_qp",
    "tune_solver",
]

# Each name is loaded at its first use, so that no kind of problem pays for another's libraries.
__getattr__, __dir__ = lazy_names(
    __name__,
    {
        ".lasso.api": ["tune", "tune_lasso"],
        ".measurement": ["Measurement"],
        ".result": ["TuningResult"],
        ".lasso.result": ["Method", "Tuning"],
        ".own_solver.api": ["tune_solver"],
        ".own_solver.problem_class": ["ProblemClass"],
        ".own_solver.result": ["SolverTuning"],
        ".qp.api": ["tune_qp"],
        ".qp.check.result": ["Check"],
        ".qp.check.api": ["check"],
        ".qp.io.files": ["read_qp", "read_qps"],
        ".qp.io.recording": ["record"],
        ".qp.problem": ["Qp"],
        ".qp.io.cvxpy_input": ["from_cvxpy"],
        ".qp.result": ["QpTuning"],
    },
)
