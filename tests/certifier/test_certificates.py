"""Saved proofs, and the command that makes and checks them."""

import json
import pickle
import subprocess
import sys

import pytest

from certifier import InputError, WorkError, certify, verify
from certifier.__main__ import main
from tests.commands import refusal, run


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


def test_results_can_be_pickled():
    result = certify(10, 0.3, 0.2, 1)
    assert pickle.loads(pickle.dumps(result)) == result


def test_rate_then_verify(tmp_path):
    file = tmp_path / "proof.json"
    arguments = ("rate", "--kappa", 1000, "--preset", "nesterov", "--save", file, "--json")
    result = json.loads(run("certifier", *arguments).stdout)
    assert result.keys() >= {"rho", "lower_bound", "status", "method", "order"}
    assert result["rho"] <= 0.9792
    assert "1000-smooth f" in run("certifier", "verify", file).stdout

    saved(tmp_path, {**json.loads(file.read_text()), "rho": 0.96})
    assert "does not prove rho = 0.96" in refusal("certifier", "verify", file, code=1)
    saved(tmp_path, file.read_bytes()[:100])
    assert "not complete JSON" in refusal("certifier", "verify", file)


@pytest.mark.parametrize(
    ("flags", "guarantee", "shown"),
    [
        ("--f 2 inf --g 0 200 --preset balanced --eps 1e-3", "linear", "proven to cut the error"),
        ("--f 0 inf --g 0 inf --preset admm --eps 1e-3", "sublinear", "needs a rate below 1"),
        ("--f 0 inf --g 0 inf --nu1 1 --nu2 0.3 --alpha 1.5", None, "diverges"),
    ],
)
def test_classes_and_budgets_from_the_command_line(flags, guarantee, shown, tmp_path, capsys):
    def printed(*arguments):
        assert main([*map(str, arguments)]) == 0
        return capsys.readouterr().out

    file = tmp_path / "proof.json"
    assert shown in printed("rate", *flags.split())
    result = json.loads(printed("rate", *flags.split(), "--json", "--save", file))
    claim = json.loads(printed("verify", file, "--json"))
    assert (result["guarantee"], result["kappa"]) == (guarantee, None)
    assert (result["iterations"] is not None) == (guarantee == "linear")
    assert all(claim[key] == result[key] for key in ("rho", "guarantee", "iterations"))


def test_divergence_is_an_answer(capsys):
    arguments = ("rate", "--kappa", 1000, "--nu1", 0.05, "--nu2", 0.7209, "--alpha", 1)
    assert main([*map(str, arguments)]) == 0
    printed = capsys.readouterr().out
    assert "diverges" in printed
    assert "the line at 26" in printed


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--kappa nan --preset admm", "finite"),
        ("--kappa ten --preset admm", "--kappa"),
        ("--kappa 10 --nu1 -1 --nu2 0 --alpha 1", "nu1 must be greater than 0"),
        ("--kappa 10 --preset nestrov", "did you mean 'nesterov'"),
        ("--kappa 10 --algorithm gradient-descent --param stpe=1", "did you mean 'step'"),
        ("--kappa 10 --algorithm gradient-descent --param step", "KEY=NUMBER"),
        ("--kappa 10 --preset admm --save /dev/null/proof.json", "cannot write"),
        ("--preset admm", "give kappa, or the slopes"),
        ("--g 0 1 --preset admm", "give kappa, or the slopes"),
        ("--kappa 10 --f 1 10 --preset admm", "not both"),
        ("--f 2 1 --preset admm", "0 ≤ m ≤ L"),
        ("--f -1 1 --preset admm", "0 ≤ m ≤ L"),
        ("--f inf inf --preset admm", "m of f must be a finite"),
        ("--f 1 nan --preset admm", "L of f must be a finite"),
        ("--f 1e-20 1 --preset admm", "state m as 0"),
        ("--f 0 1e99 --preset admm", "beyond the limits"),
        ("--f 1 inf --algorithm fista --preset standard", "f is not smooth"),
        ("--f 1 2 --g 1 2 --algorithm nesterov --preset standard", "nesterov has no g"),
        ("--f 1 2 --algorithm a-admm@split --preset admm", "has its class already"),
        ("--kappa 10 --algorithm a-admm@spilt --preset admm", "did you mean 'split'"),
        ("--kappa 10 --K 0 1 --preset admm", "a-admm has no K"),
        ("--kappa 10 --K 0 inf --algorithm chambolle-pock --preset standard", "singular value"),
        ("--kappa 10 --algorithm chambolle-pock --preset standard --method ozf", "operator"),
        ("--kappa 10 --preset admm --eps 0", "eps is the factor"),
        ("--kappa 10 --preset admm --eps 1", "eps is the factor"),
    ],
)
def test_bad_flags(arguments, cause):
    with pytest.raises(InputError, match=cause):
        main(["rate", *arguments.split()])


def test_a_bad_flag_is_one_line_and_exit_code_2():
    assert "--kappa" in refusal("certifier", "rate", "--kappa", "ten")
