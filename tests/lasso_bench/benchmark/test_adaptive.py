"""The methods that a practitioner would run in place of a tuning law."""

import json

import numpy as np
import pytest

import admm_solver
from lasso_bench import Instance, run_benchmark, synthetic_data
from lasso_bench.solver.proximal import soft_threshold
from tests.commands import run_in_process

RIVALS = ["relaxed ADMM, α = 1.8", "solve", "residual balancing", "Anderson acceleration"]
SMALL = {"instances": 3, "tau": 0.3, "rows": 60, "columns": 50}


@pytest.mark.parametrize("problem_class", ["standard", "split", "both"])
def test_they_converge_in_every_class(problem_class):
    result = run_benchmark(**SMALL, rivals=True, problem_class=problem_class)
    assert [method.name for method in result.methods[-4:]] == RIVALS
    assert all(result[name].converged == 3 for name in RIVALS)
    assert result["solve"].mean_iterations < result[RIVALS[0]].mean_iterations
    assert [result[name].certified_rate for name in RIVALS[1:]] == [None] * 3
    rate = None if problem_class == "split" else 1 - 1.8 / (result.example_kappa**0.5 + 1)
    assert result["solve"].proven_rate == pytest.approx(rate)


def test_the_row_of_solve_counts_its_calls():
    data = synthetic_data(3, rows=60, columns=50)
    instance, errors = Instance(data.F, data.B, 0.3), []
    P, q = data.F.T @ data.F, data.F.T @ data.B

    def prox_f(v, step):
        x = np.linalg.solve(np.eye(50) + step * P, v + step * q)
        errors.append(np.linalg.norm(x - instance.solution) / np.linalg.norm(instance.solution))
        return x

    slopes = {"m": instance.factors.m, "L": instance.factors.L}
    admm_solver.solve(prox_f, lambda v, step: soft_threshold(v, 0.3 * step), 0 * q, **slopes)
    calls = next(k for k, error in enumerate(errors, 1) if error < 1e-4)
    assert run_benchmark(data=data, tau=0.3, rivals=True)["solve"].mean_iterations == calls


def test_a_cap_a_solution_of_zero_and_a_law_with_a_rivals_name():
    laws = {"solve": lambda m, L: (1 / L, 0, 1)}
    capped = run_benchmark(laws, **SMALL, rivals=True, max_iterations=3)
    assert [capped[name].capped for name in [*RIVALS, "solve (law)"]] == [3] * 5
    trivial = run_benchmark(**SMALL | {"tau": 1e6}, rivals=True)
    assert [trivial[name].mean_iterations for name in RIVALS] == [0] * 4


def test_the_command_has_them():
    flags = "--instances", 1, "--rows", 30, "--columns", 10, "--tau", 0.2, "--json"
    methods = json.loads(run_in_process("lasso_bench", *flags).stdout)["methods"]
    assert set(RIVALS) <= {method["name"] for method in methods}
