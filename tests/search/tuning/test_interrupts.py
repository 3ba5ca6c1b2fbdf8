"""Ctrl-C ends a tuning wherever it arrives, and what it has cut short is never stored."""

import ctypes
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import numpy as np
import osqp
import pytest
import scipy.sparse as sp

from search.cluster.in_process import InProcessPool
from search.tuning import tune_solver
from search.tuning.qp.problem import Qp
from search.tuning.qp.runtime.stepping import SteppedSolver
from search.tuning.qp.settings import OsqpSettings
from tests.search.runs import finished_count
from tests.signals import compiled_handler, ctrl_c_inside_a_solver, handling


def ctrl_c():
    signal.raise_signal(signal.SIGINT)


def caught():
    with suppress(BaseException):
        ctrl_c()


def turned_into_an_error():
    try:
        ctrl_c()
    except KeyboardInterrupt:
        raise ImportError("initialization failed") from None


def in_a_finaliser():
    class Resource:
        def __del__(self):
            ctrl_c()

    Resource()


def after_osqps_last_iteration():
    library = ctypes.CDLL(sys.modules["osqp.ext_builtin"].__file__)
    library.osqp_start_interrupt_listener()
    ctrl_c()
    library.osqp_end_interrupt_listener()


@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize(
    "interrupt", [caught, turned_into_an_error, in_a_finaliser, after_osqps_last_iteration]
)
def test_ctrl_c_in_a_users_function(interrupt, tmp_path):
    osqp.OSQP(algebra="builtin")

    def run(instance, step):
        interrupt()
        return step

    with handling(signal.SIGINT, signal.default_int_handler):
        with pytest.raises(KeyboardInterrupt):
            tune_solver(run, [0], {"step": [1, 2]}, trials=4, workers=0, out=tmp_path)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    assert finished_count(tmp_path) == 0


def iterations_run(count):
    identity = sp.identity(50, format="csc")
    qp = Qp(identity, np.ones(50), identity, -np.ones(50), np.ones(50))
    settings = OsqpSettings({"adaptive_rho": False}, np.ones(50))
    _, _, info = SteppedSolver(settings, qp).advance(count)
    return info.iter


def in_a_task(count):
    (result,) = InProcessPool().map(iterations_run, [count])
    return result


def test_ctrl_c_in_osqp_is_raised(capfd):
    with pytest.raises(KeyboardInterrupt), ctrl_c_inside_a_solver():
        in_a_task(10**7)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("in_another_thread", [False, True])
def test_a_program_that_goes_on_gets_the_signal_and_a_whole_solve(in_another_thread):
    received = []
    with ctrl_c_inside_a_solver(lambda number, frame: received.append(number)):
        if in_another_thread:
            with ThreadPoolExecutor() as threads:
                iterations = threads.submit(in_a_task, 500_000).result()
        else:
            iterations = in_a_task(500_000)
    assert received == [signal.SIGINT] and iterations == 500_000


def test_solves_in_several_threads_leave_ctrl_c_working():
    before = compiled_handler()
    with ThreadPoolExecutor() as threads:
        list(threads.map(iterations_run, [50_000, 100_000]))
    assert compiled_handler() == before
