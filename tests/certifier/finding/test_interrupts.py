"""A signal that arrives inside a conic solver reaches the caller, and changes no result."""

import signal

import numpy as np
import pytest
import scs

from certifier import certify
from certifier.finding.law.conic import maximise
from tests.signals import ctrl_c_inside_a_solver, handling


def count(solver):
    return certify(50, 0.14, 0.1, 1.2, eps=1e-6, solver=solver)


def test_no_interrupt_is_lost_in_clarabel(capfd):
    sent = []

    def interrupt(number, frame):
        sent.append(number)
        raise KeyboardInterrupt

    count("clarabel")  # its imports are done
    with handling(signal.SIGVTALRM, interrupt):
        for cpu_seconds in np.linspace(0.001, 0.02, 20):
            sent.clear()
            with pytest.raises(KeyboardInterrupt):
                signal.setitimer(signal.ITIMER_VIRTUAL, cpu_seconds)
                while not sent:
                    count("clarabel")
    assert capfd.readouterr() == ("", "")


def test_an_error_in_the_stopping_test_is_raised():
    with pytest.raises(ZeroDivisionError):
        maximise(np.array([1.0, 1.0]), np.eye(2), [], lambda progress: 1 / 0)


@pytest.fixture
def long_first_solve(monkeypatch):
    """SCS's first solve runs until it is interrupted, and the later ones as usual."""
    changes = [{"eps_abs": 0, "eps_rel": 0, "max_iters": 10**6}]

    def solve(*problem, original=scs.solve, **settings):
        return original(*problem, **settings | (changes.pop() if changes else {}))

    monkeypatch.setattr(scs, "solve", solve)


def test_ctrl_c_in_scs_is_raised(long_first_solve, capfd):
    with pytest.raises(KeyboardInterrupt), ctrl_c_inside_a_solver():
        count("scs")
    assert capfd.readouterr() == ("", "")


def test_a_program_that_goes_on_after_ctrl_c_in_scs_gets_the_same_result(long_first_solve):
    received = []
    with ctrl_c_inside_a_solver(lambda number, frame: received.append(number)):
        disturbed = certify(50, 0.14, 0.1, 1.2, solver="scs")
    assert received == [signal.SIGINT]
    assert disturbed.rho == certify(50, 0.14, 0.1, 1.2, solver="scs").rho
