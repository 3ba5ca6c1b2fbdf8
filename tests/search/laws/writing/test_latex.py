import shutil
from dataclasses import replace

import pytest

from search.laws import Laws, export, load_laws
from tests.search.laws.languages import run


def test_a_file_name_is_not_typeset_as_mathematics(default_folder):
    law = load_laws(default_folder)["free"]
    theorem = replace(law.theorem, certificate="certificates/alpha-kappa-law.json")
    text = export(Laws({"free": replace(law, theorem=theorem)}, {}), "latex")
    assert r"\texttt{certificates/alpha-kappa-law.json}" in text


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize("table", [False, True], ids=["formulas", "table"])
def test_latex_compiles(default_folder, awkward, tmp_path, table):
    laws = Laws(load_laws(default_folder).families | awkward.families, {})
    (tmp_path / "law.tex").write_text(export(laws, "latex", table=table))
    run(["pdflatex", "-halt-on-error", "-no-shell-escape", "law.tex"], tmp_path)
    assert (tmp_path / "law.pdf").stat().st_size
