"""A user's own algorithm, from a file or from their program."""

import json
import math
import pickle

import pytest

from certifier import (
    Algorithm,
    InputError,
    LureSystem,
    Parameter,
    WorkError,
    certify,
    get_algorithm,
    verify,
)
from tests.commands import run

DAVIS_YIN = """
import math
from certifier import LureSystem

def davis_yin(kappa, step):
    return LureSystem(
        A=[[1]],
        B=[[-step, -step, -step]],
        C=[[1], [1], [1]],
        D=[[-step, 0, 0], [-step, 0, 0], [-2.0 * step, -step, -step]],
        slopes={"g": (0, math.inf), "f": (1, kappa), "h": (0, math.inf)},
    )

def averaged(kappa, step, momentum):
    b = 0.3 * momentum
    return LureSystem([[1 + b, -b], [1, 0]], [[-step], [0]], [[1, 0]], [[0]], {"f": (1, kappa)})

def broken(kappa, step):
    return 1 / (step - step)
"""


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "mine.py"
    path.write_text(DAVIS_YIN, encoding="utf-8-sig")
    return path


def test_floats_in_a_users_formulas_stay_exact(file):
    mine = certify(10, algorithm=f"{file}:averaged", parameters={"step": 0.1, "momentum": 0.7})
    ours = certify(10, algorithm="heavy-ball", parameters={"step": 0.1, "momentum": 0.21})
    assert mine.rho == pytest.approx(ours.rho, abs=1e-5)
    assert mine.lower_bound == pytest.approx(ours.lower_bound, abs=1e-9)


def test_three_operators(file):
    result = certify(4, algorithm=f"{file}:davis_yin", parameters={"step": 0.3})
    # With two non-smooth terms the dual solution is not unique, so no linear rate holds.
    assert 1 - 1e-9 <= result.lower_bound <= result.rho < 1.001
    assert (result.status, verify(result.certificate).guarantee) == ("converges", "sublinear")


def test_the_proof_states_the_matrices_and_runs_no_code(file, tmp_path):
    proof = tmp_path / "proof.json"
    arguments = ("--algorithm", f"{file}:averaged", "--param", "step=0.1", "momentum=0.5")
    run("certifier", "rate", "--kappa", 10, *arguments, "--save", proof)
    file.write_text("open('ran', 'w')")
    printed = run("certifier", "verify", proof, cwd=tmp_path).stdout
    assert "the Lur'e system stated in the file" in printed
    assert not (tmp_path / "ran").exists()

    fields = json.loads(proof.read_text())
    proof.write_text(json.dumps({k: v for k, v in fields.items() if k != "system"}))
    with pytest.raises(InputError, match="unknown algorithm"):
        verify(proof)
    for entry, error in (("-1/2", WorkError), ("0", InputError), ("1e999999999", InputError)):
        fields["system"]["B"][0][0] = entry
        proof.write_text(json.dumps(fields))
        with pytest.raises(error):
            verify(proof)


def test_a_loaded_algorithm_travels_without_its_file(file):
    packed = pickle.dumps(get_algorithm(f"{file}:averaged"))
    file.unlink()
    parameters = {"step": 0.1, "momentum": 0.5}
    assert certify(10, algorithm=pickle.loads(packed), parameters=parameters).status == "converges"


def test_a_built_in_name_cannot_be_borrowed():
    def easy(kappa, step):
        return LureSystem([[1]], [[-step]], [[1]], [[0]], {"f": (1, 2)})

    fake = Algorithm("gradient-descent", [Parameter("step")], easy)
    claim = verify(certify(1000, algorithm=fake, parameters={"step": 0.5}).certificate)
    assert "stated in the file" in str(claim)
    assert "2-smooth" in str(claim)


SMOOTH, TWO = {"f": (1, 10)}, {"f": (1, 10), "g": (0, math.inf)}


@pytest.mark.parametrize(
    ("system", "reason"),
    [
        (([[0.5]], [[-0.1]], [[1]], [[0]], SMOOTH), "need not sum to 0"),
        (([[1]], [[0]], [[1]], [[0]], SMOOTH), "need not sum to 0"),
        (([[1]], [[-0.1]], [[0]], [[0]], SMOOTH), "some solutions have no fixed point"),
        (([[1]], [[-1, -1]], [[1], [1]], [[0, 0], [0, -1]], TWO), "different points"),
        (([[1]], [[-1, -1]], [[1], [1]], [[0, 0], [0, 0]], TWO), "needs a proximal step"),
        (([[1]], [[-1, -1]], [[1], [1]], [[0, 1], [-1, -1]], TWO), "lower triangular"),
        (([[1]], [[-1]], [[1]], [[0.5]], SMOOTH), "ill-posed"),
        (([[1]], [[-1]], [[1]], [[0]], {"f": (2, 1)}), "m ≤ L"),
        (([[1]], [[-1, 0]], [[1]], [[0]], SMOOTH), "B must be 1 × 1"),
        (([[1]], [[math.nan]], [[1]], [[0]], SMOOTH), "finite numbers"),
        (([1], [1], [1], [0], SMOOTH), "lists of rows"),
        (([[0] * 9] * 9, [[0]] * 9, [[0] * 9], [[0]], SMOOTH), "limits"),
    ],
)
def test_systems_that_are_no_algorithm_are_refused(system, reason):
    with pytest.raises(InputError, match=reason):
        certify(10, algorithm=Algorithm("mine", [], lambda kappa: LureSystem(*system)))


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("mine.py:broken", "mine.py, line 19: ZeroDivisionError"),
        ("mine.py:davisyin", "did you mean 'davis_yin'"),
        ("mine.py", "name the algorithm"),
        ("absent.py:x", "cannot read"),
    ],
)
def test_mistakes_in_the_file_get_one_line(file, name, cause):
    with pytest.raises(InputError, match=cause):
        certify(10, algorithm=str(file.parent / name), parameters={"step": 0.1})
