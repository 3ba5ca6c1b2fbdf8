"""Reports of runs that look nothing like the default one."""

from dataclasses import replace

import numpy as np
import pytest

from admm_tune import sweep
from search.laws import fit_laws
from search.rates.objective import Outcome, TrialRecord
from search.report import write_report
from search.report.findings import Findings, SearchResults
from search.report.page.rate_table import rate_rows
from search.report.page.render import render_page
from search.report.series import group_series
from search.report.summary import sweep_summary
from search.space import BestPoint
from search.sweep.baselines import baseline_tasks
from tests.commands import unwrapped
from tests.search.report.sample_findings import configure, parse, searched, words

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")

OWN = '''
from certifier import LureSystem

def descent(kappa, step_size, b, c):
    """x = x - step_size * b * c * grad f(x)  # <b> is no tag"""
    return LureSystem([[1]], [[-step_size * b * c]], [[1]], [[0]], slopes={"f": (1, kappa)})
'''


def report(findings, out):
    write_report(findings, out)
    figures = {file.stem for file in (out / "figures").iterdir()}
    return parse((out / "report.html").read_text(encoding="utf-8")), figures


def test_an_own_algorithm_at_one_kappa(tmp_path):
    (tmp_path / "own.py").write_text(OWN)
    families = {
        "none": "step_size = 0.1\nb = 1\nc = 1",
        "one": "step_size = [0.01, 0.3]\nb = 1\nc = 1",
        "ONE": "step_size = [0.01, 0.3]\nb = [0.9, 1.1]\nc = [0.9, 1.1]",
        "発散": "step_size = [1, 2]\nb = 1\nc = 1",
    }
    tables = (f'[families."{n}"]\nalgorithm = "own.py:descent"\n{t}' for n, t in families.items())
    config = configure(tmp_path, "\n".join(["[search]\nkappa_range = [10, 10]", *tables]))
    findings = searched(config, tmp_path, lambda problem: [0.5] * len(problem.family.ranges))
    laws = fit_laws(findings.search.best, tmp_path, engine="operon")
    page, figures = report(replace(findings, laws=laws, lasso_skipped="no A-ADMM"), tmp_path)

    assert {"trials-one", "trials-one-2", "parameter-step-size"} <= figures
    assert not {"trials-none", "trials-family", "lasso"} & figures
    text = words(page.find("body"))
    assert "is no tag" not in text and "The proofs are about the matrices" in text
    assert "w_f in df(v_f)" in text
    assert laws["one"].tune(2, 20)["step_size"] == laws["one"].tune(1, 10)["step_size"] / 2
    assert "There is no law" in words(page.findall(".//article")[-1])
    assert "The check was not run: no A-ADMM." in text and "floor" not in text
    assert configure(tmp_path, page.find(".//pre[@id='configuration']").text) == config


def made_up(config, rate):
    """Return sweep results with rates from the function `rate`, for sweeps too large to certify."""

    def trials(problem):
        parameters = problem.parameters_at([0.5] * len(problem.family.ranges))
        rho = rate(problem)
        return [TrialRecord(0, parameters, Outcome("unknown", rho, rho), "explore", 0.0)]

    best = [BestPoint(p, trials(p)[0].parameters, rate(p), 0.0, 1) for p in config.problems()]
    return Findings(config, SearchResults(best, [], {p.key: trials(p) for p in config.problems()}))


def test_many_families_and_kappas_and_two_algorithms(tmp_path):
    tables = [
        f'[families.{"long-" * 15}{index}]\nalgorithm = "gradient-descent"\nstep = 0.001'
        for index in range(10)
    ]
    sweep = f"alpha = {{ sweep = {np.linspace(1, 2, 21).tolist()} }}"
    tables.append(f"[families.swept]\nnu1 = [0.01, 1]\nnu2 = 0\n{sweep}")
    config = configure(tmp_path, "\n".join(["[search]\npoints = 200", *tables]))
    page, figures = report(made_up(config, lambda problem: 1 - 0.5 / problem.kappa), tmp_path)

    assert {"rates-gradient-descent", "rates-a-admm", "trials-swept"} <= figures
    assert len(page.findall(".//article")) == 11
    assert "The figures show 6 of the 21 curves of a-admm" in words(page)
    assert (tmp_path / "report.html").stat().st_size < 2_000_000


@pytest.mark.parametrize(
    ("problem_class", "assumption"),
    [
        ("split", "g is convex and L-smooth"),
        ("both", "f is m-strongly convex and L-smooth, and g is m-strongly"),
    ],
)
def test_other_classes_state_their_terms_and_have_no_floor(tmp_path, problem_class, assumption):
    family = f'[families.a]\nalgorithm = "a-admm@{problem_class}"\nnu1 = 0.1\nnu2 = 0\nalpha = 1'
    findings = searched(configure(tmp_path, f"[search]\nkappa_range = [4, 4]\n{family}"), tmp_path)
    text = words(parse(render_page(findings, [], [rate_rows(*group_series(findings), findings)])))
    assert assumption in text and "by accelerated ADMM" in text and "plain ADMM" in text
    assert "floor" not in text + sweep_summary(findings).to_text(verbose=True)


def test_a_run_in_which_nothing_was_certified(tmp_path):
    config = configure(tmp_path, "[families.lost]\nnu1 = [1, 2]\nnu2 = [2, 3]\nalpha = 1")
    page, figures = report(made_up(config, lambda problem: None), tmp_path)
    assert figures == {"trials-lost"}  # the others would be blank
    assert "lost: best found" + "none" * 5 in words(page)
    assert "certifier verify" not in words(page)


def test_admm_on_two_classes_keeps_their_rows_apart(tmp_path):
    rules = "nu1 = 0.3\nnu2 = 0\nalpha = 1.6"
    toml = "[search]\nkappa_range = [9, 9]\npoints = 1\n"
    toml += f"[families.one]\n{rules}\n[families.two]\nalgorithm = 'a-admm@both'\n{rules}"
    config = configure(tmp_path, toml)
    findings = searched(config, tmp_path)
    baselines = [baseline for task in baseline_tasks(config) for baseline in task()]
    findings = replace(findings, search=replace(findings.search, baselines=baselines))
    rates = dict(sweep_summary(findings).table)
    assert rates["relaxed ADMM, α = 1.6 (both)"] < rates["relaxed ADMM, α = 1.6"]
    (floor,) = [label for label in rates if label.startswith("floor")]
    assert "standard class" in floor and rates["two: best found"] < rates[floor]


def test_the_page_gives_davis_yin_its_own_advice(tmp_path):
    toml = "[search]\nkappa_range = [9, 9]\npoints = 1\n"
    toml += "[families.three]\nalgorithm = 'davis-yin'\nstep = 0.3\nalpha = 1"
    page, _ = report(searched(configure(tmp_path, toml), tmp_path), tmp_path)
    assert "lower bound on m" not in words(page)
    assert "m also limits the smoothness of h" in words(page)


def test_a_relaxation_that_diverges_is_not_recommended(tmp_path):
    options = {"alpha": 2.4, "workers": 0, "engine": "operon"}
    searched_only = unwrapped(sweep((5, 500), 3, stop_after="search", **options))
    assert "if their rate is below 1" in searched_only
    assert "no rate below 1 was proven at 2 values of κ, from 50 to 500" in searched_only
    whole = unwrapped(sweep((5, 500), 3, stop_after="laws", **options))
    assert whole.startswith("Do not take this") and "α below 2" in whole
