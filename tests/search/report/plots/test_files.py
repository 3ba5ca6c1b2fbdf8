"""The PNG and PDF files of a report's figures."""

import base64
import re

from tests.search.report.sample_findings import (
    words,
)


def test_each_picture_is_also_a_png_and_a_pdf_and_only_stale_ones_go(run):
    files = {"mine.png"}
    for figure in run.page.iter("figure"):
        pdf = run.out / words(figure.find(".//code"))
        png = base64.b64decode(figure.find("img").get("src").partition(",")[2])
        assert pdf.with_suffix(".png").read_bytes() == png
        assert pdf.read_bytes().startswith(b"%PDF")
        files |= {pdf.name, pdf.with_suffix(".png").name}
    assert {file.name for file in (run.out / "figures").iterdir()} == files
    kinds = {re.split("[-.]", name)[0] for name in files} - {"mine"}
    assert kinds == {
        "rates",
        "iterations",
        "proof",
        "parameter",
        "regret",
        "lasso",
        "progress",
        "trials",
    }
