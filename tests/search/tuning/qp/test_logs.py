"""Long logs, floats, other units and a cap: what is handed out must hold on other instances."""

import json

import numpy as np
import pytest
from osqp import SolverStatus

from search.tuning import Qp, check, tune_qp
from search.tuning.acceptance import Reason
from search.tuning.qp.check.findings import CheckCaveat
from search.tuning.qp.coverage import CoverageGap
from search.tuning.qp.findings import Caveat, NextStep
from search.tuning.qp.io.instances import as_instances
from search.tuning.qp.reference.batch import consecutive_ranges, evenly_spaced
from search.tuning.qp.reference.solution import solve_accurately
from search.tuning.qp.runtime.backends import Backend, open_solver
from tests.commands import run_in_process
from tests.search.tuning.qp import controller
from tests.search.tuning.qp.running import needs_compiler

WARM = {"start": "warm", "tolerance": 1e-3, "workers": 0}


@pytest.fixture(scope="module")
def in_float(tmp_path_factory):
    out = tmp_path_factory.mktemp("float") / "out"
    return tune_qp(controller.log(200, 1.5), precision="single", trials=92, out=out, **WARM)


@needs_compiler
def test_a_log_is_tuned_for_float_and_holds_on_the_next(in_float, load_module, tmp_path):
    assert in_float.recommended == "tuned" and not in_float.warnings and "float C" in in_float.scope
    assert all(last - first >= 12 for first, last in consecutive_ranges(in_float.split.held_out))
    assert load_module(in_float.to_python()).FLOAT_CONFIRMED
    assert {6, 11} <= set(in_float.to_dict()["never_active"])
    assert "never active" in in_float.to_text(verbose=True)

    np.savez(tmp_path / "next.npz", **controller.log(100, 1.5, seed=1))
    done = run_in_process("search.check", in_float.out, tmp_path / "next.npz", "--json")
    found, steps = json.loads(done.stdout), as_instances(tmp_path / "next.npz")
    with open_solver(Backend.FLOAT_C, in_float.to_python(), False) as solve:
        answers = [*map(solve, steps)]
    assert found["iterations"] == [answer.iterations for answer in answers]
    assert found["unsolved"] == 0 and found["worst"] < found["defaults"]["worst"]
    for qp, answer in zip(steps, answers, strict=True):
        assert answer.x == pytest.approx(solve_accurately(qp).x, abs=0.05)
    assert "bound" not in found


@needs_compiler
def test_a_log_gives_no_bound_in_silence(in_float):
    same = check(in_float, controller.log(200, 1.5), independent=True)
    assert same.caveats == [CheckCaveat.SAME_AS_TUNED_ON]
    drift = check(in_float, [controller.at([k / 30, 0]) for k in range(40)], independent=True)
    assert drift.caveats == [CheckCaveat.LOOKS_LIKE_LOG]
    assert all(found.warnings[0] in str(found) for found in (same, drift))


def test_without_a_compiler_floats_are_unconfirmed_and_a_calm_log_is_thin(monkeypatch, load_module):
    monkeypatch.setenv("CC", "no-such-compiler")
    tuning = tune_qp(controller.log(30, 0), precision="single", trials=4, **WARM)
    assert tuning.caveats[:2] == [Caveat.THIN_EVIDENCE, Caveat.FLOAT_UNCONFIRMED]
    assert tuning.coverage.gap is CoverageGap.FEW_AT_A_BOUND
    assert len(tuning.warnings) == len(tuning.caveats)
    assert all(warning in tuning.verdict for warning in tuning.warnings)
    assert not load_module(tuning.to_python("tuned")).FLOAT_CONFIRMED


@pytest.mark.parametrize(("cost", "unit"), [(1e-8, 1), (1e8, 1), (1, 1e-8), (1, 1e8)])
def test_answers_are_right_in_any_units(cost, unit):
    def scaled(qp):
        changed = {"P": cost * qp["P"] / unit**2, "q": cost * qp["q"] / unit}
        return qp | changed | {"l": unit * qp["l"], "u": unit * qp["u"]}

    *tuned_on, new = map(controller.at, np.random.default_rng(0).uniform(-2, 2, (7, 2)))
    tuning = tune_qp([*map(scaled, tuned_on)], trials=24, workers=0)
    truth = solve_accurately(Qp.of(new)).x
    backends = (
        [Backend.MODULE, Backend.PLAIN]
        if needs_compiler.args[0]
        else [Backend.MODULE, Backend.PLAIN, Backend.DOUBLE_C]
    )
    for settings, backend in [
        ("defaults", Backend.MODULE),
        *(("tuned", backend) for backend in backends),
    ]:
        with open_solver(backend, tuning.to_python(settings), False) as solve:
            answer = solve(Qp.of(scaled(new)))
        if settings == "tuned" or answer.status is SolverStatus.OSQP_SOLVED:
            assert answer.status is SolverStatus.OSQP_SOLVED, backend
            assert answer.x / unit == pytest.approx(truth, abs=3e-3), (settings, backend)


def test_nothing_is_recommended_on_counts_that_were_cut_off(instances):
    tuning = tune_qp(instances[:4], tolerance=1e-9, max_iterations=10, trials=4, workers=0)
    assert tuning.recommended == "defaults" and tuning.reason is Reason.BOTH_LEAVE_UNSOLVED
    assert tuning.next_step is NextStep.MORE_ITERATIONS and "Answer:" not in str(tuning)


def test_a_cap_lowers_the_error_after_so_many_iterations(instances, load_module):
    tuning = tune_qp(instances, cap=10, trials=44, workers=0)
    errors = {}
    for settings in ("tuned", "defaults"):
        solver, errors[settings] = load_module(tuning.to_python(settings)).Solver(), 0
        for qp in (instances[position] for position in tuning.split.held_out):
            result = solver.solve(qp.q, qp.l, qp.u)
            errors[settings] += abs(result.x - solve_accurately(qp).x).max()
            assert result.info.iter == 10
    assert tuning.recommended == "tuned" and errors["tuned"] < errors["defaults"] / 1.5


@pytest.mark.parametrize("options", [{}, {"start": "warm"}, {"cap": 8}])
def test_copies_of_one_step_are_thin_evidence(options):
    steps = controller.stacked([controller.at([2, 1])] * 200)
    tuning = tune_qp(steps, trials=12, workers=0, **options)
    assert "the evidence is thin: 1 distinct instance" in tuning.verdict
    assert not tuning.split.held_out and tuning.gain_interval is None
    assert tuning.to_dict()["distinct"] == 1 and "199 of the 200" in str(tuning)


def test_copies_of_the_one_step_at_a_bound_count_once():
    calm = [controller.at([0.01, k * 1e-3]) for k in range(50)]
    steps = [step for each in calm for step in (each, controller.at([2, 1]))]
    coverage = tune_qp(steps, trials=4, workers=0).coverage
    assert coverage.instances_at_a_bound == 1 and coverage.gap is CoverageGap.FEW_AT_A_BOUND


def barely_infeasible(log, positions):
    """The last speed must be just above what full input gives, which OSQP's test can let pass."""
    log["l"][positions] = np.r_[[-1] * 6, [-99] * 5, controller.A[-1].sum() + 1e-4]
    log["u"][positions] = np.r_[[1] * 6, [99] * 6]
    return log


def test_barely_infeasible_steps_of_a_log_are_all_found():
    log = barely_infeasible(controller.stacked(controller.drawn(150, seed=3)), [1, 7, 100])
    tuning = tune_qp(log, tolerance=1e-2, trials=4, workers=0, skip_infeasible=True)
    assert len(tuning.family.skipped) == 3


def test_a_long_log_says_how_many_errors_were_measured():
    unexamined = sorted(set(range(1200)) - set(evenly_spaced(1200)))
    log = barely_infeasible(controller.log(1200, 1), unexamined[::20])
    tuning = tune_qp(log, tolerance=1e-2, trials=4, workers=0, skip_infeasible=True)
    record = tuning.to_dict()
    known = sum(step["error"]["tuned"] is not None for step in record["instances"])
    assert record["errors_measured"] == known < len(record["instances"])
    assert f"measured on {known:,} of the {len(record['instances']):,} instances" in str(tuning)
