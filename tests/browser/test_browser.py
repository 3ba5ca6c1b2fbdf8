import re
import shutil
from pathlib import Path

import pytest

from tests.browser.pages import follow, read_store, wait_for_sorted_numbers
from tests.paths import ROOT
from tests.tracking.running_ui import running_ui

pytestmark = pytest.mark.browser

# As in a large store, the search for all trials answers later than a filtered one sent after it.
SLOW_UNFILTERED_SEARCH = """
const fetchAtOnce = window.fetch;
window.searching = 0;
window.fetch = async (address, options) => {
  if (!String(options?.body).includes('"filter":"tags.sweep')) return fetchAtOnce(address, options);
  window.searching++;
  await new Promise(resume => setTimeout(resume, 2000));
  return fetchAtOnce(address, options).finally(() => setTimeout(() => window.searching--, 1000));
};
"""


def test_a_user_finds_their_way_round_a_sweep(output_folder, browser):
    from playwright.sync_api import TimeoutError, expect

    stored = read_store(output_folder)
    free = [run for run in stored.children if run.data.tags["family"] == "free"]
    study = sorted(free, key=lambda run: run.data.metrics["kappa"])[1]
    name, best_nu1 = study.info.run_name, repr(study.data.metrics["best_nu1"])

    with running_ui(output_folder) as (_, address):
        home = browser.new_page()
        home.goto(address)
        expect(home.get_by_role("heading", name=stored.parent.info.run_name)).to_be_visible()
        expect(home.get_by_placeholder("Ask a question")).to_be_hidden()
        expect(home.get_by_text("Show more")).to_be_hidden()

        page = follow(home, "Chart of ρ against κ")
        chart = page.locator(".js-plotly-plot").first
        expect(chart.locator(".xtitle")).to_have_text("log10_kappa")
        expect(chart.locator(".ytitle")).to_have_text("rho")
        rates = [run for run in stored.children if "rho" in run.data.metrics]
        expect(chart.locator(".scatterlayer .point")).to_have_count(len(rates))
        page.close()

        page = follow(home, "Best parameters for each κ")
        expect(page.get_by_text(best_nu1).first).to_be_visible()
        page.get_by_role("link", name=name, exact=True).click()
        expect(page.get_by_role("row").filter(has_text="best_nu1")).to_contain_text(best_nu1)

        page = follow(page, "Trials of this family and κ")
        expect(page.get_by_text(best_nu1).first).to_be_visible()
        links = page.get_by_role("link", name=re.compile(r"#\d+$")).all_inner_texts()
        assert {link.rpartition(" #")[0] for link in links} == {name}
        for row in range(3):
            page.locator(".ag-row .ag-selection-checkbox input:visible").nth(row).check()
        page.get_by_role("button", name="Compare").click()
        expect(page.get_by_text("Comparing 3 Runs").first).to_be_visible()

        figure = min((output_folder / "figures").glob("*.png"))
        page = follow(home, figure.name)
        is_shown = "[...document.images].some(image => image.naturalWidth > 300)"
        try:
            page.wait_for_function(is_shown, polling=250, timeout=30_000)
        except TimeoutError:  # MLflow's viewer has stalled on a first load, though rarely
            page = follow(home, figure.name)
            page.wait_for_function(is_shown, polling=250)
        page.get_by_text("laws.json", exact=True).click()
        expect(page.get_by_text("sqrt").first).to_be_visible()


def test_the_pages_survive_a_small_screen_a_reload_and_back(output_folder, browser):
    from playwright.sync_api import expect

    manual = (ROOT / "docs/tracking.md").read_text(encoding="utf-8")
    example = re.search(r"^tags\.family.*", manual, re.MULTILINE)[0]
    browser.add_init_script(SLOW_UNFILTERED_SEARCH)
    with running_ui(output_folder) as (_, address):
        home = browser.new_page()
        home.set_viewport_size({"width": 1366, "height": 768})
        home.goto(address)
        expect(home.get_by_role("link", name="rates.png")).to_be_visible()
        run_id = read_store(output_folder).parent.info.run_id
        expect(home.get_by_text(run_id).first).to_be_in_viewport(ratio=1)

        page = follow(home, "All trials")
        column, rows = page.get_by_role("columnheader", name="nu1").first, page.locator(".ag-row")
        expect(column).to_be_visible()
        search = page.get_by_placeholder(re.compile("metrics.rmse"))
        search.fill(example)
        search.press("Enter")
        found = page.get_by_role("link", name=re.compile(r"^free.*1000 #\d+$")).first
        for move in (lambda: None, page.reload, lambda: (found.click(), page.go_back())):
            move()
            expect(search).to_have_value(example)
            page.wait_for_function("window.searching === 0", polling=250)
            expect(column).to_be_visible()
            expect(found).to_be_visible(timeout=30_000)  # MLflow searches again after a minute
            assert rows.count()


def test_trials_sort_by_a_parameter_as_numbers(output_folder, browser):
    values = [float(run.data.params["nu2"]) for run in read_store(output_folder).trials]
    assert max(values) != float(max(map(repr, values))), "text would sort the same"
    with running_ui(output_folder) as (_, address):
        home = browser.new_page()
        home.goto(address)
        page = follow(home, "All trials")
        page.get_by_role("columnheader", name="param_nu2").get_by_text("param_nu2").click()
        assert wait_for_sorted_numbers(page, "metrics.`param_nu2`", True)[0] == max(values)


@pytest.mark.parametrize("width", [1440, 400])
def test_the_report_is_whole_as_one_file(output_folder, browser, tmp_path, width):
    alone = shutil.copy(output_folder / "report.html", tmp_path)
    page = browser.new_page()
    page.set_viewport_size({"width": width, "height": 800})
    page.goto(Path(alone).as_uri())
    pictures = page.evaluate(
        "Promise.all([...document.images].map(i => (i.loading = 'eager', i.decode())"
        ".then(() => i.naturalWidth)))"
    )
    assert len(pictures) >= 5 and min(pictures) > 300
    formula = page.locator("math msqrt").first.bounding_box()
    assert formula["y"] < 400
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    picture = page.locator("img").first.bounding_box()
    assert picture["y"] + picture["height"] <= 800
    assert page.locator("#recommendation").inner_text().startswith("Take the law")
    for card in page.locator("article.card").all():
        assert len(card.inner_text().split()) < 90 < len(card.text_content().split())
