"""A signal that arrives inside a conic solver reaches the caller, and changes no result."""

import signal
import subprocess
import sys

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


INTERRUPTED_IMPORT = """
import signal, sys

class CtrlC:
    def find_spec(self, name, *_):
        if name == {module!r}:
            signal.raise_signal(signal.SIGINT)

signal.signal(signal.SIGINT, signal.default_int_handler)
sys.meta_path.insert(0, CtrlC())
sys.argv = "admm-tune rate --kappa 10 --preset nesterov".split()
from search.command import main
main()
"""


@pytest.mark.parametrize("module", ["numpy", "scipy.linalg.cython_blas"])
def test_ctrl_c_while_a_command_loads_its_libraries(module):
    code = INTERRUPTED_IMPORT.format(module=module)
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (130, "", "interrupted\n")
