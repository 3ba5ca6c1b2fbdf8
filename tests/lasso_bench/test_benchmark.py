import csv
import io
import itertools
import json
import math
import pickle
import subprocess
import sys

import numpy as np
import pytest

from certifier import InputError, certify
from lasso_bench import (
    Instance,
    admm_steps,
    bundled_data,
    largest_tau,
    run_benchmark,
    synthetic_data,
)
from lasso_bench.__main__ import main
from lasso_bench.problems import DATASETS

PRESETS = ["admm", "or-admm", "peaceman-rachford", "nesterov", "triple-momentum"]
SMALL = {"instances": 4, "tau": 0.3, "rows": 40, "columns": 25, "max_iterations": 300}
FLAGS = ["--instances", "2", "--rows", "30", "--columns", "10", "--tau", "0.2"]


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


def test_counts_on_the_papers_problem():
    data = synthetic_data(0, targets=4)
    instance = Instance(data.F, data.B, 1)
    nu1 = 1 / math.sqrt(instance.factors.m * instance.factors.L)
    assert 300 < instance.factors.kappa < 600
    # An independent prototype took 129, 63, 21 and 59 iterations on average.
    assert instance.count_admm("admm").mean == pytest.approx(129, rel=0.2)
    assert instance.count_admm("peaceman-rachford").mean == pytest.approx(63, rel=0.2)
    assert instance.count_admm((nu1 / 8, 0, 1.8)).mean == pytest.approx(21, rel=0.2)
    assert instance.count_fista().mean == pytest.approx(59, rel=0.2)


def test_each_column_is_counted_as_if_alone():
    data = synthetic_data(1, rows=40, columns=25, targets=3)
    instance = pickle.loads(pickle.dumps(Instance(data.F, np.c_[data.B, np.zeros(40)], 0.3)))
    counts = instance.count_admm("admm")
    for column, solution in enumerate(instance.solution.T[:3]):
        steps = admm_steps(instance.factors, data.B[:, column], 0.3, "admm")
        errors = (np.linalg.norm(s.x[:, 0] - solution) / np.linalg.norm(solution) for s in steps)
        expected = next(k for k, error in enumerate(errors, 1) if error < 1e-4)
        assert counts.iterations[column] == expected == len(counts.curve(column)) - 1
    assert instance.trivial.tolist() == [False, False, False, True]
    assert (counts.iterations[3], counts.observed_rate(3), counts.converged) == (0, None, True)


def test_observed_rate_of_a_known_iteration():
    # With F = 1, τ = 0 and α = 1, each step multiplies the error by 1/(1 + ν1).
    counts = Instance([[1.0]], [1.0], 0).count_admm((0.25, 0, 1))
    assert counts.observed_rate() == pytest.approx(0.8)


@pytest.mark.parametrize("name", DATASETS)
def test_the_reference_solution_is_optimal_on_raw_data(name):
    data = bundled_data(name)
    tau, l2 = largest_tau(data.F, data.B) / 1000, float(name == "digits")
    x = Instance(data.F, data.B, tau, l2=l2).solution
    pull = (data.F.T @ (data.B - data.F @ x) - l2 * x) / tau
    assert np.abs(pull).max() < 1 + 1e-7
    np.testing.assert_allclose(pull[x != 0], np.sign(x[x != 0]), atol=1e-7)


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


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_command_prints_only_json_with_a_talkative_law(tmp_path, capsys, encoding):
    law = tmp_path / "mine.py"
    source = "print('κ')\ndef tune(m, L):\n    print(m)\n    return (m * L) ** -0.5, 0, 1\n"
    law.write_text(source, encoding=encoding)
    assert main([*FLAGS, "--law", str(law), "--json"]) == 0
    methods = {method["name"]: method for method in json.loads(capsys.readouterr().out)["methods"]}
    assert methods["mine"]["mean_iterations"] == methods["admm"]["mean_iterations"]


def test_command_runs_a_bundled_data_set(capsys):
    assert main(["--dataset", "linnerud", "--standardize"]) == 0
    output = capsys.readouterr().out
    assert "LASSO 20 × 3" in output
    assert "scikit-learn" in output
    assert "a tenth" in output


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--instances", "0"], "instances must be"),
        (["--seed", "-1"], "seed must be"),
        (["--tau", "nan"], "tau must be"),
        (["--rows", "10"], "more columns.*--l2"),
        (["--rows", "1000000"], "beyond the limit"),
        (["--dataset", "diabets"], "did you mean 'diabetes'"),
        (["--dataset", "digits"], "pixel_0_0.*--l2"),
        (["--dataset", "iris", "--rows", "5"], "for synthetic problems"),
        (["--law", "absent.py"], "cannot read"),
    ],
)
def test_bad_flags_are_named(flags, message):
    with pytest.raises(InputError, match=message):
        main(flags)


@pytest.mark.parametrize(("source", "message"), [("x = 1", "no tune"), ("def (", "SyntaxError")])
def test_a_bad_law_file_is_one_line_and_exit_2(tmp_path, source, message):
    (tmp_path / "law.py").write_text(source)
    command = [sys.executable, "-m", "lasso_bench", "--law", str(tmp_path / "law.py")]
    run = subprocess.run(command, capture_output=True, text=True)
    assert (run.returncode, run.stdout, run.stderr.count("\n")) == (2, "", 1)
    assert message in run.stderr
