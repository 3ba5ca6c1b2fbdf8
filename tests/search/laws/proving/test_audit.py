import json
import shutil
from dataclasses import replace

import pytest

from certifier import (
    WorkError,
)
from search.export import main
from search.laws import FORMATS, Laws, export, load_laws


@pytest.fixture(scope="module")
def laws(default_folder):
    return load_laws(default_folder)


def test_a_gap_that_is_understated_is_not_exported(laws, default_folder):
    law = laws["a-admm"]
    gaps = (*law.optimality.gaps[:-1], replace(law.optimality.gaps[-1], regret=0.001))
    boastful = replace(law, optimality=replace(law.optimality, gaps=gaps))
    with pytest.raises(WorkError, match="does not prove"):
        export(Laws({"a-admm": boastful}, {}), "python", folder=default_folder)


def test_a_gap_is_checked_even_if_its_certificate_is_missing(laws, tmp_path):
    law = laws["a-admm"]
    gaps = (*law.optimality.gaps[:-1], replace(law.optimality.gaps[-1], regret=0.001))
    boastful = replace(law, optimality=replace(law.optimality, gaps=gaps))
    with pytest.raises(WorkError, match="does not prove"):
        export(Laws({"a-admm": boastful}, {}), "latex", folder=tmp_path)


def test_a_gap_beyond_the_theorem_is_not_exported(laws, default_folder):
    law = laws["free"]
    gaps = (law.optimality.gaps[0], replace(law.optimality.gaps[1], kappa_range=(20, 1e10)))
    boastful = replace(law, optimality=replace(law.optimality, gaps=gaps))
    with pytest.raises(WorkError, match="does not prove"):
        export(Laws({"free": boastful}, {}), "python", folder=default_folder)


@pytest.mark.parametrize("format", FORMATS)
def test_an_export_names_a_missing_certificate(laws, default_folder, tmp_path, format):
    folder = shutil.copytree(default_folder, tmp_path / "out")
    assert "missing" not in export(laws, format, "a-admm", folder=folder)
    (folder / laws["a-admm"].optimality.certificate).unlink()
    text = export(laws, format, "a-admm", folder=folder)
    assert "missing" in text and "was checked exactly" not in text


@pytest.mark.parametrize(
    ("path", "value", "flags"),
    [
        (["formulas", "nu2"], "1/2", []),
        (["theorem", "rate"], "1/2", []),
        (["theorem", "constants", 0, 1], 0.01, []),
        (["theorem", "start"], "any start", []),
        (["theorem", "rounding"], 0.1, []),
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
