import csv
import io
import itertools
import json
import math
import pickle

import pytest

from certifier import certify
from lasso_bench import bundled_data, run_benchmark

PRESETS = ["admm", "or-admm", "peaceman-rachford", "nesterov", "triple-momentum"]
SMALL = {"instances": 4, "tau": 0.3, "rows": 40, "columns": 25, "max_iterations": 300}


def best_law(m, L):
    return 1 / math.sqrt(m * L), 0, 2


def broken_on_first_call():
    calls = itertools.count()
    return lambda m, L: best_law(m, L) if next(calls) else 1 / 0


@pytest.fixture(scope="module")
def result():
    laws = {
        "best": best_law,
        "admm": best_law,
        "wild": lambda m, L: (1 / m, 0.9, 3.9),
        "slow": lambda m, L: (1e-9, 0, 1),
        "flaky": broken_on_first_call(),
        '=HYPERLINK("x"),\n1': lambda m, L: (math.nan, 0, 1),
    }
    return run_benchmark(laws, **SMALL, scikit_learn=True)


def test_all_methods_are_compared(result):
    assert [method.name for method in result.methods][:6] == [*PRESETS, "fista"]
    best = result["peaceman-rachford"]
    assert result["best"].mean_iterations == best.mean_iterations
    assert result["admm (law)"].mean_iterations == best.mean_iterations
    assert result["scikit-learn"].converged == 4
    assert best.errors[0] == 1
    assert best.errors[-1] < 1e-4 <= best.errors[-2]


def test_certified_rates_are_those_of_the_example(result):
    root = math.sqrt(result.example_kappa)
    floor, best = (root - 1) / (root + 1), result["best"]
    assert best.observed_rate < floor <= best.certified_rate < floor + 1e-3
    assert 1 - 1 / root <= result["fista"].certified_rate < math.sqrt(1 - 1 / root) + 1e-3


def test_failures_are_reported_and_never_averaged(result):
    assert (result["wild"].diverged, result["wild"].mean_iterations) == (4, None)
    assert (result["slow"].capped, result["slow"].mean_iterations) == (4, None)
    assert (result["flaky"].failed, result["flaky"].converged) == (1, 3)
    first = len(result["best"].errors) - 1
    assert result["flaky"].mean_iterations == pytest.approx(
        (4 * result["best"].mean_iterations - first) / 3
    )
    for told in ("diverged on 4", "cap of 300 on 4", "ZeroDivisionError", "nu1 must be"):
        assert told in result.table()
    assert json.loads(result.to_json())["methods"][8]["diverged"] == 4


def test_csv_is_safe_and_has_empty_cells_where_nothing_converged(result):
    header, *rows = csv.reader(io.StringIO(result.to_csv()))
    assert header == ["method", "mean_iterations", "std_iterations", "converged", "instances"]
    assert ["wild", "", "", "0", "4"] in rows
    assert ['\'=HYPERLINK("x"),\\n1', "", "", "0", "4"] in rows


def test_csv_depends_on_the_seed_alone():
    first, again, other = (run_benchmark(seed=seed, **SMALL).to_csv() for seed in (5, 5, 6))
    assert first == again != other


def test_instances_may_run_in_other_processes():
    def elsewhere(function, items):
        copy = pickle.loads(pickle.dumps(function))
        return [pickle.loads(pickle.dumps(copy(item))) for item in items]

    here, there = (run_benchmark(**SMALL, map_tasks=each) for each in (map, elsewhere))
    assert here.to_csv() == there.to_csv() and here["admm"].errors == there["admm"].errors


@pytest.mark.parametrize(("problem_class", "rows"), [("split", 15), ("both", 40)])
def test_laws_are_checked_on_a_problem_of_their_class(problem_class, rows):
    seen = []
    laws = {"mine": lambda m, L: seen.append(L / m) or (1 / math.sqrt(m * L), 0, 1.5)}
    result = run_benchmark(laws, **SMALL | {"rows": rows}, problem_class=problem_class)
    mine = result["mine"]
    assert mine.converged == 4 and seen[0] == pytest.approx(result.example_kappa)
    proven = certify(seen[0], seen[0] ** -0.5, 0, 1.5, algorithm=f"a-admm@{problem_class}")
    assert mine.observed_rate < mine.certified_rate == pytest.approx(proven.rho, abs=1e-4)
    assert result["fista"].converged == 4


def test_a_kappa_too_large_to_certify_still_runs():
    result = run_benchmark(data=bundled_data("breast-cancer"), max_iterations=20)
    assert (result["admm"].capped, result["admm"].certified_rate) == (1, None)
    assert "--standardize" in result.table()


def test_a_tau_that_gives_zero_is_explained():
    result = run_benchmark(**{**SMALL, "tau": 1e6}, scikit_learn=True)
    assert (result.trivial, result["admm"].mean_iterations) == (4, 0)
    assert "x* = 0" in result.table()
