"""The commands `rate` and `verify`: their output, their files and their refusals."""

import json

import pytest

from certifier import InputError
from certifier.__main__ import main
from tests.commands import refusal, run


def test_rate_then_verify(tmp_path):
    file = tmp_path / "proof.json"
    arguments = ("rate", "--kappa", 1000, "--preset", "nesterov", "--save", file, "--json")
    result = json.loads(run("certifier", *arguments).stdout)
    assert result.keys() >= {"rho", "lower_bound", "status", "method", "order"}
    assert result["rho"] <= 0.9792
    assert "1000-smooth f" in run("certifier", "verify", file).stdout

    file.write_text(json.dumps({**json.loads(file.read_text()), "rho": 0.96}))
    assert "does not prove rho = 0.96" in refusal("certifier", "verify", file, code=1)
    file.write_bytes(file.read_bytes()[:100])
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
