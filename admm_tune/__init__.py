"""Parameters for ADMM and related methods, with proven worst-case rates.

Solve a problem:
    solve          ADMM on your two proximal maps, with no tuning, and with a proof

Tune on your own problems:
    tune_qp        fixed settings for OSQP, on a family of quadratic programs
    check          such settings on new instances, with a bound for max_iter
    tune_lasso     ADMM's parameters, on your LASSO data
    tune_solver    anything that Python can call

Prove a rate:
    certify        the worst-case rate of given parameters, or a number of iterations
    verify         check a saved proof, with no solver
    preset         the parameters of a well-known tuning
    image_class    the class of functions that ADMM sees, from your matrices

Find what is best in the worst case:
    find_optimum   the best parameters at one condition number
    sweep          the main job: the best parameters over a range, and proven formulas for them
    load_laws      the formulas that a sweep has saved

Bad input raises InputError, and work that fails raises WorkError. `help()` of each name explains
its arguments. The heavier names are loaded at their first use, so that this import stays quick.
"""

from typing import TYPE_CHECKING

from certifier import (
    Algorithm,
    Certificate,
    Claim,
    InputError,
    LawCertificate,
    LawClaim,
    LureSystem,
    Parameter,
    Result,
    WorkError,
    certify,
    load_certificate,
    lower_bound,
    preset,
    verify,
)
from certifier.support.lazy import lazy_names
from certifier.support.version import VERSION

if TYPE_CHECKING:
    from admm_solver import Solution, solve
    from certifier import ImageClass, image_class
    from search.laws import Law, Laws, load_laws
    from search.optimum import find_optimum
    from search.space import BestPoint
    from search.sweep.api import sweep
    from search.sweep.result import SweepResult
    from search.tuning import (
        Check,
        Measurement,
        ProblemClass,
        Qp,
        QpTuning,
        SolverTuning,
        Tuning,
        TuningResult,
        check,
        from_cvxpy,
        read_qp,
        read_qps,
        record,
        tune_lasso,
        tune_qp,
        tune_solver,
    )
else:  # hidden from type checkers, which would take any misspelt name for a lazy one
    __getattr__, __dir__ = lazy_names(
        __name__,
        {
            ".solving": ["Solution", "solve"],
            "certifier": ["ImageClass", "image_class"],
            "search.laws": ["Law", "Laws", "load_laws"],
            "search.optimum": ["find_optimum"],
            "search.space": ["BestPoint"],
            "search.sweep.api": ["sweep"],
            "search.sweep.result": ["SweepResult"],
            "search.tuning": [
                "Check",
                "Measurement",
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
                "tune_lasso",
                "tune_qp",
                "tune_solver",
            ],
        },
    )

__version__ = VERSION

__all__ = [
    "Algorithm",
    "BestPoint",
    "Certificate",
    "Check",
    "Claim",
    "ImageClass",
    "InputError",
    "Law",
    "LawCertificate",
    "LawClaim",
    "Laws",
    "LureSystem",
    "Measurement",
    "Parameter",
    "ProblemClass",
    "Qp",
    "QpTuning",
    "Result",
    "Solution",
    "SolverTuning",
    "SweepResult",
    "Tuning",
    "TuningResult",
    "WorkError",
    "certify",
    "check",
    "find_optimum",
    "from_cvxpy",
    "image_class",
    "load_certificate",
    "load_laws",
    "lower_bound",
    "preset",
    "read_qp",
    "read_qps",
    "record",
    "solve",
    "sweep",
    "tune_lasso",
    "tune_qp",
    "tune_solver",
    "verify",
]
