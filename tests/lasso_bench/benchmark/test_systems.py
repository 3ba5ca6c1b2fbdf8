import itertools
import math

import numpy as np
import pytest

from certifier import get_algorithm, preset
from lasso_bench import Instance, admm_steps, run_benchmark, synthetic_data
from lasso_bench.benchmark.systems import SystemLaw, fitting_class, system_steps

DATA = synthetic_data(4, rows=40, columns=25)


@pytest.mark.parametrize("problem_class", ["standard", "split", "both"])
def test_the_matrices_of_admm_run_as_admm_does(problem_class):
    instance = Instance(37 * DATA.F, DATA.B, 3.0, l2=20, problem_class=problem_class)
    m, _, kappa = instance.factors.slopes_in(problem_class)
    values = {"nu1": kappa**-0.5, "nu2": 0.2, "alpha": 1.3}
    system = get_algorithm("a-admm").on_class(problem_class).exact_system(kappa, values, "ozf")
    assert fitting_class(system, kappa) == problem_class
    problem = instance.factors, instance.B, 3.0
    ours = system_steps(system, *problem, problem_class)
    plain = admm_steps(*problem, (values["nu1"] / m, 0.2, 1.3), problem_class)
    for x, step in itertools.islice(zip(ours, plain, strict=True), 30):
        np.testing.assert_allclose(x, step.x, atol=1e-10)


@pytest.mark.parametrize("name", ["douglas-rachford", "proximal-gradient", "fista", "davis-yin"])
def test_other_algorithms_reach_the_solution(name):
    algorithm = get_algorithm(name)
    law = SystemLaw(algorithm, lambda kappa: preset(next(iter(algorithm.presets)), kappa, name))
    result = run_benchmark({"own": law}, tau=0.3, data=DATA, max_iterations=20_000)["own"]
    assert result.converged == 1 and result.observed_rate < result.certified_rate < 1


@pytest.mark.parametrize("name", ["gradient-descent", "chambolle-pock"])
def test_an_algorithm_that_cannot_run_lasso_fits_no_class(name):
    algorithm = get_algorithm(name)
    values = preset(next(iter(algorithm.presets)), 9, name)
    assert fitting_class(algorithm.exact_system(9, values), 9) is None


def test_the_table_says_where_a_method_diverges():
    laws = {"bold": lambda m, L: ((m * L) ** -0.5, 0, 3)}
    result = run_benchmark(laws, tau=0.3, data=DATA)
    edge, admm = result["triple-momentum"].diverges_from, get_algorithm("a-admm")
    rates = [admm.witness(k, preset("triple-momentum", k)).rate for k in (edge, 1.02 * edge)]
    assert rates[0] < 1 < rates[1] and "triple-momentum diverges on other" in result.table()
    assert result["admm"].diverges_from is None
    assert result["bold"].diverges_from == result.example_kappa
    assert math.isclose(result["admm"].unit_parameters["nu1"], result.example_kappa**-0.5)
