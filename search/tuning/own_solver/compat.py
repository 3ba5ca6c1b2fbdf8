"""Remember where our public functions lived when they were released, so that old folders resume.

A folder of `tune_solver` stores a hash of the user's function, and that includes the module and
the name of each library function which it calls. When a public function or class of ours moves,
add its old module here.
"""

import sys

# The module at the time of release, and the functions and classes that have left it since.
_FORMER_MODULES = {
    "certifier.finding.witness": ("Quadratic", "Witness"),
    "lasso_bench.benchmark": ("run_benchmark",),
    "lasso_bench.counting": ("Counts", "Instance"),
    "lasso_bench.factorization": ("Factorization",),
    "lasso_bench.iterations": ("Parameters", "admm_steps", "resolve_parameters"),
    "lasso_bench.results": ("BenchmarkResult", "MethodResult"),
    "lasso_bench.solver": ("Solution", "solve"),
    "search.laws.writing.store": ("load_laws",),
    "search.tuning.problems.lasso.api": ("tune_lasso",),
    "search.tuning.problems.own_solver.api": ("tune_solver",),
    "search.tuning.problems.qp.api": ("tune_qp",),
    "search.tuning.problems.qp.files": ("read_qp",),
    "search.tuning.problems.qp.modelling": ("from_cvxpy",),
    "search.tuning.qp.checked": ("Check",),
    "search.tuning.qp.checking": ("check",),
    "search.tuning.qp.files": ("read_qps",),
    "search.tuning.qp.program": ("Qp",),
    "search.tuning.qp.recording": ("Recording", "record"),
    "tracking.schema": ("check_store",),
    "tracking.uris": ("redact",),
}
# What `from admm_tune import *` has gained since version 0.1.
_LATER_NAMES = ("solve", "Solution")
_FORMER_NAMES = {"tune_lasso": "tune"}


def released_name(module: str | None, qualified_name: str) -> tuple[str | None, str]:
    """Return the module and the name under which a function or a method is hashed."""
    package = str(module).partition(".")[0]
    function_or_class = qualified_name.partition(".")[0]
    for former_module, names in _FORMER_MODULES.items():
        if function_or_class in names and former_module.startswith(f"{package}."):
            return former_module, _FORMER_NAMES.get(qualified_name, qualified_name)
    return module, qualified_name


def is_later_public_name(name: str, value: object) -> bool:
    """Return whether a global of a user's module is one that our star import has since gained.

    Such a name is left out of the hash, which would otherwise change with no change of the user's.
    """
    package = sys.modules.get("admm_tune")
    return name in _LATER_NAMES and package is not None and getattr(package, name) is value
