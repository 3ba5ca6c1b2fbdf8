import shutil

import pytest

from search.laws import Laws, export, load_laws
from tests.search.laws.languages import run


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize("table", [False, True], ids=["formulas", "table"])
def test_latex_compiles(default_folder, awkward, tmp_path, table):
    laws = Laws(load_laws(default_folder).families | awkward.families, {})
    (tmp_path / "law.tex").write_text(export(laws, "latex", table=table))
    run(["pdflatex", "-halt-on-error", "-no-shell-escape", "law.tex"], tmp_path)
    assert (tmp_path / "law.pdf").stat().st_size
