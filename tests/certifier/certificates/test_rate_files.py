"""Saved proofs of a plain rate verify, and false or damaged ones are refused."""

import json
import subprocess
import sys

import pytest

from certifier import InputError, WorkError, certify, verify


@pytest.fixture(scope="module", params=["auto", "ozf"])
def text(request):
    return certify(100, 0.1, 0.3, 1, method=request.param, order=2).certificate.to_json()


def saved(folder, content):
    file = folder / "proof.json"
    file.write_bytes(content if isinstance(content, bytes) else json.dumps(content).encode())
    return file


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_certificate_verifies_however_it_is_saved(text, tmp_path, encoding):
    claim = verify(saved(tmp_path, text.replace("\n", "\r\n").encode(encoding)))
    assert claim.rho == json.loads(text)["rho"]
    assert f"{claim.constant:.12g} · {claim.rho!r}^k" in str(claim)


@pytest.mark.parametrize(
    "edit",
    [
        lambda c: c.update(rho=c["lower_bound"] - 1e-9),
        lambda c: c.update(rho=-c["rho"]),
        lambda c: c.update(rho=0),
        lambda c: c.update(kappa=200),
        lambda c: c["parameters"].update(nu1=0.2),
        lambda c: c["parameters"].update(nu2=0.7),
        lambda c: c["parameters"].update(nu2=0),
        lambda c: c["parameters"].update(alpha=0.9),
        lambda c: c.update(order=c["order"] + 1),
        lambda c: c.update(P=[[0] * len(row) for row in c["P"]]),
        lambda c: c["P"][0].__setitem__(1, c["P"][0][1] + 1e-12),
        lambda c: c["multipliers"][0].__setitem__(0, -1e-300),
        lambda c: c.update(lower_bound=c["lower_bound"] - 0.1),
        lambda c: c["witness"]["f"].update(curvatures=[0.5] * len(c["witness"]["f"]["curvatures"])),
    ],
)
def test_a_false_claim_is_rejected(text, tmp_path, edit):
    fields = json.loads(text)
    edit(fields)
    with pytest.raises(WorkError, match="rejected"):
        verify(saved(tmp_path, fields))


def test_matrices_in_the_file_cannot_stand_in_for_a_built_in_algorithm(tmp_path):
    fields = json.loads(
        certify(2, algorithm="gradient-descent", parameters={"step": 0.5}).certificate.to_json()
    )
    easy = {"A": [["1"]], "B": [["-1/2"]], "C": [["1"]], "D": [["0"]], "states": ["x"]}
    fields.update(kappa=1000, system={**easy, "slopes": [["f", "1", "2"]]})
    with pytest.raises(WorkError, match="does not prove"):
        verify(saved(tmp_path, fields))


def test_every_truncation_is_refused(text, tmp_path):
    for length in range(0, len(text) - 2, 37):
        with pytest.raises(InputError, match="not a readable certificate"):
            verify(saved(tmp_path, text[:length].encode()))


def test_no_damaged_field_gives_a_traceback(text, tmp_path):
    junk = [None, True, "x", -1, 1e400, 10**400, [], [[]], [["x"]], {}, {"f": {}}, {"nu1": []}]
    for key in json.loads(text):
        for value in junk:
            with pytest.raises((InputError, WorkError)):
                verify(saved(tmp_path, {**json.loads(text), key: value}))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda t: t.replace('"format": 1', '"format": 3'), "upgrade"),
        (lambda t: t.replace('"rho"', '"rho": 0.1, "rho"'), "twice"),
        (lambda t: t + " " * 1_000_000, "limit"),
        (lambda t: "[" * 100_000, "not a readable"),
    ],
)
def test_refusals_name_their_cause(text, tmp_path, change, cause):
    with pytest.raises(InputError, match=cause):
        verify(saved(tmp_path, change(text).encode()))


def test_verify_needs_no_solver(text, tmp_path):
    program = (
        "import sys; sys.modules.update(dict.fromkeys(['clarabel', 'scs', 'cvxpy', 'scipy']));"
        "import certifier; print(certifier.verify(sys.argv[1]).rho)"
    )
    printed = subprocess.check_output(
        [sys.executable, "-c", program, saved(tmp_path, text.encode())]
    )
    assert float(printed) == json.loads(text)["rho"]
