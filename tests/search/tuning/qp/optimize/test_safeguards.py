"""Tightening a termination test until the answers are right, and finding stalls in float."""

import numpy as np
import pytest

from search.cluster.in_process import InProcessPool
from search.tuning import Qp
from search.tuning.qp.optimize.safeguards import safe_defaults, safe_termination, stalls_in_floats
from search.tuning.qp.options import QpOptions
from search.tuning.qp.reference.accuracy import ErrorTarget
from search.tuning.qp.reference.residuals import target_error
from search.tuning.qp.runtime.backends import Backend
from search.tuning.qp.runtime.evaluation import Run, Status
from search.tuning.qp.settings import OsqpSettings, SolverConfig, Termination
from tests.search.tuning.qp import controller
from tests.search.tuning.qp.running import family_of, needs_compiler

OPTIONS = QpOptions(tolerance=1e-4)
START = Termination(1e-4)
TARGET = target_error(1e-4)


class Solver:
    """Stands in for OSQP: its status and its error follow from the termination test."""

    def __init__(self, error, status=lambda termination: Status.SOLVED):
        self.error, self.status, self.calls = error, status, 0

    def __call__(self, termination):
        self.calls += 1
        return {0: Run(self.status(termination), 10, 0.0, self.error(termination))}


def test_a_test_that_gives_right_answers_is_left_alone():
    solver = Solver(lambda termination: 0.99 * TARGET)
    assert (
        safe_termination(START, solver, ErrorTarget.of(1e-4), OPTIONS)[0] == START
        and solver.calls == 1
    )


@pytest.mark.parametrize("excess", [1.01, 7, 3000])
@pytest.mark.parametrize("status", [Status.SOLVED, Status.WRONG])
def test_the_tolerance_falls_until_the_error_meets_its_target_and_no_further(excess, status):
    solver = Solver(lambda test: excess * TARGET * test.tolerance / 1e-4, lambda test: status)
    termination, runs = safe_termination(START, solver, ErrorTarget.of(1e-4), OPTIONS)
    assert TARGET / 2 < runs[0].error <= TARGET
    assert runs == solver(termination)


def test_the_error_of_an_unfinished_run_is_not_blamed_on_the_test():
    solver = Solver(lambda test: 1.0, lambda test: Status.UNFINISHED)
    assert safe_termination(START, solver, ErrorTarget.of(1e-4), OPTIONS)[0] == START


def test_a_false_claim_of_infeasibility_lowers_only_those_tolerances():
    def status(termination):
        return Status.CALLED_INFEASIBLE if termination.eps_prim_inf > 1e-9 else Status.SOLVED

    termination, runs = safe_termination(
        START, Solver(lambda test: 0.0, status), ErrorTarget.of(1e-4), OPTIONS
    )
    assert termination == Termination(1e-4, eps_prim_inf=1e-10, eps_dual_inf=1e-10)
    assert runs[0].status is Status.SOLVED


def test_an_error_that_never_falls_ends_the_tightening_sooner_in_float():
    in_double, in_float, capped = (Solver(lambda test: 1.0) for _ in range(3))
    safe_termination(START, in_double, ErrorTarget.of(1e-4), OPTIONS)
    safe_termination(
        START, in_float, ErrorTarget.of(1e-4), QpOptions(tolerance=1e-4, precision="single")
    )
    safe_termination(START, capped, ErrorTarget.of(1e-4), QpOptions(tolerance=1e-4, cap=5))
    assert (in_double.calls, in_float.calls, capped.calls) == (6, 3, 1)


def in_users_units(distance):
    def rerun(termination):
        return {0: Run(Status.SOLVED, 10, 0.0, error=1.0, distance=distance(termination.tolerance))}

    return rerun


@pytest.mark.parametrize("best", [3e-9, 7e-5, 2e-2])
@pytest.mark.parametrize("jumps", [False, True])
def test_a_largest_error_gets_the_loosest_tolerance_that_meets_half_of_it(best, jumps):
    def distance(tolerance):
        return (0.001 if tolerance <= best else 5) if jumps else 0.05 * tolerance / best

    target = ErrorTarget.of(1e-4, max_error=0.1)
    termination, runs = safe_termination(START, in_users_units(distance), target, OPTIONS)
    assert best / 1.6 < termination.tolerance <= best and runs[0].distance <= 0.05


def test_tuned_settings_get_no_much_looser_test_than_the_defaults_needed():
    target = ErrorTarget.of(1e-4, max_error=0.1).after_defaults_needed(1e-3)
    termination, _ = safe_termination(START, in_users_units(lambda tolerance: 0.0), target, OPTIONS)
    assert termination.tolerance == 2e-3


def controller_steps(cost):
    states = np.random.default_rng(0).uniform(-2, 2, (6, 2))
    steps = map(controller.at, states)
    return [Qp.of(step | {"P": cost * step["P"], "q": cost * step["q"]}) for step in steps]


@pytest.mark.parametrize(("cost", "is_changed"), [(1, False), (1e-8, True)])
def test_the_defaults_get_a_stricter_test_only_where_they_would_be_wrong(cost, is_changed):
    evaluator = family_of(controller_steps(cost), OPTIONS).evaluator(InProcessPool())

    def statuses(config):
        return {run.status for run in evaluator.run(config, Backend.MODULE, range(6)).values()}

    plain = SolverConfig.defaults(12, START, OPTIONS)
    assert (Status.WRONG in statuses(plain)) == is_changed
    safe, _ = safe_defaults(evaluator, range(6), Backend.MODULE)
    assert (safe.termination != START) == is_changed and Status.WRONG not in statuses(safe)


@needs_compiler
@pytest.mark.parametrize(("tolerance", "stalls"), [(1e-3, False), (1e-9, True)])
def test_settings_that_finish_in_double_may_stall_in_float(tolerance, stalls):
    evaluator = family_of(controller_steps(1)).evaluator(InProcessPool())
    settings = {"rho": 1.0, "scaling": 0, "adaptive_rho": False, "rho_is_vec": False}
    osqp = OsqpSettings(settings, np.ones(12))
    config = SolverConfig.tuned(osqp, Termination(tolerance), QpOptions(), has_noisy_row=False)
    in_double = evaluator.run(config, Backend.MODULE, range(6))
    assert {run.status for run in in_double.values()} == {Status.SOLVED}
    assert stalls_in_floats(config, in_double, evaluator) == stalls
