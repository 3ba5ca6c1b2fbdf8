"""OSQP's own settings as an answer, and comparisons at equal error."""

import json

import numpy as np
import pytest

from benchmarks.qp_families import generate
from benchmarks.qp_truth import true_solution
from certifier import InputError
from search.cluster.in_process import InProcessPool
from search.tuning import check, tune_qp
from search.tuning.acceptance import Reason
from search.tuning.qp.comparison import Comparison
from search.tuning.qp.findings import ERROR_IN_X, IN_PLAIN_OSQP, NextStep
from search.tuning.qp.runtime.backends import Backend, open_solver
from search.tuning.qp.settings import Kind, SolverConfig, Termination
from tests.commands import run_in_process
from tests.search.tuning.qp import controller, plain
from tests.search.tuning.qp.running import family_of, needs_compiler

FEET = generate("foot_forces", 64)
TUNED_ON, NEW = FEET[:24], FEET[24:]


@pytest.fixture(scope="module")
def feet(tmp_path_factory):
    out = tmp_path_factory.mktemp("feet") / "out"
    return tune_qp(TUNED_ON, max_error=0.1, trials=110, workers=0, out=out)


def in_new_osqp(instances, settings):
    """The counts and the largest error in x, with no help from the product."""
    solves = [plain.solve(qp, settings, np.ones(len(qp.l))) for qp in instances]
    errors = [
        abs(x - true_solution(qp)).max() for qp, (x, _, _) in zip(instances, solves, strict=True)
    ]
    return [info.iter for _, _, info in solves], max(errors)


def test_where_the_matrices_vary_an_adapting_penalty_wins_and_claims_no_proof(feet):
    assert feet.recommended == "tuned" and feet.configs["tuned"].kind is Kind.PLAIN
    assert feet.settings == feet.plain_settings and set(feet.row_scale) == {1}
    assert feet.settings["adaptive_rho"] and not feet.fixed_plain_settings["adaptive_rho"]
    record = json.loads((feet.out / "tune.json").read_text())
    assert feet.guarantee is record["guarantee"] is record["tuned"]["guarantee"] is None
    assert feet.measurements["tuned"].rho is None and not list(feet.out.glob("certificates/*"))
    assert record["plain_settings"] == feet.plain_settings and record["max_error"] == 0.1


def test_new_instances_stay_within_twice_the_largest_error_in_half_the_iterations(feet):
    counts, error = in_new_osqp(NEW, feet.plain_settings)
    default_counts, default_error = in_new_osqp(NEW, feet.candidates["defaults"].settings)
    assert error <= 0.2 and default_error <= 0.2
    assert np.mean(counts) < np.mean(default_counts) / 2


@pytest.mark.parametrize("name", ["tuned", "defaults"])
def test_the_table_has_the_counts_and_the_errors_of_a_new_osqp(feet, name):
    held_out = [TUNED_ON[position] for position in feet.split.held_out]
    counts, error = in_new_osqp(held_out, feet.candidates[name].settings)
    measured = feet.measurements[name]
    assert measured.mean == pytest.approx(np.mean(counts), rel=0.03)
    assert measured.further[ERROR_IN_X] == pytest.approx(error, rel=0.1, abs=1e-3)


@needs_compiler
def test_cold_solves_in_c_do_not_depend_on_the_one_before(feet):
    with open_solver(Backend.DOUBLE_C, feet.to_python(), matrices_vary=True) as solve:
        counts = [solve(qp).iterations for qp in NEW]
    assert np.mean(counts) == pytest.approx(np.mean(in_new_osqp(NEW, feet.settings)[0]), rel=0.03)


def test_code_that_cannot_adapt_is_warned_of(feet, load_module, tmp_path):
    with pytest.warns(UserWarning, match="adapt the penalty"):
        load_module(feet.to_python()).Solver().codegen(tmp_path / "code")


def test_check_gives_the_error_and_the_violation_in_the_users_units(feet, load_module):
    solver = load_module(feet.to_python("plain")).Solver()
    answers = [solver.solve(qp.q, qp.l, qp.u, P=qp.P, A=qp.A).x for qp in NEW]
    pairs = list(zip(NEW, answers, strict=True))
    found = check(feet.out, NEW, settings="plain").to_dict()
    error = max(abs(x - true_solution(qp)).max() for qp, x in pairs)
    violation = max(np.maximum(qp.l - qp.A @ x, qp.A @ x - qp.u).max() for qp, x in pairs)
    assert found["error_in_x"] == pytest.approx(error, rel=0.05, abs=1e-3)
    assert found["violation"] == pytest.approx(violation) and violation > 0


def test_defaults_that_are_faster_only_by_stopping_far_away_do_not_win(feet):
    family = family_of(TUNED_ON)
    sloppy = SolverConfig(
        feet.best.config.osqp.changed(eps_abs=0.03, eps_rel=0.03), Termination(0.03)
    )
    counts, error = in_new_osqp(TUNED_ON, sloppy.osqp.settings)
    assert np.mean(counts) < feet.measurements["tuned"].mean and error > 2
    outcome = Comparison(family, sloppy, Backend.MODULE, InProcessPool()).choose([feet.best])
    assert outcome.is_accepted


def test_at_one_tolerance_the_recommended_answers_are_not_far_off():
    tuning = tune_qp(TUNED_ON, start="warm", tolerance=1e-3, trials=60, workers=0)
    error = tuning.measurements[tuning.choice].further[ERROR_IN_X]
    assert error < 0.08 * np.median([abs(true_solution(qp)).max() for qp in TUNED_ON])
    assert ERROR_IN_X in str(tuning)


def test_beside_a_row_scale_the_plain_settings_are_measured_in_plain_osqp(tuning, instances):
    assert tuning.has_row_scale and "rho_is_vec" not in tuning.plain_settings
    held_out = [instances[position] for position in tuning.split.held_out]
    counts, _ = in_new_osqp(held_out, tuning.plain_settings)
    recorded = tuning.to_dict()["plain"]["mean"]
    assert (
        recorded == pytest.approx(np.mean(counts)) and recorded < tuning.baselines["defaults"].mean
    )
    assert tuning.to_frame().loc["plain", "mean"] == recorded


@needs_compiler
def test_a_tuning_for_float_measures_its_json_in_plain_osqp(instances):
    tuning = tune_qp(instances, precision="single", tolerance=1e-3, trials=24, workers=0)
    osqp = tuning.candidates["tuned"]
    solves = [plain.solve(instances[k], osqp.settings, osqp.row_scale) for k in tuning.judged]
    mean = np.mean([info.iter for _, _, info in solves])
    assert tuning.measurements["tuned"].further[IN_PLAIN_OSQP] == pytest.approx(mean)
    assert tuning.methods["tuned"].stops_after == pytest.approx(mean)
    assert tuning.plain_settings == tuning.candidates["defaults"].settings  # none was searched


def test_the_interval_of_a_warm_log_counts_stretches():
    tuning = tune_qp(controller.log(60, 1.5), start="warm", trials=24, workers=0)
    assert len(set(tuning.rule.groups)) == 4 and len(tuning.rule.groups) == 20
    gain = tuning.baselines["defaults"].mean / tuning.measurements["tuned"].mean
    low, high = tuning.gain_interval
    assert tuning.reason is Reason.BEATS_BASELINE and low < gain < high


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"max_error": 0}, "positive"),
        ({"max_error": np.nan}, "max_error"),
        ({"max_error": 0.1, "cap": 5}, "either a cap or max_error"),
    ],
)
def test_a_bad_largest_error_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        tune_qp(TUNED_ON, workers=0, **options)


def test_a_largest_error_needs_a_unique_solution(tmp_path):
    np.savez(tmp_path / "flat.npz", P=np.zeros((2, 2)), q=[1, 0], A=np.eye(2), l=[0, 0], u=[1, 1])
    flags = "--problem", "qp", "--max-error", 0.1, "--workers", 0, "--out", tmp_path / "out"
    done = run_in_process("search.tune", tmp_path / "flat.npz", *flags, code=2)
    assert "no unique solution" in done.stderr and not (tmp_path / "out").exists()


def test_the_page_passes_the_matrices_where_they_vary(feet, tuning):
    assert "u=u, P=P, A=A)" in (feet.out / "report.html").read_text()
    assert "u=u)" in (tuning.out / "report.html").read_text()


def test_the_settings_with_a_fixed_penalty_can_be_exported(feet, load_module):
    assert load_module(feet.to_python("fixed_plain")).SETTINGS == feet.fixed_plain_settings


def test_an_error_that_cannot_be_reached_recommends_nothing(instances):
    tuning = tune_qp(instances[:4], max_error=1e-20, trials=4, workers=0)
    assert tuning.reason is Reason.BOTH_LEAVE_UNSOLVED
    assert tuning.next_step is NextStep.ACCEPT_MORE_ERROR
