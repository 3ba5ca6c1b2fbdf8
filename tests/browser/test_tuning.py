"""A tuning as a new user meets it: in MLflow's UI, and on its page."""

import json
import re

import pytest

from tests.browser.pages import cells, follow, read_store
from tests.tracking.running_ui import running_ui

pytestmark = pytest.mark.browser


def test_the_landing_page_leads_to_the_answer_and_explains_the_rest(tuning_folder, browser):
    from playwright.sync_api import expect

    settings = json.loads((tuning_folder / "tune.json").read_text())["osqp"]["settings"]
    studies = {run.data.tags["study"] for run in read_store(tuning_folder).trials}
    with running_ui(tuning_folder) as (process, address):
        home = browser.new_page()
        home.set_viewport_size({"width": 1100, "height": 700})
        home.goto(address)
        expect(home.get_by_text(re.compile("^(Use|Try) the tuned settings"))).to_be_in_viewport()
        expect(home.get_by_text("compare trials only within one")).to_be_visible()
        for name in ("tuned", "score", *studies):
            expect(home.get_by_role("cell", name=name, exact=True)).to_be_visible()
        assert "κ" not in home.inner_text("body")

        page = follow(home, "Recommended parameters")
        for name in ("rho", "alpha"):
            row = page.get_by_role("row").filter(has=page.get_by_text(f"best_{name}", exact=True))
            expect(row).to_contain_text(repr(settings[name]))
        expect(page.get_by_role("link", name="Trials of this study")).to_have_count(0)

        study = follow(page, "The study of that trial")
        trials = follow(study, "Trials of this study")
        expect(trials.get_by_role("link", name=re.compile(r"#\d+$")).first).to_be_visible()
        charts = follow(study, "Charts of them")
        expect(charts.locator(".js-plotly-plot .scatterlayer .point").first).to_be_attached()

        process.terminate()
        assert "Traceback" not in process.stderr.read()


def test_the_tables_show_what_matters_without_scrolling(tuning_folder, browser):
    from playwright.sync_api import expect

    leading_columns = {
        "Methods compared": ["recommended", "held_out_mean", "held_out_worst"],
        "Best trial of each study": ["score", "mean", "worst"],
        "All trials": ["recommended", "score", "mean", "worst"],
    }
    with running_ui(tuning_folder) as (_, address):
        home = browser.new_page()
        home.goto(address)
        for label, columns in leading_columns.items():
            page = follow(home, label)
            for column in columns:
                header = page.get_by_role("columnheader").get_by_text(column, exact=True)
                expect(header).to_be_in_viewport(ratio=1)
            if "recommended" in columns:
                expect(
                    page.get_by_role("gridcell", name=re.compile("^(true|source)$"))
                ).to_be_visible()
                assert cells(page, "tags.`recommended`")[0] in ("true", "source")
            assert not re.search("κ|kappa", page.inner_text("body"))
            page.goto(f"{page.url}&compareRunsMode=CHART")
            expect(page.locator(".js-plotly-plot .point").first).to_be_attached()
            page.close()


@pytest.mark.parametrize("width", [1440, 400])
def test_the_page_opens_with_what_to_do(tuning_folder, browser, width):
    from playwright.sync_api import expect

    page = browser.new_page()
    page.set_viewport_size({"width": width, "height": 800})
    page.goto((tuning_folder / "report.html").as_uri())
    expect(page.get_by_text(re.compile("^(Use|Try) the tuned settings"))).to_be_in_viewport(ratio=1)
    assert page.evaluate("document.documentElement.scrollWidth") <= width
