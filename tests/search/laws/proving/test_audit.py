import json
import shutil
from dataclasses import replace

import pytest

from certifier import (
    WorkError,
)
from search.export import main
from search.laws import Laws, export, load_laws


@pytest.fixture(scope="module")
def laws(default_folder):
    return load_laws(default_folder)


def test_a_gap_that_is_understated_is_not_exported(laws, default_folder):
    law = laws["a-admm"]
    gaps = (*law.optimality.gaps[:-1], replace(law.optimality.gaps[-1], regret=0.001))
    boastful = replace(law, optimality=replace(law.optimality, gaps=gaps))
    with pytest.raises(WorkError, match="does not prove"):
        export(Laws({"a-admm": boastful}, {}), "python", folder=default_folder)


@pytest.mark.parametrize(
    ("path", "value", "flags"),
    [
        (["formulas", "nu2"], "1/2", []),
        (["theorem", "rate"], "1/2", []),
        (["theorem", "constants", 0, 1], 0.01, []),
        (["table", 0, "rho"], 1e-9, ["--table"]),
        (["table", 1, "parameters", "nu2"], 0.9, ["--table"]),
    ],
)
def test_the_command_states_only_what_its_certificates_prove(
    default_folder, tmp_path, path, value, flags
):
    folder = shutil.copytree(default_folder, tmp_path / "out")
    document = json.loads((folder / "laws.json").read_text())
    place = document["families"]["a-admm"]
    for key in path[:-1]:
        place = place[key]
    place[path[-1]] = value
    (folder / "laws.json").write_text(json.dumps(document))
    with pytest.raises(WorkError, match=r"does not prove what laws\.json says"):
        main([str(folder), "--family", "a-admm", *flags])
