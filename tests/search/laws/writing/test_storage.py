import json

import pytest

from certifier import (
    InputError,
)
from search.laws import export, load_laws


@pytest.mark.parametrize(
    ("path", "value", "cause"),
    [
        (["format"], 3, "newer admm-tune"),
        (["families", "free", "formulas", "nu1"], "open('made', 'w')", "is not a formula"),
        (["families", "free", "formulas"], {"nu1": "1"}, "do not match its parameters"),
        (["families", "free", "kappa_range"], [1], "kappa_range cannot be"),
        (["families", "free", "table", 0, "rho"], "0.1); import os", "rho cannot be"),
        (["families", "free", "table", 0, "kappa"], 1e6, "not sorted"),
        (["families", "free", "table"], [], "table is empty"),
        (["families", "free", "checks", 0], {}, "kind is missing"),
        (["families", "free", "theorem", "constants"], [], "theorem does not fit"),
        (["families", "free", "theorem", "rate"], "2", "theorem does not fit"),
        (["families", "free", "checks", -1, "best_rho"], 1, "best_rho is not below 1"),
        (["families", "free", "checks", 3, "best_rho"], 1, "best_rho is not below 1"),
        (["families", "free", "table", 0, "rho"], 1, "rho is not below 1"),
        (["families", "free", "optimality", "gaps", 1, "kappa_range", 1], 1e10, "gaps do not"),
        (["families", "free", "optimality", "gaps", 1, "kappa_range", 0], 50, "gaps do not"),
        (["families"], [], "families cannot be"),
    ],
)
def test_a_damaged_file_is_refused(default_folder, tmp_path, monkeypatch, path, value, cause):
    monkeypatch.chdir(tmp_path)
    place = document = json.loads((default_folder / "laws.json").read_text())
    for key in path[:-1]:
        place = place[key]
    place[path[-1]] = value
    (tmp_path / "laws.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match=cause):
        load_laws(tmp_path)
    assert not (tmp_path / "made").exists()


def test_sorted_keys_do_not_reorder_the_results(default_folder, tmp_path):
    document = json.loads((default_folder / "laws.json").read_text())
    (tmp_path / "laws.json").write_text(json.dumps(document, sort_keys=True))
    assert "return nu1, nu2, alpha" in export(load_laws(tmp_path), "python")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_reads_the_same(default_folder, tmp_path, encoding):
    text = (default_folder / "laws.json").read_text()
    (tmp_path / "laws.json").write_text(text, encoding=encoding, newline="\r\n")
    assert load_laws(tmp_path) == load_laws(default_folder)
