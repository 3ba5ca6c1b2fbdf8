"""`check` looks at each step, and says which have no solution or no known error."""

import json
from dataclasses import replace

import numpy as np
import pytest

from admm_tune import Qp, check, tune_qp
from search.tuning.qp.check.findings import Conclusion
from search.tuning.qp.reference import batch
from tests.commands import run_in_process, unwrapped
from tests.search.tuning.qp import controller
from tests.search.tuning.qp.running import needs_compiler

STEPS = controller.drawn(8, seed=2)


def test_one_bad_step_among_many_is_found(capped):
    steps = [controller.at([0.01, k * 1e-5]) for k in range(1500)]
    steps[1], steps[4] = controller.at([9, 3.2]), controller.infeasible(steps[4])
    assert {1, 4}.isdisjoint(batch.evenly_spaced(1500))
    found = check(capped, controller.stacked(steps)).to_dict()
    alone = check(capped, [steps[1]]).to_dict()
    assert found["worst_error"] == pytest.approx(alone["worst_error"])
    assert found["worst_error"] > 10 * found["mean_error"]
    assert found["no_solution"] == [4] and found["errors_measured"] == 1499


@pytest.mark.parametrize("spoil", [controller.infeasible, controller.crossed])
@pytest.mark.parametrize("skips", [False, True])
def test_nothing_holds_up_on_instances_without_a_solution(folder, capped, spoil, skips):
    for tuning in (folder, capped):
        found = check(tuning, [*map(spoil, STEPS)], settings="tuned", skip_infeasible=skips)
        assert "hold up" not in str(found) and "cannot be judged" in str(found)
        assert json.loads(found.to_json())["conclusion"] == "no_evidence"


def test_errors_that_are_not_known_are_counted(capped, monkeypatch):
    solve = batch.solve_accurately
    accurate = {"instance 0", "instance 1"}
    monkeypatch.setattr(
        batch, "solve_accurately", lambda qp: replace(solve(qp), is_accurate=qp.name in accurate)
    )
    found = check(capped, STEPS, settings="tuned")
    assert found.to_dict()["errors_measured"] == 2 and "those of 2 of the 8" in str(found)
    accurate.clear()
    assert check(capped, STEPS, settings="tuned").conclusion is Conclusion.NO_EVIDENCE


def as_arrays(steps, folder):
    np.savez(folder / "steps.npz", **controller.stacked(steps))
    return folder / "steps.npz"


def as_text_log(steps, folder):
    lines = ["osqp log"]
    for name, matrix in (("P", np.triu(controller.P)), ("A", controller.A)):
        rows, columns = matrix.shape
        lines.append(f"{name}_data {' '.join(map(str, matrix.ravel(order='F')))}")
        lines.append(f"{name}_indices {' '.join(map(str, [*range(rows)] * columns))}")
        lines.append(f"{name}_indptr {' '.join(map(str, range(0, matrix.size + 1, rows)))}")
    for step in steps:
        lines += [f"{name} {' '.join(map(str, step[name]))}" for name in "qlu"] + ["solve"]
    (folder / "steps.log").write_text("\n".join(lines) + "\n")
    return folder / "steps.log"


@pytest.mark.parametrize("save", [as_arrays, as_text_log])
def test_a_step_with_crossed_bounds_is_infeasible(folder, save, tmp_path):
    file = save([*STEPS[:2], controller.crossed(STEPS[2]), *STEPS[3:]], tmp_path)
    told = unwrapped(run_in_process("search.check", folder, file).stdout)
    assert f"{file.name}[2]: infeasible: row 3 (from 0) must lie between 2 and 1" in told
    assert told.startswith("Check again with --skip-infeasible") and "Tune again" not in told
    printed = run_in_process("search.check", folder, file, "--skip-infeasible", "--json").stdout
    found = json.loads(printed)
    assert found["no_solution"] == [2] and found["unsolved"] == 0


@pytest.mark.parametrize("precision", ["double", pytest.param("single", marks=needs_compiler)])
def test_crossed_bounds_leave_the_warm_start_as_it_was(precision):
    options = {"start": "warm", "tolerance": 1e-3, "precision": precision}
    tuning = tune_qp(controller.log(12, 1), trials=4, workers=0, **options)
    endless = STEPS[0] | {"l": np.full(12, np.inf), "u": np.full(12, np.inf)}
    spoilt = [endless, *STEPS[:4], controller.crossed(STEPS[0]), *STEPS[4:]]
    clean = check(tuning, STEPS).iterations
    found = check(tuning, spoilt, skip_infeasible=True)
    assert found.iterations == [None, *clean[:4], None, *clean[4:]]


def test_a_draw_that_qp_of_refuses_for_its_bounds_is_infeasible(folder):
    found = check(folder, lambda: Qp.of(controller.crossed(STEPS[0])), draws=2, workers=0)
    assert found.no_solution == [0, 1] and "draw 1: infeasible: row 3" in unwrapped(found)


def test_a_function_may_draw_crossed_bounds():
    def draw(generator):
        step = controller.draw(generator)
        return controller.crossed(step) if generator.random() < 0.2 else step

    tuning = tune_qp(draw, draws=100, trials=4, workers=0, skip_infeasible=True)
    found = check(tuning, draw, draws=30, workers=0, skip_infeasible=True, settings="defaults")
    assert tuning.family.skipped and found.no_solution
    assert found.bound["share"] == pytest.approx(0.05 ** (1 / (30 - len(found.no_solution))))
