import json
import subprocess
import sys

import pytest

from certifier import InputError
from lasso_bench.__main__ import main

FLAGS = ["--instances", "2", "--rows", "30", "--columns", "10", "--tau", "0.2"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_command_prints_only_json_with_a_talkative_law(tmp_path, capsys, encoding):
    law = tmp_path / "mine.py"
    source = "print('κ')\ndef tune(m, L):\n    print(m)\n    return (m * L) ** -0.5, 0, 1\n"
    law.write_text(source, encoding=encoding)
    assert main([*FLAGS, "--law", str(law), "--json"]) == 0
    methods = {method["name"]: method for method in json.loads(capsys.readouterr().out)["methods"]}
    assert methods["mine"]["mean_iterations"] == methods["admm"]["mean_iterations"]


def test_command_runs_a_bundled_data_set(capsys):
    assert main(["--dataset", "linnerud", "--standardize", "--verbose"]) == 0
    output = capsys.readouterr().out
    assert "LASSO 20 × 3" in output
    assert "scikit-learn" in output
    assert "a tenth" in output


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--instances", "0"], "instances must be"),
        (["--seed", "-1"], "seed must be"),
        (["--tau", "nan"], "tau must be"),
        (["--rows", "10"], "more columns.*--l2"),
        (["--rows", "1000000"], "beyond the limit"),
        (["--dataset", "diabets"], "did you mean 'diabetes'"),
        (["--dataset", "digits"], "pixel_0_0.*--l2"),
        (["--dataset", "iris", "--rows", "5"], "for synthetic problems"),
        (["--law", "absent.py"], "cannot read"),
    ],
)
def test_bad_flags_are_named(flags, message):
    with pytest.raises(InputError, match=message):
        main(flags)


@pytest.mark.parametrize(("source", "message"), [("x = 1", "no tune"), ("def (", "SyntaxError")])
def test_a_bad_law_file_is_one_line_and_exit_2(tmp_path, source, message):
    (tmp_path / "law.py").write_text(source)
    command = [sys.executable, "-m", "lasso_bench", "--law", str(tmp_path / "law.py")]
    run = subprocess.run(command, capture_output=True, text=True)
    assert (run.returncode, run.stdout, run.stderr.count("\n")) == (2, "", 1)
    assert message in run.stderr
