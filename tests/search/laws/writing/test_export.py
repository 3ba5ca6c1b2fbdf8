import ast
import json
import re
import subprocess
import sys

import pytest

from certifier import (
    InputError,
)
from search.export import main
from search.laws import FORMATS, export, load_laws
from tests.search.laws.helpers import NASTY, words


@pytest.fixture(scope="module")
def laws(default_folder):
    return load_laws(default_folder)


@pytest.mark.parametrize("format", FORMATS)
def test_every_export_states_its_terms(default_folder, swept_folder, awkward, format):
    def prose(laws, table):
        text = export(laws, format, table=table)
        assert text.isascii()
        return " ".join(re.sub(r"^(#|//|%)", "", text, flags=re.M).split())

    formulas, table = (prose(load_laws(default_folder), table) for table in (False, True))
    for text in (formulas, table):
        assert "z_hat = z + nu2 (z - z_prev)" in text or r"\hat z_k &= z_k + \nu_2" in text
        assert "The usual ADMM penalty is" in text and "of full row rank" in text
        assert re.search(r"m_f/\\?sigma_\W*max\W*\(A\)\^2", text)
    assert "Theorem" in formulas and "[1, 1000]" in formulas
    assert "covers the rounding of the formulas" in formulas and "or-a-admm-law.json" in formulas
    swept = prose(load_laws(swept_folder), False)
    assert "certified only at sample points" in swept and "There is no theorem" in swept
    assert "Proven for every" in table and "Cost" in table
    assert prose(awkward, False)


@pytest.mark.parametrize("table", [False, True])
@pytest.mark.parametrize("format", FORMATS)
def test_every_export_asks_for_bounds_on_m_and_l(laws, format, table):
    text = words(export(laws, format, table=table)).replace("$", "")
    assert "a lower bound on m and an upper bound on L" in text


def test_a_name_stays_text(awkward):
    tree = ast.parse(export(awkward, "python").encode())
    assert [type(node) for node in tree.body] == [ast.Import] * 2 + [ast.FunctionDef] * 3
    assert list(json.loads(export(awkward, "json"))["families"]) == [NASTY]
    assert all(line.isprintable() for line in awkward.summary())


def test_bad_requests_get_one_line(default_folder, tmp_path):
    for arguments, cause in [
        ([tmp_path], "has no laws.json"),
        ([tmp_path / "gone"], "there is no folder"),
        ([default_folder, "--family", "fre"], "did you mean 'free'"),
        ([default_folder, "--format", "osqp", "--table"], "are for laws"),
    ]:
        with pytest.raises(InputError, match=f"^.*{cause}.*$"):
            main([*map(str, arguments)])
    for arguments, cause in [([tmp_path], "no laws.json"), ([".", "--format", "rust"], "invalid")]:
        command = [sys.executable, "-m", "search.export", *arguments]
        done = subprocess.run(command, capture_output=True, text=True)
        assert (done.returncode, done.stdout) == (2, "")
        assert cause in done.stderr and len(done.stderr.splitlines()) == 1
