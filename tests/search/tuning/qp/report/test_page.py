"""The page of a QP tuning."""

from dataclasses import replace

from search.tuning.qp.report.page import render_page


def test_the_page_has_the_curves_and_every_instance_as_text(tuning):
    first, *others = tuning.family.instances
    renamed = replace(first, name="<script>.npz")
    pictures = {file.stem: file.read_bytes() for file in tuning.out.glob("figures/*.png")}
    page = render_page(
        replace(tuning, family=replace(tuning.family, instances=[renamed, *others])), pictures
    )
    assert page.count("data:image/png") == 3 and page.count("<td>held out</td>") == 3
    assert "&lt;script&gt;.npz" in page and "<script>" not in page
