"""A sweep claims its output folder, and overwrites no other results."""

import json

import pytest

from certifier import InputError
from search.workspace.folder import claim_folder


def claim(path, **config):
    with claim_folder(path, "search.run", config, 0, ["search.trials"]) as folder:
        return folder


def test_a_folder_keeps_to_its_configuration(tmp_path):
    first = claim(tmp_path, search={"seed": 0, "trials": 5})
    again = claim(tmp_path, search={"seed": 0, "trials": 9})
    assert (first.resumed, again.resumed, again.sweep_id) == (False, True, first.sweep_id)
    before = (tmp_path / "run.json").read_bytes()
    with pytest.raises(InputError, match=r"search\.seed was 0, and is now 1"):
        claim(tmp_path, search={"seed": 1, "trials": 9})
    assert (tmp_path / "run.json").read_bytes() == before


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("best.csv", "mine", "would be overwritten"),
        ("run.json", "{", "damaged"),
        ("run.json", json.dumps({"format": 2}), "upgrade"),
    ],
)
def test_other_results_are_never_overwritten(tmp_path, name, content, cause):
    (tmp_path / name).write_text(content)
    with pytest.raises(InputError, match=cause):
        claim(tmp_path)
    assert (tmp_path / name).read_text() == content
