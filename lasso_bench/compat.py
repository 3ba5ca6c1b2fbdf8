"""Keep the module paths of version 0.1 importable, since pickles of our objects name them."""

import sys

from lasso_bench import solver
from lasso_bench.benchmark import counting
from lasso_bench.solver import factorization, parameters, solution


def register_former_modules() -> None:
    sys.modules["lasso_bench.counting"] = counting
    sys.modules["lasso_bench.factorization"] = factorization
    sys.modules["lasso_bench.iterations"] = parameters
    vars(solver)["Solution"] = solution.Solution
