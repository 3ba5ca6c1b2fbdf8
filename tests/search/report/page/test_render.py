"""The HTML page of a small A-ADMM sweep, with fitted laws and a LASSO check."""

import math
import re
import shlex
from dataclasses import replace

import pytest

from certifier import certify, verify
from search.laws import Laws, RunnerUp
from search.report.page.render import render_page
from tests.search.report.sample_findings import (
    HOSTILE,
    as_python,
    configure,
    parse,
    rows,
    section,
    words,
)


def test_the_page_needs_no_other_file_and_no_script(run):
    anchors = {f"#{element.get('id')}" for element in run.page.iter()}
    for element in run.page.iter():
        assert element.tag != "script"
        for address in filter(None, map(element.get, ("src", "href"))):
            assert address.startswith("data:") or address in anchors
    assert not re.search(r"url\(|@import", words(run.page.find(".//style")))


def test_a_familys_name_stays_text(run):
    assert words(section(run.page, "answer").find(".//article/h3")) == HOSTILE
    label = run.axes["rates"].figure.legends[0].get_texts()[0]
    assert label.get_text() == HOSTILE and not label.get_parse_math()


def test_the_answer_comes_first_and_is_in_the_users_units(run):
    assert run.page.find(".//section").get("id") == "answer"
    cards = section(run.page, "answer").findall(".//article")
    for card, law in zip(cards, run.findings.laws, strict=True):
        typeset, plain = {}, {}
        known = {"m": 4.0, "L": 400.0, "kappa": 100.0, "log": math.log, "sqrt": math.sqrt}
        *formulas, rate = map(as_python, card.iter("math"))
        exec("\n".join(formulas), known, typeset)
        assert eval(rate.removeprefix("rho≤"), known) == pytest.approx(law.theorem.rate(100))
        exec(card.find(".//pre").text, known, plain)
        assert typeset == pytest.approx(law.tune(4, 400)) == plain
    # "relaxed" has the better rate, but is slower than plain ADMM on some of the data.
    advice = words(section(run.page, "answer"))
    assert f"Take {HOSTILE}," in advice and 'more iterations than "relaxed"' in advice


def test_rates_are_rounded_up_and_the_floor_is_a_theorem(run):
    table = rows(section(run.page, "rates"))
    for point in run.findings.search.best:
        column = run.findings.config.search.kappas.index(point.problem.kappa)
        shown = float(table[f"{point.problem.family.name}: best found"][column])
        assert point.rho <= shown <= point.rho + 1e-4
    assert table["floor"][1] == "0.8181"  # 9/11, rounded down
    assert "is a theorem" in words(section(run.page, "rates"))


def test_each_rate_has_a_proven_count_beside_it(run):
    table = rows(section(run.page, "rates"))
    for name in ("relaxed: law, for every κ", "relaxed: best found", "plain ADMM"):
        by_rate_alone = math.log(1e-4) / math.log(float(table[name][-3]))
        assert 0.98 * by_rate_alone < int(table[name][-1]) < 1.3 * by_rate_alone
    assert table["floor"][-1] == "–"


def test_the_page_says_how_the_studies_went(run):
    text = words(section(run.page, "search"))
    assert "of 3 trials" in text and "6 met the least lower bound" in text
    assert "RandomSampler (18)" in text


def test_a_diverging_method_has_no_mean(run):
    table = rows(section(run.page, "lasso"))
    assert table["wild"][:4] == ["ν₁ = 1, ν₂ = 0, α = 9", "–", "–", "0 of 2; 2 diverged"]
    assert (table["wild"][-1], table["triple-momentum tuning"][-1]) == ("at this κ", "from κ ≈ 652")
    assert table["plain ADMM"][-1] == "not at this κ"
    assert table["plain ADMM"][1] == f"{run.findings.lasso['admm'].mean_iterations:.1f}"


def test_the_lasso_table_highlights_the_laws_and_no_other_method(run):
    highlighted = section(run.page, "lasso").findall(".//table")[-1].findall(".//tr[@class='ours']")
    assert [words(row[0]) for row in highlighted] == [f"law {HOSTILE}", "law relaxed"]


def test_a_margin_ends_near_where_it_costs_a_tenth_more(run):
    best = run.findings.search.best[-1]
    row = next(r for r in run.page.iter("tr") if re.match("relaxed.*certified trials", words(r)))
    factors = [*map(float, re.findall(r"× ([\d.]+)", words(row[3])))]
    assert factors[0] < 1 < factors[1]
    for factor in factors:
        moved = {**best.parameters, "nu1": factor * best.parameters["nu1"]}
        assert 1.08 < math.log(best.rho) / math.log(certify(500, **moved).rho) < 1.106


def test_the_page_says_how_to_verify_and_repeat(run, tmp_path):
    best, *laws = map(shlex.split, section(run.page, "verify").find("pre").text.splitlines())
    assert verify(run.out / best[-1]).rho == run.findings.search.best[-1].rho
    assert [law[-1] for law in laws] == [
        *(law.theorem.certificate for law in run.findings.laws),
        *(law.optimality.certificate for law in run.findings.laws),
    ]
    again = configure(tmp_path, run.page.find(".//pre[@id='configuration']").text)
    assert again == run.findings.config


def with_law(run, **changes):
    law = replace(run.findings.laws["relaxed"], **changes)
    laws = Laws({"relaxed": law}, {HOSTILE: "no rate below 1 was certified"})
    return parse(render_page(replace(run.findings, laws=laws), [], run.tables))


def test_a_law_that_fails_a_check_says_so_in_the_answer(run):
    first, *others = run.findings.laws["relaxed"].checks
    page = with_law(run, checks=(replace(first, rho=None), *others), theorem=None)
    skipped, card = map(words, page.iter("article"))
    assert "There is no law: no rate below 1" in skipped
    assert "No convergence was proven at κ = 20 " in card and "miss the target" in card
    assert "at most" not in card and "Proven at sample points only" in card


def test_without_formulas_the_answer_is_the_table_with_every_digit(run):
    law = run.findings.laws["relaxed"]
    other = RunnerUp(law.formulas, 9, 0.25, None)
    page = with_law(run, formulas={}, checks=(), theorem=None, runners_up=(other,))
    shown = rows(section(page, "answer"))
    for row, (kappa, cells) in zip(law.table, shown.items(), strict=True):
        assert [*map(float, (kappa, *cells[:3]))] == [row.kappa, *row.parameters.values()]
        assert float(cells[3]) >= row.rho
    assert ["9", "25%", "–"] in rows(section(page, "laws")).values()
