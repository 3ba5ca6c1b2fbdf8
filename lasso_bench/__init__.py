"""LASSO by ADMM: a solver, a benchmark, and readers for users' data.

The objective is ½‖Fx − b‖² + τ‖x‖₁ + ½ l2 ‖x‖², for a matrix F of features and a target (or
right-hand side) b. A matrix B holds several targets as columns. x* is a minimiser. m and L are the
constants of strong convexity and smoothness, and κ = L/m is the condition number.
"""

from lasso_bench.benchmark.api import run_benchmark
from lasso_bench.benchmark.counting import Counts, Instance
from lasso_bench.benchmark.records import MethodResult
from lasso_bench.benchmark.results import BenchmarkResult
from lasso_bench.compat import register_former_modules
from lasso_bench.problems import Data, bundled_data, largest_tau, standardize, synthetic_data
from lasso_bench.readers import read_data
from lasso_bench.readers.options import add_read_arguments, read_options
from lasso_bench.solver.api import solve
from lasso_bench.solver.factorization import Factorization
from lasso_bench.solver.iterations import admm_steps
from lasso_bench.solver.parameters import Parameters, resolve_parameters
from lasso_bench.solver.solution import Solution

register_former_modules()

__all__ = [
    "BenchmarkResult",
    "Counts",
    "Data",
    "Factorization",
    "Instance",
    "MethodResult",
    "Parameters",
    "Solution",
    "add_read_arguments",
    "admm_steps",
    "bundled_data",
    "largest_tau",
    "read_data",
    "read_options",
    "resolve_parameters",
    "run_benchmark",
    "solve",
    "standardize",
    "synthetic_data",
]
